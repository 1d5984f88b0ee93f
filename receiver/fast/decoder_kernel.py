"""The compiled loop of the integer receiver.

Where an argument is None, numba compiles a copy of the function without the code that would use it.
"""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support import stretches_kernel as stretches
from nanorx.support.jit import inlined, kernel

from .kernel_table import KernelTable
from .tail_kernel import decode_two_zones, decode_with_tail, share_one_row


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
    if len(table.tail):
        if (
            unusual
            or record is not None
            or len(states) > 1
            or _any(resets[: len(arrivals)])
            or not share_one_row(table.weights)
        ):
            decode_with_tail(table, arrivals, resets, states, tails, record, decided, overflows)
        else:
            decode_two_zones(table, arrivals, states, tails, decided)
    elif unusual:
        _decode(table, arrivals, resets, states, record, decided, overflows)
    else:
        _decode(table, arrivals, resets, states, record, decided, None)
    return decided, overflows


@inlined
def _exceeds(arrivals: Integers, highest_count: int) -> bool:
    """`highest_count` is all ones."""
    ones = np.int64(0)
    for count in arrivals.flat:
        ones |= count
    return bool(ones > highest_count)


@inlined
def _any(flags: np.ndarray) -> bool:
    ones = np.uint8(0)
    for place in range(len(flags)):
        ones = np.uint8(ones | flags[place])
    return bool(ones)


@inlined
def _narrow(value: int) -> np.int64:
    """Tells the compiler that a weight or a count fits 32 bits. Vectors multiply those more quickly."""
    return np.int64(np.int32(value))


@kernel
def _decode(
    table: KernelTable,
    arrivals: Integers,
    resets: np.ndarray,
    states: Integers,
    record: Integers | None,
    decided: np.ndarray,
    overflows: np.ndarray | None,
) -> None:
    """`overflows` is None in the usual case: nothing can overflow, and a state has one threshold."""
    weights, thresholds, next_state, symbol_of, limits, _ = table
    highest_count, wraps, lowest_sum, highest_sum = limits
    span = np.uint64(highest_sum - lowest_sum)
    size = len(arrivals)
    queues, stretch = stretches.start(states, size)
    for step in range(size):
        changed = False
        place = np.uint64(step)
        while place < np.uint64(size):
            queue = np.uint64(0) if resets[place] else queues[place]
            state = stretches.first_state(queue)
            total = 0
            if overflows is None:
                for read in range(arrivals.shape[1]):
                    total += _narrow(weights[state, read]) * _narrow(arrivals[place, read])
                zone = np.uint64(total > thresholds[state, 0])
            else:
                overflows[1, place] = False  # a guessed state may have set it
                for read in range(arrivals.shape[1]):
                    count = arrivals[place, read]
                    if count > highest_count:
                        overflows[0, place] = True
                        count = count & highest_count if wraps else highest_count
                    total += weights[state, read] * count
                    if np.uint64(total - lowest_sum) > span:  # one test for both ends
                        overflows[1, place] = True
                        total = int(min(max(total, lowest_sum), highest_sum))
                zone = np.uint64(0)
                for boundary in range(thresholds.shape[1]):
                    zone += np.uint64(total > thresholds[state, boundary])
            decided[place] = symbol_of[state, zone]
            if record is not None:
                record[0, place] = total
                record[1, place] = state
            changed |= stretches.leave(queues, place, queue, next_state[state, zone], len(states))
            place += stretch
        if np.uint64(step + 1) >= stretch and not changed:
            break
    stretches.finish(queues, states)
