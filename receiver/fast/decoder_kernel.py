"""The compiled loop of the integer receiver.

Where an argument is None, numba compiles a copy of the function without the code that would use it.
"""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import kernel

from .kernel_table import KernelTable


@kernel
def decode_rows(
    table: KernelTable, arrivals: Integers, resets: np.ndarray, states: Integers, record: Integers | None
) -> tuple[np.ndarray, np.ndarray]:
    """The symbols, and two rows that tell whether each had a counter overflow and an accumulator overflow.

    `states` is a queue with an entry for each molecule type, that of the next symbol first. The two rows of
    `record` get each symbol's sum and state.
    """
    decided = np.empty(len(arrivals), dtype=np.uint8)
    overflows = np.zeros((2, len(arrivals)), dtype=np.bool_)
    boundaries = table.thresholds.shape[1]
    if boundaries == 1:
        _decode(table, arrivals, resets, states, record, None, decided, overflows)
    else:
        _decode(table, arrivals, resets, states, record, boundaries, decided, overflows)
    return decided, overflows


@kernel
def _decode(
    table: KernelTable,
    arrivals: Integers,
    resets: np.ndarray,
    states: Integers,
    record: Integers | None,
    boundaries: int | None,
    decided: np.ndarray,
    overflows: np.ndarray,
) -> None:
    """`boundaries` is None if there is only one."""
    weights, thresholds, next_state, symbol_of, limits = table
    highest_count, wraps, lowest_sum, highest_sum = limits
    # The queue stays in registers, since each decision waits for the state that the last one left.
    state = np.uint64(states[0])
    waiting = np.uint64(states[-1])
    for symbol in range(len(arrivals)):
        if resets[symbol]:
            state = waiting = np.uint64(0)
        total = 0
        for read in range(arrivals.shape[1]):
            count = arrivals[symbol, read]
            if count > highest_count:
                overflows[0, symbol] = True
                count = count & highest_count if wraps else highest_count
            total += weights[state, read] * count
            if total < lowest_sum or total > highest_sum:
                overflows[1, symbol] = True
                total = int(min(max(total, lowest_sum), highest_sum))
        zone = np.uint64(total > thresholds[state, 0])
        if boundaries is not None:
            for boundary in range(1, boundaries):
                zone += np.uint64(total > thresholds[state, boundary])
        decided[symbol] = symbol_of[state, zone]
        if record is not None:
            record[0, symbol] = total
            record[1, symbol] = state
        following = np.uint64(next_state[state, zone])
        state = waiting if len(states) > 1 else following
        waiting = following
    states[0] = state
    states[-1] = waiting
