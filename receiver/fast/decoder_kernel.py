"""The compiled loop of the integer receiver.

Where an argument is None, numba compiles a copy of the function without the code that would use it.
"""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support import stretches_kernel as stretches
from nanorx.support.jit import inlined, kernel, lean, short_loops

from .kernel_table import KernelTable
from .tail_kernel import decode_two_zones, feedback_of, share_one_row, step_tail


@kernel
def decode_rows(
    table: KernelTable,
    can_saturate: bool,
    arrivals: Integers,
    resets: np.ndarray,
    states: Integers,
    tails: Integers,
    record: Integers | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The symbols, and two rows that tell whether each had a counter overflow and an accumulator overflow.

    `states` is a queue with an entry for each molecule type, that of the next symbol first, and so is
    `tails[type][register]`. The two rows of `record` get each symbol's sum and state.
    """
    decided = np.empty(len(arrivals), dtype=np.uint8)
    overflows = np.zeros((2, len(arrivals)), dtype=np.bool_)
    unusual = can_saturate or table.thresholds.shape[1] > 1 or _exceeds(arrivals, table.limits.highest_count)
    queues, stretch = stretches.start(states, len(arrivals))
    if not (unusual or len(table.tail)):
        _decode(table, arrivals, resets, queues, stretch, tails, record, decided, None)
    elif unusual or record is not None or len(states) > 1 or resets.any() or not share_one_row(table.weights):
        _decode(table, arrivals, resets, queues, stretch, tails, record, decided, overflows)
    else:
        queues[-1] = decode_two_zones(table, arrivals, states[0], tails[0], decided)
    stretches.finish(queues, states)
    return decided, overflows


@inlined
def weighted_sum(table: KernelTable, state: int, counts: Integers) -> tuple[int, bool, bool]:
    """Also whether a counter overflowed, and whether the accumulator did."""
    short_loops()
    highest_count, wraps, lowest_sum, highest_sum = table.limits
    total = 0
    counter_overflowed = accumulator_overflowed = False
    for read in range(len(counts)):
        count = counts[read]
        if count > highest_count:
            counter_overflowed = True
            count = count & highest_count if wraps else highest_count
        total += table.weights[state, read] * count
        if np.uint64(total - lowest_sum) > np.uint64(highest_sum - lowest_sum):  # one test for both ends
            accumulator_overflowed = True
            total = int(min(max(total, lowest_sum), highest_sum))
    return total, counter_overflowed, accumulator_overflowed


@inlined
def zone_of(table: KernelTable, state: int, total: int) -> np.uint64:
    short_loops()
    zone = np.uint64(0)
    for boundary in range(table.thresholds.shape[1]):
        zone += np.uint64(total > table.thresholds[state, boundary])
    return zone


@inlined
def _exceeds(arrivals: Integers, highest_count: int) -> bool:
    """`highest_count` is all ones."""
    ones = np.int64(0)
    for count in arrivals.flat:
        ones |= count
    return bool(ones > highest_count)


@inlined
def _narrow(value: int) -> np.int64:
    """Tells the compiler that a weight or a count fits 32 bits. Vectors multiply those more quickly."""
    return np.int64(np.int32(value))


@lean
def _decode(
    table: KernelTable,
    arrivals: Integers,
    resets: np.ndarray,
    queues: np.ndarray,
    stretch: np.uint64,
    tails: Integers,
    record: Integers | None,
    decided: np.ndarray,
    overflows: np.ndarray | None,
) -> None:
    """`overflows` is None in the usual case: no overflow, no tail register, and one threshold in a state."""
    size, types = len(arrivals), len(tails)
    if len(table.tail):  # a register never forgets, so no state can be guessed
        stretch = np.uint64(size)
    for step in range(size):
        changed = False
        place = np.uint64(step)
        while place < np.uint64(size):
            queue = np.uint64(0) if resets[place] else queues[place]
            state = stretches.first_state(queue)
            if overflows is None:
                total = 0
                for read in range(arrivals.shape[1]):
                    total += _narrow(table.weights[state, read]) * _narrow(arrivals[place, read])
                zone = np.uint64(total > table.thresholds[state, 0])
            else:
                if resets[place]:
                    tails[:] = 0
                values = tails[step & (types - 1)]
                total, overflows[0, place], overflows[1, place] = weighted_sum(table, state, arrivals[place])
                total -= feedback_of(table.tail, values)
                zone = zone_of(table, state, total)
                step_tail(table.tail, values, table.symbols[state, zone])
            decided[place] = table.symbols[state, zone]
            if record is not None:
                record[0, place] = total
                record[1, place] = state
            changed |= stretches.leave(queues, place, queue, table.next_state[state, zone], types)
            place += stretch
        if np.uint64(step + 1) >= stretch and not changed:
            break
    if size % types:  # the other type is next
        for register in range(len(table.tail)):
            tails[0, register], tails[1, register] = tails[1, register], tails[0, register]
