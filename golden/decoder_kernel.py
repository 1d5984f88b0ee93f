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
    for place in range(len(counts)):
        if resets[place]:
            states[:] = 0
        state = np.uint64(states[0])
        symbol = 0
        for boundary in range(boundaries):
            total = 0.0
            for read in range(counts.shape[1]):
                total += weights[state, boundary, read] * counts[place, read]
            symbol += total > thresholds[state, boundary]
        symbols[place] = symbol
        next_state = (states[0] * (boundaries + 1) + symbol) & (len(weights) - 1)
        states[0] = states[-1]
        states[-1] = next_state
    return symbols
