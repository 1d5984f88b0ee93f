"""The compiled tracking receiver. Its loops move only between slots, so it takes a slot at a time.

`registers` is one record of `REGISTERS`. `counts[type][segment]` are a slot's, and `window[type][read]` holds
the scaled counts of the latest `1 + delay` slots. Unsigned indices need no test for a negative one.
"""

from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import inlined, lean, short_loops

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
from .decoder_kernel import weighted_sum, zone_of
from .kernel_loops import KernelLoops
from .kernel_table import KernelTable
from .tail_kernel import feedback_of, step_tail

NO_DECISION = -1

_HIGHEST_CORRECTION = CORRECTION.highest
_HIGHEST_GAIN = GAIN.highest
_HIGHEST_CONFIDENCE = CONFIDENCE.highest
_BIT_LENGTHS = np.array([value.bit_length() for value in range(CONFIDENCE.highest + 1)])


@lean
def take_ticks(
    table: KernelTable,
    loops: KernelLoops,
    receivers: np.ndarray,
    window: Integers,
    counts: Integers,
    arrivals: Integers,
    decisions: np.ndarray,
    reads: Integers,
) -> tuple[int, int]:
    """Take the whole slots in `arrivals[tick][type]`, and return their numbers of ticks and `decisions`."""
    short_loops()
    registers = receivers[0]
    taken = 0
    decided = 0
    while taken + ticks_until(loops, registers, loops.segments) <= len(arrivals):
        start = taken
        for segment in range(loops.segments):
            end = start + ticks_until(loops, registers, segment + 1)
            for molecule in range(loops.types):
                counts[molecule, segment] = arrivals[taken:end, molecule].sum()
            taken = end
        symbol = take_slot(table, loops, registers, window, counts)
        if symbol != NO_DECISION:
            decisions[decided].end = registers.ticks
            note(loops, registers, window, symbol, decisions[decided], reads[decided])
            decided += 1
    return taken, decided


@inlined
def note(
    loops: KernelLoops, registers: Any, window: Integers, symbol: int, decision: Any, reads: Integers
) -> None:
    """Fill in a record of `DECISION` and the decoder's `reads`, and clear the overflow flags."""
    short_loops()
    decision.symbol = symbol
    decision.sum = registers.last_sum
    decision.state = registers.last_state
    decision.gain = registers.gain
    decision.step = registers.step
    decision.confidence = registers.confidence
    decision.locked = registers.locked
    decision.counter_overflowed = registers.counter_overflowed
    decision.accumulator_overflowed = registers.accumulator_overflowed
    registers.counter_overflowed = registers.accumulator_overflowed = False
    for read in range(len(reads)):
        reads[read] = window[_decided_type(loops, registers), read]


@inlined
def ticks_until(loops: KernelLoops, registers: Any, segments: int) -> int:
    """The ticks in the first `segments` segments of the next slot. Narrow numbers divide quickest."""
    phase = segments * loops.segment_phase - registers.phase + registers.step - 1
    return int(np.int64(np.uint32(phase) // np.uint32(registers.step)))


@inlined
def take_slot(
    table: KernelTable, loops: KernelLoops, registers: Any, window: Integers, counts: Integers
) -> int:
    """Cut `counts` to what the counters accept, and return the slot's decision."""
    short_loops()
    ticks = ticks_until(loops, registers, loops.segments)
    registers.ticks += ticks
    registers.phase += ticks * registers.step - loops.segments * loops.segment_phase
    molecules, full = _count(loops, registers, window, counts, table.limits.highest_count)
    registers.slots += 1
    if registers.slots <= loops.delay:
        return NO_DECISION
    molecule = _decided_type(loops, registers)
    symbol = _decide(table, registers, window, molecule)
    history = (registers.histories[molecule] << loops.symbol_bits | symbol) & loops.history_mask
    registers.histories[molecule] = history
    registers.heard |= molecules > loops.floor
    listening = (registers.heard | registers.heard_before) & (not full)
    gear = _BIT_LENGTHS[np.uint64(registers.confidence)]
    octave = _BIT_LENGTHS[np.uint64(registers.gain) // np.uint64(2 * LOWEST_GAIN)]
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
def _decided_type(loops: KernelLoops, registers: Any) -> np.uint64:
    return np.uint64((registers.slots - 1 - loops.delay) & (loops.types - 1))


@inlined
def _count(
    loops: KernelLoops, registers: Any, window: Integers, counts: Integers, highest: int
) -> tuple[int, bool]:
    """Scale the slot's reads into `window`. Returns their molecules, and whether a counter was full."""
    short_loops()
    older = loops.delay * loops.reads
    scale = registers.gain >> GAIN_FRACTION_BITS
    molecules = 0
    full = False
    for molecule in range(loops.types):
        segments, reads = counts[molecule], window[molecule]
        for read in range(older):
            reads[read] = reads[np.uint64(read + loops.reads)]
        remainder = 1 << (SCALE_BITS - 1)
        total = registers.totals[molecule]
        segment = np.uint64(0)
        for read in range(loops.reads):
            count = 0
            for _ in range(loops.segments_in_read):
                count += segments[segment]
                if count >= highest:
                    full = True
                    registers.counter_overflowed |= count > highest
                    segments[segment] -= count - highest
                    count = highest
                segment += np.uint64(1)
            molecules += count
            product = count * scale + remainder
            remainder = product & ((1 << SCALE_BITS) - 1)
            count = min(product >> SCALE_BITS, highest)
            reads[np.uint64(older + read)] = count
            total += count
        registers.totals[molecule] = min(total, loops.highest_total)
    return molecules, full


@inlined
def _decide(table: KernelTable, registers: Any, window: Integers, molecule: np.uint64) -> int:
    short_loops()
    state = np.uint64(registers.states[molecule])
    total, _, overflowed = weighted_sum(table, state, window[molecule])
    registers.accumulator_overflowed |= overflowed
    total -= feedback_of(table.tail, registers.tails[molecule])
    zone = zone_of(table, state, total)
    symbol = table.symbols[state, zone]
    registers.last_sum = total
    registers.last_state = state
    registers.states[molecule] = table.next_state[state, zone]
    step_tail(table.tail, registers.tails[molecule], symbol)
    return symbol


@inlined
def _timing_sums(loops: KernelLoops, counts: Integers, history: int, slot: int) -> tuple[int, int]:
    short_loops()
    view = np.uint64(history & (loops.rows.shape[1] - 1))
    error = lock_sum = 0
    for molecule in range(loops.types):
        row = np.uint64((molecule ^ slot) & (loops.types - 1))
        for segment in range(loops.segments):
            error += loops.rows[0, view, row, segment] * counts[molecule, segment]
            lock_sum += loops.rows[1, view, row, segment] * counts[molecule, segment]
    return error, lock_sum


@inlined
def _steer_timing(loops: KernelLoops, registers: Any, error: int, gear: int, octave: int) -> None:
    correction = _saturated(_shifted(error, loops.shifts[0, gear] - octave), _HIGHEST_CORRECTION)
    highest = (1 << (DRIFT_BITS - 1 + loops.frequency_bits)) - 1
    registers.frequency = _saturated(registers.frequency + correction, highest) if gear else 0
    registers.step = NOMINAL_STEP + correction + (registers.frequency >> loops.frequency_bits)


@inlined
def _steer_gain(
    loops: KernelLoops, registers: Any, molecule: np.uint64, listening: bool, gear: int, octave: int
) -> bool:
    short_loops()
    history = np.uint64(registers.histories[molecule])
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
