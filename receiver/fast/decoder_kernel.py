"""The compiled loop of the integer receiver."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import kernel

from .kernel_table import KernelTable


@kernel
def decode_rows(
    table: KernelTable, arrivals: Integers, resets: np.ndarray, states: Integers
) -> tuple[np.ndarray, ...]:
    """`states` is a queue with an entry for each molecule type, that of the next symbol first."""
    weights, thresholds, next_state, symbol_of, limits = table
    highest_count, wraps, lowest_sum, highest_sum = limits
    symbols = len(arrivals)
    decided = np.empty(symbols, dtype=np.uint8)
    sums = np.empty(symbols, dtype=np.int64)
    visited = np.empty(symbols, dtype=np.int64)
    counter_overflows = np.zeros(symbols, dtype=np.bool_)
    accumulator_overflows = np.zeros(symbols, dtype=np.bool_)
    # The queue stays in registers, since each decision waits for the state that the last one left.
    state = np.uint64(states[0])
    waiting = np.uint64(states[-1])
    for symbol in range(symbols):
        if resets[symbol]:
            state = waiting = np.uint64(0)
        total = 0
        for read in range(arrivals.shape[1]):
            count = arrivals[symbol, read]
            if count > highest_count:
                counter_overflows[symbol] = True
                count = count & highest_count if wraps else highest_count
            total += weights[state, read] * count
            if total < lowest_sum or total > highest_sum:
                accumulator_overflows[symbol] = True
                total = int(min(max(total, lowest_sum), highest_sum))
        zone = np.uint64(total > thresholds[state, 0])
        for boundary in range(1, thresholds.shape[1]):
            zone += np.uint64(total > thresholds[state, boundary])
        decided[symbol] = symbol_of[state, zone]
        sums[symbol] = total
        visited[symbol] = state
        following = np.uint64(next_state[state, zone])
        state = waiting if len(states) > 1 else following
        waiting = following
    states[0] = state
    states[-1] = waiting
    return decided, sums, visited, counter_overflows, accumulator_overflows
