"""The tracking receiver with every wire in view, and perhaps one stuck-at fault.

It aims stimulus and judges it. It never gives the answer with which an implementation is compared.

`values[wire][lane]` holds the registers and the latest intermediate values, and `window[type][read]` the
decoder's counts. A `fault` is a wire, a lane, the bits to keep and the bits to set.
"""

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.receiver.fast.kernel_loops import KernelLoops
from nanorx.receiver.fast.kernel_table import DECAY, FACTOR, FIRST_STEP, RIGHT_SHIFT, KernelTable
from nanorx.receiver.table.loops import (
    BLIND_GEARS,
    CONFIDENCE,
    CORRECTION,
    DRIFT_BITS,
    GAIN,
    GAIN_FRACTION_BITS,
    LOCKS_AT,
    LOWEST_GAIN,
    NOMINAL_STEP,
    RESTS_AT,
    SCALE_BITS,
    UNIT_GAIN,
    UNLOCKS_BELOW,
)
from nanorx.support.jit import kernel

from .loop_wires import Wire

Fault = tuple[int, int, int, int]

NO_FAULT = (-1, 0, -1, 0)
_HIGHEST_CORRECTION = CORRECTION.highest
_HIGHEST_GAIN = GAIN.highest
_HIGHEST_CONFIDENCE = CONFIDENCE.highest
_LONGEST_LEFT_SHIFT = 24  # any error but 0 then saturates, and none overflows


@kernel
def play(
    table: KernelTable,
    loops: KernelLoops,
    arrived: Integers,
    breaks: Integers,
    fault: Fault,
    values: Integers,
    record: Integers,
) -> int:
    """Return the number of decisions, or -1 if a fault has changed one.

    `arrived[tick][type]` are the molecules before each tick. A row of `breaks` is the first tick of a
    stretch, the tick after its last, and 1 if a reset comes before it, or 0 for `align`. Without a fault, a
    row of `record` gets a decision's tick, symbol, `locked`, molecule type, state, feedback and counts.
    With one, the first three are compared.
    """
    window = np.zeros((loops.types, table.weights.shape[1]), dtype=np.int64)
    counts = np.zeros((loops.segments, loops.types), dtype=np.int64)
    decisions = 0
    for stretch in range(len(breaks)):
        tick, stop, is_reset = breaks[stretch, 0], breaks[stretch, 1], breaks[stretch, 2]
        if is_reset:
            reset(values, fault)
        while True:
            tick, ended = _gather(loops, values, fault, arrived, tick, stop, counts)
            if not ended:
                break
            molecule = (values[Wire.SLOT, 0] - loops.delay) & (loops.types - 1)
            state = values[Wire.STATE, molecule]
            if not take_slot(table, loops, values, window, counts, fault):
                continue
            ports = (tick, values[Wire.SYMBOL, 0], values[Wire.LOCKED, 0])
            row = record[min(decisions, len(record) - 1)]
            if fault[0] < 0:
                row[0], row[1], row[2] = ports
                row[3] = molecule
                row[4] = state
                row[5] = values[Wire.FEEDBACK, 0]
                for read in range(window.shape[1]):
                    row[6 + read] = window[molecule, read]
            elif decisions == len(record) or ports != (row[0], row[1], row[2]):
                return -1
            decisions += 1
        # `align` keeps the symbols in progress only if no read of this turn of the types has been taken.
        has_read = values[Wire.SEGMENT, 0] * loops.reads >= loops.segments
        if has_read or values[Wire.SLOT, 0] % loops.types:
            values[Wire.SLOT, 0] = 0
        _put(values, fault, Wire.PHASE, 0, 0)
        _put(values, fault, Wire.SEGMENT, 0, 0)
        for molecule in range(loops.types):
            _put(values, fault, Wire.TOTAL, molecule, 0)
    return decisions


