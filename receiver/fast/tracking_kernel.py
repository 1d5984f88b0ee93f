"""The compiled tracking receiver. Its loops move only between slots, so it takes a slot at a time.

`registers` is one record of `REGISTERS`. `window[type][read]` holds the scaled counts of the latest
`1 + delay` slots.
"""

from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import inlined, kernel

from ..table.loops import (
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
    UNLOCKS_BELOW,
)
from .kernel_loops import KernelLoops
from .kernel_table import KernelTable
from .tail_kernel import feedback_of, step_tail

NO_DECISION = -1

_HIGHEST_CORRECTION = CORRECTION.highest
_HIGHEST_GAIN = GAIN.highest
_HIGHEST_CONFIDENCE = CONFIDENCE.highest


@kernel
def take_ticks(
    table: KernelTable,
    loops: KernelLoops,
    receivers: np.ndarray,
    window: Integers,
    arrivals: Integers,
    record: Integers,
) -> tuple[int, int]:
    """Take the whole slots in `arrivals[tick][type]`, and return how many ticks and decisions those were.

    A row of `record` gets a decision's symbol and its slot's end in ticks, then locked, gain, step and
    confidence as that decision left them, the two overflow flags, which it clears, and the decoder's sum,
    state and counts.
    """
    registers = receivers[0]
    counts = np.empty((loops.segments, loops.types), dtype=np.int64)
    taken = 0
    decisions = 0
    while taken + ticks_until(loops, registers, loops.segments) <= len(arrivals):
        tick = taken
        for segment in range(loops.segments):
            end = taken + ticks_until(loops, registers, segment + 1)
            for molecule in range(loops.types):
                counts[segment, molecule] = arrivals[tick:end, molecule].sum()
            tick = end
        taken = tick
        symbol = take_slot(table, loops, registers, window, counts)
        if symbol != NO_DECISION:
            record[decisions, 0] = symbol
            record[decisions, 1] = taken
            record[decisions, 2] = registers.locked
            record[decisions, 3] = registers.gain
            record[decisions, 4] = registers.step
            record[decisions, 5] = registers.confidence
            record[decisions, 6] = registers.counter_overflowed
            record[decisions, 7] = registers.accumulator_overflowed
            record[decisions, 8] = registers.last_sum
            record[decisions, 9] = registers.last_state
            molecule = (registers.slots - 1 - loops.delay) & (loops.types - 1)
            for read in range(window.shape[1]):
                record[decisions, 10 + read] = window[molecule, read]
            registers.counter_overflowed = False
            registers.accumulator_overflowed = False
            decisions += 1
    return taken, decisions


@inlined
def ticks_until(loops: KernelLoops, registers: Any, segments: int) -> int:
    """The ticks in the first `segments` segments of the next slot."""
    return (segments * loops.segment_phase - registers.phase + registers.step - 1) // registers.step


