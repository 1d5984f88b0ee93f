"""The distribution of a weighted sum of Poisson counts, one read at a time. Every term is positive.

These are plain loops because numba takes several times as long to compile array expressions.
"""

import math

import numpy as np

from nanorx.support.jit import kernel

from ..arrays import Floats, Integers

_NEGLIGIBLE = 1e-150


@kernel
def class_chances(means: Floats, fewest: int, class_of: Integers, classes: int) -> Floats:
    """`[class][row of means]`, where `fewest + i` arrivals are of class `class_of[i]`."""
    chances = np.zeros((classes, len(means)))
    for row in range(len(means)):
        mean = means[row]
        mode = int(mean) - fewest
        term = total = chances[class_of[mode], row] = 1.0
        for i in range(mode + 1, len(class_of)):
            term *= mean / (fewest + i)
            if term < _NEGLIGIBLE:
                break
            chances[class_of[i], row] += term
            total += term
        term = 1.0
        for i in range(mode - 1, -1, -1):
            term *= (fewest + i + 1) / mean
            if term < _NEGLIGIBLE:
                break
            chances[class_of[i], row] += term
            total += term
        for each in range(classes):
            chances[each, row] /= total
    return chances


@kernel
def advance(
    sums: Floats,
    mass: Floats,
    added: Floats,
    chances: Floats,
    starts: Integers,
    stops: Integers,
    lowest_sum: float,
    highest_sum: float,
    origin: float,
    width: float,
    bins: int,
) -> tuple[Floats, Floats]:
    """Take each node along the classes from its start to its stop, and return the new `sums` and `mass`.

    Sums that share a bin become one node, at their mean, so that merging adds no bias.
    """
    rows = mass.shape[1]
    typical, numbers = np.zeros(len(added)), np.zeros(bins, dtype=np.int64)
    for each in range(len(added)):
        for row in range(rows):
            typical[each] += chances[each, row]
    room = min(bins, len(sums) * len(added))
    merged, shares, after = np.zeros(room), np.zeros(room), np.zeros((room, rows))
    nodes = 0
    for node in range(len(sums)):
        share = 0.0
        for row in range(rows):
            share += mass[node, row]
        for each in range(starts[node], stops[node]):
            reached = min(max(sums[node] + added[each], lowest_sum), highest_sum)
            place = min(max(math.floor((reached - origin) / width), 0), bins - 1)
            if not numbers[place]:
                nodes += 1
                numbers[place] = nodes
            number, weight = numbers[place] - 1, share * typical[each] + 1e-200
            shares[number] += weight
            merged[number] += weight * reached
            for row in range(rows):
                after[number, row] += mass[node, row] * chances[each, row]
    for number in range(nodes):
        merged[number] /= shares[number]
    return merged[:nodes], after[:nodes]
