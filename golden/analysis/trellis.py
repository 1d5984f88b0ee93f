"""The chance of each decision for given Poisson means, with every kind of overflow."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .rule import Limits

MAX_ANALYSED_MEAN = 1e6
_ROWS_AT_ONCE = 128  # keeps a layer in the processor's cache
_FINE_BINS = 1 << 16
_MOST_KEPT = 1 << 22  # chances of counts that are kept from one state to the next


def arrival_range(means: Floats) -> tuple[np.ndarray, np.ndarray]:
    """For each column of `means`, the arrivals outside which lies less than 1e-30."""
    least, most = means.min(axis=0), means.max(axis=0)
    fewest = np.maximum(least - 12 * np.sqrt(least), 0)
    return fewest.astype(np.int64), (most + 12 * np.sqrt(most) + 25).astype(np.int64)


class _Read(NamedTuple):
    """Rising counts, with `[count][row]` their chances, and `[i][row]` those of the first and last `i`."""

    counts: Floats
    chances: Floats
    first: Floats
    last: Floats


class Trellis:
    """Convolves the reads for each row of `means`. A node is a partial sum that can still go either way.

    It is exact while there are at most `nodes` of those, and `classes` likely counts in a read. Beyond that,
    neighbours are merged. The last read is never merged.
    """

    def __init__(self, means: Floats, limits: Limits, nodes: int, classes: int) -> None:
        self._limits, self._nodes = limits, nodes
        self._classes = []  # for each read: the fewest arrivals, the classes from there on, their counts
        for read, (fewest, most) in enumerate(zip(*arrival_range(means), strict=True)):
            arrivals = np.arange(fewest, most + 1)
            counts = (
                arrivals & limits.highest_count if limits.wraps else arrivals.clip(max=limits.highest_count)
            )
            groups = counts if read == means.shape[1] - 1 else _grouped(counts, classes)
            _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
            self._classes.append((fewest, members, np.bincount(members, counts) / sizes))
        rows = max(_MOST_KEPT // sum(len(counts) for _, _, counts in self._classes), 1)
        self._parts = np.array_split(means, -(-len(means) // min(rows, _ROWS_AT_ONCE)))
        self._kept = list(map(self._reads, self._parts)) if len(means) <= rows else None

    def __call__(self, weights: Floats, threshold: float) -> Floats:
        """`[decision][row]`. Each of the two is summed on its own, so both keep their digits."""
        sure, parts = self._sure_sums(weights, threshold), self._kept or map(self._reads, self._parts)
        return np.hstack([self._convolve(reads, weights, threshold, sure) for reads in parts])

    def _reads(self, means: Floats) -> list[_Read]:
        from .trellis_kernel import class_chances

        reads = []
        for column, (fewest, members, counts) in zip(means.T.copy(), self._classes, strict=True):
            chances = class_chances(column, fewest, members, len(counts))
            reads.append(_Read(counts, chances, _running(chances), _running(chances[::-1])))
        return reads

    def _sure_sums(self, weights: Floats, threshold: float) -> list[tuple[float, float]]:
        """After each read, before saturation: the sum up to which 0 is certain, and that above which 1 is."""
        lowest, highest = self._limits.lowest_sum, self._limits.highest_sum
        sure, bounds = [], (threshold, threshold)
        for weight, (_, _, counts) in zip(weights[::-1], self._classes[::-1], strict=True):
            zero, one = (math.inf if at >= highest else -math.inf if at < lowest else at for at in bounds)
            sure.append((zero, one))
            least, most = sorted((weight * counts[0], weight * counts[-1]))
            bounds = (zero - most, one - least)
        return sure[::-1]

    def _convolve(
        self, reads: list[_Read], weights: Floats, threshold: float, sure: list[tuple[float, float]]
    ) -> Floats:
        from .trellis_kernel import advance

        rows, span = (
            reads[0].chances.shape[1],
            (float(self._limits.lowest_sum), float(self._limits.highest_sum)),
        )
        decided, sums, mass = np.zeros((2, rows)), np.zeros(1), np.ones((1, rows))
        for number, (weight, (counts, chances, first, last)) in enumerate(zip(weights, reads, strict=True)):
            if weight < 0:
                counts, chances, first, last = counts[::-1], chances[::-1].copy(), last, first
            added = weight * counts
            starts, stops = (added.searchsorted(bound - sums, "right") for bound in sure[number])
            decided[0] += np.einsum("nr,nr->r", mass, first[starts])
            decided[1] += np.einsum("nr,nr->r", mass, last[len(added) - stops])
            live = starts < stops
            if not live.any():
                break
            least = max((sums[live] + added[starts[live]]).min(), span[0])
            most = min((sums[live] + added[stops[live] - 1]).max(), span[1])
            if number == len(reads) - 2:  # exact: all that matters is the count that the last read then needs
                width = abs(weights[-1])
                origin = threshold + math.floor((min(least, most) - threshold) / width) * width
            else:
                bins = _FINE_BINS if (stops - starts).sum() <= self._nodes else self._nodes
                width = max((most - least) / bins, 1e-100)
                origin = least - width / 2
            bins = max(int((most - origin) / width), 0) + 1
            sums, mass = advance(sums, mass, added, chances, starts, stops, *span, origin, width, bins)
        return decided


def _running(chances: Floats) -> Floats:
    return np.vstack([np.zeros_like(chances[0]), chances.cumsum(axis=0)])


def _grouped(counts: np.ndarray, classes: int) -> np.ndarray:
    """Groups as wide as a fixed share of the Poisson spread. A full counter stays on its own."""
    if np.ptp(counts) < classes:
        return counts
    roots = np.sqrt(counts)
    return np.floor((roots - roots.max()) / np.ptp(roots) * classes)