@inlined
def take_slot(
    table: KernelTable, loops: KernelLoops, registers: Any, window: Integers, counts: Integers
) -> int:
    """Take `counts[segment][type]`, cut them to what the counters accept, and return the slot's decision."""
    whole_slot = loops.segments * loops.segment_phase
    registers.phase += ticks_until(loops, registers, loops.segments) * registers.step - whole_slot
    highest = table.limits.highest_count
    segments_in_read = loops.segments // loops.reads
    older = loops.delay * loops.reads
    scale = registers.gain >> GAIN_FRACTION_BITS
    molecules = 0
    full = False
    for molecule in range(loops.types):
        for read in range(older):
            window[molecule, read] = window[molecule, read + loops.reads]
        remainder = 1 << (SCALE_BITS - 1)
        total = registers.totals[molecule]
        for read in range(loops.reads):
            count = 0
            for segment in range(read * segments_in_read, (read + 1) * segments_in_read):
                accepted = min(counts[segment, molecule], highest - count)
                registers.counter_overflowed |= accepted < counts[segment, molecule]
                counts[segment, molecule] = accepted
                count += accepted
            molecules += count
            full |= count == highest
            product = count * scale + remainder
            remainder = product & ((1 << SCALE_BITS) - 1)
            count = min(product >> SCALE_BITS, highest)
            window[molecule, older + read] = count
            total += count
        registers.totals[molecule] = min(total, loops.highest_total)

    registers.slots += 1
    if registers.slots <= loops.delay:
        return NO_DECISION
    molecule = (registers.slots - 1 - loops.delay) & (loops.types - 1)
    symbol = _decide(table, registers, window, molecule)
    history = (registers.histories[molecule] << loops.symbol_bits | symbol) & loops.history_mask
    registers.histories[molecule] = history
    registers.heard |= molecules > loops.floor
    listening = (registers.heard or registers.heard_before) and not full
    gear = _bit_length(registers.confidence)
    octave = _bit_length(registers.gain // (2 * LOWEST_GAIN))
    lock_sum = 0
    miss = full
    if loops.has_timing:
        error, lock_sum = _timing_sums(loops, counts, history, registers.slots - 1)
        _steer_timing(loops, registers, error * listening, gear, octave)
    if loops.has_gain:
        miss |= _steer_gain(loops, registers, molecule, listening, gear, octave)
    _judge(loops, registers, symbol, lock_sum, miss)
    return symbol


@inlined
def _decide(table: KernelTable, registers: Any, window: Integers, molecule: int) -> int:
    state = registers.states[molecule]
    total = 0
    for read in range(window.shape[1]):
        exact = total + table.weights[state, read] * window[molecule, read]
        total = int(min(max(exact, table.limits.lowest_sum), table.limits.highest_sum))
        registers.accumulator_overflowed |= total != exact
    total -= feedback_of(table.tail, registers.tails[molecule])
    zone = 0
    registers.last_sum = total
    registers.last_state = state
    for boundary in range(table.thresholds.shape[1]):
        zone += total > table.thresholds[state, boundary]
    registers.states[molecule] = table.next_state[state, zone]
    step_tail(table.tail, registers.tails[molecule], table.symbols[state, zone])
    return table.symbols[state, zone]


@inlined
def _timing_sums(loops: KernelLoops, counts: Integers, history: int, slot: int) -> tuple[int, int]:
    view = history & (loops.rows.shape[1] - 1)
    error = lock_sum = 0
    for molecule in range(loops.types):
        row = (molecule ^ slot) & (loops.types - 1)
        for segment in range(loops.segments):
            error += loops.rows[0, view, row, segment] * counts[segment, molecule]
            lock_sum += loops.rows[1, view, row, segment] * counts[segment, molecule]
    return error, lock_sum


@inlined
def _steer_timing(loops: KernelLoops, registers: Any, error: int, gear: int, octave: int) -> None:
    correction = _saturated(_shifted(error, loops.shifts[0, gear] - octave), _HIGHEST_CORRECTION)
    highest = (1 << (DRIFT_BITS - 1 + loops.frequency_bits)) - 1
    registers.frequency = _saturated(registers.frequency + correction, highest) if gear else 0
    registers.step = NOMINAL_STEP + correction + (registers.frequency >> loops.frequency_bits)


@inlined
def _steer_gain(
    loops: KernelLoops, registers: Any, molecule: int, listening: bool, gear: int, octave: int
) -> bool:
    history = registers.histories[molecule]
    blind = gear < BLIND_GEARS
    expected = loops.by_history[history, 0]
    for register in range(len(loops.tail_weights)):
        expected += registers.tails[molecule, register] * loops.tail_weights[register] >> loops.tail_shift
    error = registers.totals[molecule] - (loops.mean if blind else expected)
    registers.totals[molecule] = 0
    learns = listening & (blind | (loops.by_history[history, 2] != 0))
    moved = registers.gain - _shifted(error * learns, loops.shifts[1, gear] - octave)
    registers.gain = min(max(moved, LOWEST_GAIN), _HIGHEST_GAIN)
    return (not blind) & (abs(error) > loops.by_history[history, 1])


@inlined
def _judge(loops: KernelLoops, registers: Any, symbol: int, lock_sum: int, miss: bool) -> None:
    registers.symbols += 1
    registers.lock_sum += lock_sum
    registers.misses += miss
    registers.varied |= symbol != loops.quiet_symbol
    if registers.symbols < loops.block:
        return
    bad = registers.lock_sum < loops.lock_threshold or 4 * registers.misses >= loops.block
    if registers.heard and bad:
        registers.confidence >>= 1
        registers.locked &= registers.confidence >= UNLOCKS_BELOW
    elif registers.heard and registers.varied:
        registers.confidence = min(registers.confidence + 1, _HIGHEST_CONFIDENCE)
        registers.locked |= registers.confidence >= LOCKS_AT
    else:
        registers.confidence -= registers.confidence > (0 if registers.heard else RESTS_AT)
        registers.locked = False
    registers.heard_before = registers.heard
    registers.symbols = registers.lock_sum = registers.misses = 0
    registers.heard = registers.varied = False


@inlined
def _shifted(value: int, shift: int) -> int:
    return value << -shift if shift <= 0 else ((value >> (shift - 1)) + 1) >> 1


@inlined
def _saturated(value: int, highest: int) -> int:
    return min(max(value, -highest - 1), highest)


@inlined
def _bit_length(small: int) -> int:
    """For a value under 32."""
    return (small > 0) + (small > 1) + (small > 3) + (small > 7) + (small > 15)