@kernel
def shown(
    table: KernelTable,
    loops: KernelLoops,
    arrived: Integers,
    breaks: Integers,
    faults: Integers,
    values: Integers,
    record: Integers,
) -> np.ndarray:
    """For each row of `faults`, whether it changes the decisions in `record`."""
    changes = np.zeros(len(faults), dtype=np.bool_)
    for each in range(len(faults)):
        fault = (faults[each, 0], faults[each, 1], faults[each, 2], faults[each, 3])
        changes[each] = play(table, loops, arrived, breaks, fault, values, record) != len(record)
    return changes


@kernel
def aim(
    table: KernelTable,
    loops: KernelLoops,
    values: Integers,
    window: Integers,
    counts: Integers,
    wishes: Floats,
    most: int,
    chance: Floats,
) -> float:
    """Change `counts[segment][type]` by random steps, towards a next slot that meets the wishes.

    A wish is a wire, its lowest and highest value, and a weight. No read gets more than `most`. A row of
    `chance` has the four numbers from 0 to 1 for one step. The result is the cost of the unmet wishes.
    """
    trial_values, trial_window, trial = values.copy(), window.copy(), counts.copy()
    places, segments_in_read = counts.size, loops.segments // loops.reads
    best = np.inf
    for step in range(len(chance)):
        size = 0 if step == 0 else int((max(counts.max(), 2) * 2) ** (chance[step, 0] ** 2))
        _copy(counts, trial)
        kind = chance[step, 1]
        if kind < 0.7:
            source = divmod(int(chance[step, 2] * places), loops.types)
            size = min(size, trial[source])
            trial[source] -= size
        if kind > 0.3:
            trial[divmod(int(chance[step, 3] * places), loops.types)] += size
        for molecule in range(loops.types):
            room = most
            for segment in range(loops.segments):
                if segment % segments_in_read == 0:
                    room = most
                trial[segment, molecule] = min(trial[segment, molecule], room)
                room -= trial[segment, molecule]
        _copy(values, trial_values)
        _copy(window, trial_window)
        if not take_slot(table, loops, trial_values, trial_window, trial, NO_FAULT):
            _copy(trial, counts)
            return 0.0
        cost = 0.0
        for wish in range(len(wishes)):
            value = trial_values[int(wishes[wish, 0]), 0]
            distance = max(wishes[wish, 1] - value, value - wishes[wish, 2])
            if distance > 0:
                cost += wishes[wish, 3] * (1 + np.log2(distance))
        # A little worse is allowed early on, to get out of a corner.
        if cost <= best + 2 * chance[step - 1, 0] * (2 * step < len(chance)):
            best = cost
            _copy(trial, counts)
        if best == 0:
            break
    return best


@kernel
def reset(values: Integers, fault: Fault) -> None:
    for wire in range(values.shape[0]):
        for lane in range(values.shape[1]):
            values[wire, lane] = _stuck(fault, wire, lane, 0)
    _put(values, fault, Wire.STEP, 0, NOMINAL_STEP)
    _put(values, fault, Wire.GAIN, 0, UNIT_GAIN)


