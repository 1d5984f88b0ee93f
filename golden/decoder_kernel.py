"""The compiled loop of the floating-point decoder."""

import numpy as np

from nanorx.support.jit import kernel

from .arrays import Bits, Floats, Integers


@kernel
def decode_rows(
    weights: Floats, thresholds: Floats, counts: Integers, resets: np.ndarray, states: Integers
) -> Bits:
    """The symbols. `states` is a queue with an entry for each molecule type, that of the next symbol first.

    `weights` and `thresholds` are a `GoldenTable`'s `weight_rows`, made finite, and its `threshold_rows`.
    """
    boundaries = thresholds.shape[1]
    symbols = np.empty(len(counts), dtype=np.uint8)
    # The queue stays in registers, since each decision waits for the state that the last one left.
    state = states[0]
    waiting = states[-1]
    for place in range(len(counts)):
        if resets[place]:
            state = waiting = 0
        row = np.uint64(state)
        # The first boundary stands outside the loop, which two levels then never enter.
        symbol = int(_sum(weights, row, 0, counts, place) > thresholds[row, 0])
        for boundary in range(1, boundaries):
            symbol += _sum(weights, row, boundary, counts, place) > thresholds[row, boundary]
        symbols[place] = symbol
        following = (state * (boundaries + 1) + symbol) & (len(weights) - 1)
        state = waiting if len(states) > 1 else following
        waiting = following
    states[0] = state
    states[-1] = waiting
    return symbols


@kernel
def _sum(weights: Floats, state: np.uint64, boundary: int, counts: Integers, place: int) -> float:
    total = 0.0
    for read in range(counts.shape[1]):
        total += weights[state, boundary, read] * counts[place, read]
    return total
