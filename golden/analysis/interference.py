"""The interference of earlier symbols, as the few vectors of means that the analysis works on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats
from ..link import Link

_SPREAD_SYMBOLS_ONE_BY_ONE = 8


@dataclass(frozen=True, eq=False)
class Older:
    """Noise and the symbols beyond a history: `means[node][read]`, each with the chance `weights[node]`.

    From one symbol to the next the node stays with the chance `persistence`. `neglected` is the spread in
    other directions than that of the nodes, as a share of the Poisson variance.
    """

    means: Floats
    weights: Floats
    persistence: float
    neglected: float


class Interference:
    """`age` is how many symbols of this type came before in the packet, or None in the steady state."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.taps = link.taps(link.memory_symbols + 1)
        self.tail = cache(link.tail)
        self.longest = int(np.flatnonzero(self.taps.any(axis=1)).max(initial=0))
        self.swing = (link.levels[1] - link.levels[0]) / 2
        quiet = link.noise + min(link.levels) * self.taps[0] + link.mean_level * self.tail(1)
        self.poisson_spread = np.sqrt(quiet + 1)

    def of_bits(self, first: int, stop: int) -> Floats:
        """What the symbols from `first` to before `stop` add, for each pattern of them, newest in bit 0."""
        means = np.zeros((1, self.link.window))
        for row in self.taps[first:stop]:
            means = np.vstack([means + level * row for level in self.link.levels])
        return means

    def spread(self, first: int) -> float:
        """The standard deviation that symbols from `first` on cause, in Poisson standard deviations."""
        return float(np.linalg.norm(self.swing * self.taps[first:] / self.poisson_spread))

    def mean(self, first: int, age: int | None) -> Floats:
        """Noise, and the symbols from `first` on at the mean level."""
        absent = 0.0 if age is None else self.tail(max(age + 1, first))
        return self.link.noise + self.link.mean_level * np.maximum(self.tail(first) - absent, 0)

    def older(self, first: int, age: int | None, nodes: int) -> Older:
        """A Gauss quadrature of the symbols from `first` on, along the direction in which they vary most."""
        mean, stop = self.mean(first, age), None if age is None else age + 1
        rows = self.swing * self.taps[first:stop] / self.poisson_spread
        if not np.any(np.abs(rows) > 1e-9):
            return Older(mean[None], np.ones(1), 1.0, 0.0)
        variances, directions = np.linalg.eigh(rows.T @ rows)
        sizes = rows @ directions[:, -1]
        places, weights = _quadrature(sizes, nodes)
        means = np.maximum(mean + np.outer(places, directions[:, -1] * self.poisson_spread), 0)
        # Correlation with the last symbol's interference. It exceeds 1 for a tail that falls smoothly.
        before = self.swing * self.taps[first - 1 :][: len(rows)] / self.poisson_spread @ directions[:, -1]
        persistence = float(np.clip(before @ sizes / (sizes @ sizes), 0, 1))
        return Older(means, weights, persistence, float(variances[:-1].max(initial=0)))

    def stretches(self, exact: int, growth: float) -> Iterator[tuple[int | None, Floats]]:
        """Cut a packet into stretches of nearly equal interference, the first `exact + 1` of one symbol.

        Yields the age in the middle of each, and each of its symbols' share of the packet.
        """
        symbols, types = self.link.packet_symbols, self.link.types
        if symbols is None:
            yield None, np.ones(1)
            return
        shares, start = np.bincount(np.arange(symbols) // types) / symbols, 0
        while start < len(shares):
            length = 1 if start <= exact else 2 * math.floor(start * growth / 2) + 1
            stretch = shares[start : start + length]
            yield start + len(stretch) // 2, stretch
            start += length


def _quadrature(sizes: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Places and weights for the sum of `± sizes`. Its many small terms are taken as Gaussian."""
    sizes = np.sort(np.abs(sizes))[::-1]
    places, weights = np.polynomial.hermite_e.hermegauss(nodes)
    places = places * np.linalg.norm(sizes[_SPREAD_SYMBOLS_ONE_BY_ONE:])
    for size in sizes[:_SPREAD_SYMBOLS_ONE_BY_ONE]:
        places, weights = np.r_[places - size, places + size], np.r_[weights, weights]

    # Lanczos's recurrence gives the matrix whose eigenvalues are the nodes (Golub and Welsch).
    basis = [np.sqrt(weights / weights.sum())]
    while len(basis) < nodes:
        vector, known = places * basis[-1], np.array(basis)
        for _ in range(2):
            vector -= known.T @ (known @ vector)
        if np.linalg.norm(vector) < 1e-7 * sizes[0]:  # the sum has no more values than this
            break
        basis.append(vector / np.linalg.norm(vector))
    known = np.array(basis)
    values, vectors = np.linalg.eigh(known @ (places * known).T)
    return values, vectors[0] ** 2