@kernel
def take_slot(
    table: KernelTable, loops: KernelLoops, values: Integers, window: Integers, counts: Integers, fault: Fault
) -> bool:
    """Take the arrivals `counts[segment][type]`, and say whether they end in a decision."""
    views = loops.rows.shape[1]
    for view in range(views):
        _put(values, fault, Wire.ERROR_SUM, view, 0)
        _put(values, fault, Wire.LOCK_SUM, view, 0)
    _put(values, fault, Wire.MOLECULES, 0, 0)
    _put(values, fault, Wire.FULL, 0, 0)
    highest = table.limits.highest_count
    segments_in_read = loops.segments // loops.reads
    older = loops.delay * loops.reads
    for molecule in range(loops.types):
        row = (molecule ^ values[Wire.SLOT, 0]) & (loops.types - 1)
        _put(values, fault, Wire.REMAINDER, molecule, 1 << (SCALE_BITS - 1))
        for read in range(older):
            window[molecule, read] = window[molecule, read + loops.reads]
        for read in range(loops.reads):
            count = 0
            for segment in range(read * segments_in_read, (read + 1) * segments_in_read):
                accepted = min(counts[segment, molecule], highest - count)
                count += accepted
                for view in range(views if accepted else 0):
                    place = (view * loops.types + row) * loops.segments + segment
                    weight = _stuck(fault, Wire.ERROR_WEIGHT, place, loops.rows[0, view, row, segment])
                    _add(values, fault, Wire.ERROR_SUM, view, weight * accepted)
                    weight = _stuck(fault, Wire.LOCK_WEIGHT, place, loops.rows[1, view, row, segment])
                    _add(values, fault, Wire.LOCK_SUM, view, weight * accepted)
            count = _put(values, fault, Wire.RAW_COUNT, molecule, count)
            _add(values, fault, Wire.MOLECULES, 0, count)
            _put(values, fault, Wire.FULL, 0, values[Wire.FULL, 0] | (count == highest))
            product = count * (values[Wire.GAIN, 0] >> GAIN_FRACTION_BITS) + values[Wire.REMAINDER, molecule]
            product = _put(values, fault, Wire.PRODUCT, molecule, product)
            _put(values, fault, Wire.REMAINDER, molecule, product & ((1 << SCALE_BITS) - 1))
            count = _put(values, fault, Wire.SCALED_COUNT, molecule, min(product >> SCALE_BITS, highest))
            total = min(values[Wire.TOTAL, molecule] + count, loops.highest_total)
            _put(values, fault, Wire.TOTAL, molecule, total)
            window[molecule, older + read] = count
    values[Wire.SLOT, 0] += 1
    if values[Wire.SLOT, 0] <= loops.delay:
        return False

    molecule = (values[Wire.SLOT, 0] - 1 - loops.delay) & (loops.types - 1)
    symbol = _decide(table, values, window, molecule, fault)
    history = (values[Wire.HISTORY, molecule] << loops.symbol_bits | symbol) & loops.history_mask
    history = _put(values, fault, Wire.HISTORY, molecule, history)
    molecules = values[Wire.SLOT_MOLECULES, 0] = values[Wire.MOLECULES, 0]
    miss = values[Wire.SLOT_FULL, 0] = values[Wire.FULL, 0]
    above_floor = molecules > _stuck(fault, Wire.FLOOR, 0, loops.floor)
    heard = _put(values, fault, Wire.HEARD, 0, values[Wire.HEARD, 0] | above_floor)
    _put(values, fault, Wire.LISTENING, 0, (heard | values[Wire.HEARD_BEFORE, 0]) & (1 - miss))
    gear = _put(values, fault, Wire.GEAR, 0, _bit_length(values[Wire.CONFIDENCE, 0]))
    octave = _put(values, fault, Wire.OCTAVE, 0, _bit_length(values[Wire.GAIN, 0] // (2 * LOWEST_GAIN)))
    gear = min(gear, loops.shifts.shape[1] - 1)
    view = history & (views - 1)
    if loops.has_timing:
        _steer_timing(loops, values, fault, view, gear, octave)
    if loops.has_gain:
        miss |= _steer_gain(loops, values, fault, molecule, gear, octave)
    _add(values, fault, Wire.MISSES, 0, _put(values, fault, Wire.MISS, 0, miss))
    values[Wire.SUM_SO_FAR, 0] = _add(values, fault, Wire.BLOCK_SUM, 0, values[Wire.LOCK_SUM, view])
    is_loud = symbol != _stuck(fault, Wire.QUIET_SYMBOL, 0, loops.quiet_symbol)
    _put(values, fault, Wire.VARIED, 0, values[Wire.VARIED, 0] | is_loud)
    if values[Wire.SYMBOLS, 0] == loops.block - 1:
        _end_block(loops, values, fault)
    else:
        _add(values, fault, Wire.SYMBOLS, 0, 1)
    return True


@kernel
def _gather(
    loops: KernelLoops,
    values: Integers,
    fault: Fault,
    arrived: Integers,
    tick: int,
    stop: int,
    counts: Integers,
) -> tuple[int, bool]:
    """Put the next slot's arrivals in `counts`. Return the tick after it, and whether it ends by `stop`."""
    for segment in range(loops.segments):
        for molecule in range(loops.types):
            counts[segment, molecule] = 0
    while True:
        phase, step = values[Wire.PHASE, 0], max(values[Wire.STEP, 0], 1)
        ticks = 1 if fault[0] == Wire.PHASE.value else (loops.segment_phase - phase + step - 1) // step
        if tick + ticks > stop:
            return stop, False
        segment = min(values[Wire.SEGMENT, 0], loops.segments - 1)
        for molecule in range(loops.types):
            counts[segment, molecule] += arrived[tick + ticks, molecule] - arrived[tick, molecule]
        tick += ticks
        phase += ticks * step
        _put(values, fault, Wire.PHASE, 0, phase & (loops.segment_phase - 1))
        if phase >= loops.segment_phase:
            is_last = segment == loops.segments - 1
            _put(values, fault, Wire.SEGMENT, 0, 0 if is_last else segment + 1)
            if is_last:
                return tick, True


@kernel
def _decide(table: KernelTable, values: Integers, window: Integers, molecule: int, fault: Fault) -> int:
    state = values[Wire.STATE, molecule]
    total = 0
    for read in range(window.shape[1]):
        total += table.weights[state, read] * window[molecule, read]
        total = int(min(max(total, table.limits.lowest_sum), table.limits.highest_sum))
    first = molecule * MAX_REGISTERS
    values[Wire.FEEDBACK, 0] = 0
    for register, row in enumerate(table.tail):
        values[Wire.FEEDBACK, 0] += row[FACTOR] * (values[Wire.TAIL, first + register] >> row[RIGHT_SHIFT])
    total -= values[Wire.FEEDBACK, 0]
    zone = 0
    margin = total - table.thresholds[state, 0]
    for boundary in range(table.thresholds.shape[1]):
        above = total - table.thresholds[state, boundary]
        zone += above > 0
        if abs(above) < abs(margin):
            margin = above
    values[Wire.MARGIN, 0] = margin
    values[Wire.STATE, molecule] = table.next_state[state, zone]
    values[Wire.SYMBOL, 0] = table.symbols[state, zone]
    for register, row in enumerate(table.tail):
        leak = values[Wire.TAIL, first + register] >> row[DECAY]
        _add(values, fault, Wire.TAIL, first + register, row[FIRST_STEP + values[Wire.SYMBOL, 0]] - leak)
    return values[Wire.SYMBOL, 0]


@kernel
def _steer_timing(
    loops: KernelLoops, values: Integers, fault: Fault, view: int, gear: int, octave: int
) -> None:
    error = values[Wire.SLOT_ERROR, 0] = values[Wire.ERROR_SUM, view]
    shift = _stuck(fault, Wire.TIMING_SHIFT, gear, loops.shifts[0, gear])
    raw = values[Wire.RAW_CORRECTION, 0] = _shifted(error * values[Wire.LISTENING, 0], shift - octave)
    correction = _put(values, fault, Wire.CORRECTION, 0, _saturated(raw, _HIGHEST_CORRECTION))
    highest = (1 << (DRIFT_BITS - 1 + loops.frequency_bits)) - 1
    frequency = _saturated(values[Wire.FREQUENCY, 0] + correction, highest) if gear else 0
    frequency = _put(values, fault, Wire.FREQUENCY, 0, frequency)
    _put(values, fault, Wire.STEP, 0, NOMINAL_STEP + correction + (frequency >> loops.frequency_bits))


@kernel
def _steer_gain(
    loops: KernelLoops, values: Integers, fault: Fault, molecule: int, gear: int, octave: int
) -> int:
    history = values[Wire.HISTORY, molecule]
    blind = gear < BLIND_GEARS
    mean = _stuck(fault, Wire.MEAN, 0, loops.mean)
    expected = _stuck(fault, Wire.EXPECTED_TOTAL, history, loops.by_history[history, 0])
    for register, weight in enumerate(loops.tail_weights):
        expected += values[Wire.TAIL, molecule * MAX_REGISTERS + register] * weight >> loops.tail_shift
    error = _put(
        values, fault, Wire.TOTAL_ERROR, 0, values[Wire.TOTAL, molecule] - (mean if blind else expected)
    )
    _put(values, fault, Wire.TOTAL, molecule, 0)
    values[Wire.OTHER_TOTAL, 0] = values[Wire.TOTAL, loops.types - 1 - molecule]
    if values[Wire.LISTENING, 0] and (
        blind or _stuck(fault, Wire.LEARNS, history, loops.by_history[history, 2])
    ):
        shift = _stuck(fault, Wire.GAIN_SHIFT, gear, loops.shifts[1, gear])
        move = _put(
            values, fault, Wire.GAIN_MOVE, 0, _saturated(_shifted(error, shift - octave), _HIGHEST_GAIN)
        )
        _put(values, fault, Wire.GAIN, 0, min(max(values[Wire.GAIN, 0] - move, LOWEST_GAIN), _HIGHEST_GAIN))
    excess = abs(error) - _stuck(fault, Wire.TOLERANCE, history, loops.by_history[history, 1])
    values[Wire.EXCESS, 0] = excess
    return int(not blind and excess > 0)


@kernel
def _end_block(loops: KernelLoops, values: Integers, fault: Fault) -> None:
    confidence, locked, heard = values[Wire.CONFIDENCE, 0], values[Wire.LOCKED, 0], values[Wire.HEARD, 0]
    is_low = values[Wire.BLOCK_SUM, 0] < _stuck(fault, Wire.LOCK_THRESHOLD, 0, loops.lock_threshold)
    if heard and (is_low or 4 * values[Wire.MISSES, 0] >= loops.block):
        confidence >>= 1
        locked &= confidence >= UNLOCKS_BELOW
    elif heard and values[Wire.VARIED, 0]:
        confidence = min(confidence + 1, _HIGHEST_CONFIDENCE)
        locked |= confidence >= LOCKS_AT
    else:
        confidence -= confidence > (0 if heard else RESTS_AT)
        locked = 0
    _put(values, fault, Wire.CONFIDENCE, 0, confidence)
    _put(values, fault, Wire.LOCKED, 0, locked)
    _put(values, fault, Wire.HEARD_BEFORE, 0, heard)
    for wire in (Wire.SYMBOLS, Wire.BLOCK_SUM, Wire.MISSES, Wire.HEARD, Wire.VARIED):
        _put(values, fault, wire, 0, 0)


@kernel
def _stuck(fault: Fault, wire: int, lane: int, value: int) -> int:
    return value & fault[2] | fault[3] if wire == fault[0] and lane == fault[1] else value


@kernel
def _put(values: Integers, fault: Fault, wire: int, lane: int, value: int) -> int:
    value = _stuck(fault, wire, lane, value)
    values[wire, lane] = value
    return value


@kernel
def _add(values: Integers, fault: Fault, wire: int, lane: int, value: int) -> int:
    return _put(values, fault, wire, lane, values[wire, lane] + value)


@kernel
def _copy(source: Integers, target: Integers) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel
def _shifted(value: int, shift: int) -> int:
    if shift <= 0:
        return value << min(-shift, _LONGEST_LEFT_SHIFT)
    return ((value >> (shift - 1)) + 1) >> 1


@kernel
def _saturated(value: int, highest: int) -> int:
    return min(max(value, -highest - 1), highest)


@kernel
def _bit_length(small: int) -> int:
    """For a value under 32."""
    return (small > 0) + (small > 1) + (small > 3) + (small > 7) + (small > 15)
