"""`datapath`'s loops over the reads, compiled, for long windows. The results are the same."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import kernel


@kernel
def steer(
    counts: Integers, weights: Integers, low: Integers, high: Integers, missing: Integers, order: Integers
) -> Integers:
    moved = counts.copy()
    for symbol in range(len(counts)):
        left = missing[symbol]
        for read in order:
            weight = weights[symbol, read]
            if weight == 0 or 2 * abs(left) + 1 < abs(weight):  # no step, and no slow division
                continue
            count = counts[symbol, read]
            step = (left + (weight >> 1)) // weight
            step = min(max(step, low[symbol, read] - count), high[symbol, read] - count)
            moved[symbol, read] = count + step
            left -= step * weight
    return moved


@kernel
def bounds_at(
    weights: Integers,
    thresholds: Integers,
    low: Integers,
    high: Integers,
    reads: Integers,
    lowest: int,
    highest: int,
) -> Integers:
    """Four rows: the two ends of `Datapath.before` at each symbol's read, and those of `tipping`."""
    bounds = np.empty((4, len(weights)), dtype=np.int64)
    for symbol in range(len(weights)):
        least = greatest = 0
        for read in range(reads[symbol]):
            first = weights[symbol, read] * low[symbol, read]
            second = weights[symbol, read] * high[symbol, read]
            least = min(max(least + min(first, second), lowest), highest)
            greatest = min(max(greatest + max(first, second), lowest), highest)
        bounds[0, symbol] = least
        bounds[1, symbol] = greatest

        least = max(thresholds[symbol], lowest)
        greatest = min(thresholds[symbol], highest - 1)
        hidden = least > greatest
        for read in range(weights.shape[1] - 1, reads[symbol], -1):
            first = weights[symbol, read] * low[symbol, read]
            second = weights[symbol, read] * high[symbol, read]
            least = max(least - max(first, second), lowest)
            greatest = min(greatest - min(first, second), highest - 1)
            hidden |= least > greatest
        bounds[2, symbol] = 1 if hidden else least
        bounds[3, symbol] = 0 if hidden else greatest
    return bounds
