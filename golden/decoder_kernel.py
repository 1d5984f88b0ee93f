"""The compiled loop of the floating-point decoder."""

import numpy as np

from nanorx.support.jit import kernel

from .arrays import Bits, Floats, Integers


@kernel
def decode_rows(
    weights: Floats, threshold: float, counts: Integers, resets: np.ndarray, states: Integers
) -> Bits:
    """`states` is a queue with an entry for each molecule type, that of the next symbol first.

    `weights` are `GoldenTable.finite_weights`.
    """
    bits = np.empty(len(counts), dtype=np.uint8)
    for symbol in range(len(counts)):
        if resets[symbol]:
            states[:] = 0
        state = states[0]
        total = 0.0
        for read in range(counts.shape[1]):
            total += weights[np.uint64(state), read] * counts[symbol, read]
        bit = 1 if total > threshold else 0
        bits[symbol] = bit
        states[0] = states[-1]
        states[-1] = (2 * state + bit) & (len(weights) - 1)
    return bits
