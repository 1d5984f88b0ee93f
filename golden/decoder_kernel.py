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
    if boundaries == 1:
        return _decode_rows(weights, thresholds, counts, resets, states, None)
    return _decode_rows(weights, thresholds, counts, resets, states, boundaries)


@kernel
def _decode_rows(
    weights: Floats,
    thresholds: Floats,
    counts: Integers,
    resets: np.ndarray,
    states: Integers,
    several: int | None,
) -> Bits:
    """`several` is the number of boundaries, or None for one: numba then compiles a copy with no loop."""
    boundaries = 1 if several is None else several
    symbols = np.empty(len(counts), dtype=np.uint8)
    # The queue stays in registers, since each decision waits for the state that the last one left.
    state = states[0]
    waiting = states[-1]
    for place in range(len(counts)):
        if resets[place]:
            state = waiting = 0
        row = np.uint64(state)
        symbol = 0
        for boundary in range(boundaries):
            total = 0.0
            for read in range(counts.shape[1]):
                total += weights[row, boundary, read] * counts[place, read]
            symbol += total > thresholds[row, boundary]
        symbols[place] = symbol
        following = (state * (boundaries + 1) + symbol) & (len(weights) - 1)
        state = waiting if len(states) > 1 else following
        waiting = following
    states[0] = state
    states[-1] = waiting
    return symbols
