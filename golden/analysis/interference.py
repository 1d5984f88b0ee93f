"""The interference of earlier symbols, as the few vectors of means that the analysis works on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import Floats, Integers
from ..link import Link
from ..symbols import bits_in_symbol
from .result import TooLargeError

_BITS_AT_ONCE = 8
_FEWEST_SYMBOLS_ONE_BY_ONE = 8
_GAUSSIAN_SIZE = 0.05  # in Poisson deviations: symbols that add less are summed as a Gaussian
_MOST_SYMBOLS_ONE_BY_ONE = 256
_CORRELATED_LAGS = 8
_LEAST_MEAN = 1e-30


@dataclass(frozen=True, eq=False)
class Older:
    """Noise and the symbols beyond a history: `means[node][read]`, each with the chance `weights[node]`.

    From one symbol to the next the node stays with the chance `persistence`, and `misfit` is how far
    the true correlation in time lies from that model's. `neglected` is the spread in other directions than
    that of the nodes, as a share of the Poisson variance.
    """

    means: Floats
    weights: Floats
    neglected: float = 0.0
    persistence: float = 1.0
    misfit: float = 0.0


class Interference:
    """`age` is how many symbols of this type came before in the packet, or None in the steady state."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.taps = link.taps(link.memory_symbols + 1)
        self.tail = cache(link.tail)
        self.longest = int(np.flatnonzero(self.taps.any(axis=1)).max(initial=0))
        self.ahead = len(link.later_taps())
        span = link.levels[-1] - link.levels[0]
        shares = (np.array(link.levels) - link.levels[0]) / span
        # The levels' standard deviation, negative if they fall, and their distances from the mean in it.
        self.swing = span * float(shares.std())
        self._standard_levels = (shares - shares.mean()) / shares.std()
        quiet = link.noise + min(link.levels) * self.taps[0] + link.mean_level * self.tail(1)
        # The change of a mean that matters. Under one molecule, chances go as powers of the mean itself.
        self.poisson_spread = np.minimum(np.sqrt(quiet + 1), quiet + _LEAST_MEAN)
        self.sizes = self._sizes(self.taps)

    def of_bits(self, first: int, stop: int) -> Floats:
        """What the symbols from `first` to before `stop` add, for each pattern, newest in the low bits."""
        return self.of_taps(self.taps[first:stop])

    def of_later(self, age: int | None) -> Floats:
        """What the later symbols add, for each pattern of them, newest in the low bits."""
        return self.of_taps(self._later_taps(age)[::-1])

    def of_taps(self, rows: Floats) -> Floats:
        """What symbols with these `rows` of taps add, for each pattern, the first row's in the low bits."""
        means = np.zeros((1, self.link.window))
        for row in rows:
            means = np.vstack([means + level * row for level in self.link.levels])
        return means

    def spread(self, first: int) -> float:
        """The standard deviation that symbols from `first` on cause, in Poisson standard deviations."""
        return float(np.linalg.norm(self.sizes[first:]))

    def mean(self, first: int, age: int | None) -> Floats:
        """Noise, and the symbols from `first` on at the mean level."""
        absent = 0.0 if age is None else self.tail(max(age + 1, first))
        return self.link.noise + self.link.mean_level * np.maximum(self.tail(first) - absent, 0)

    def older(self, first: int, age: int | None, nodes: int) -> Older:
        """A Gauss quadrature of the symbols from `first` on, along the direction in which they vary most."""
        lags = self._lags(first, age)
        older, direction = self._spread_about(self.mean(first, age), self.taps[lags], nodes)
        if direction is None:
            return older
        # Correlations with earlier symbols' interference. They exceed 1 for a tail that falls smoothly.
        sizes = self.sizes @ direction
        steps = np.arange(1, min(first, _CORRELATED_LAGS) + 1)
        own = sizes[lags]
        correlations = np.clip(sizes[lags - steps[:, None]] @ own / (own @ own), 0, 1)
        persistence = float(correlations[0])
        misfit = float(np.abs(correlations - persistence**steps).max())
        return replace(older, persistence=persistence, misfit=misfit)

    def strongest(self, count: int, age: int | None, nodes: int) -> tuple[Floats, Older]:
        """The taps of up to `count` symbols that interfere most, and a quadrature of all the others."""
        rows = self._by_strength(age)
        mean = self.mean(len(self.taps), age) + self.link.mean_level * rows[count:].sum(axis=0)
        return rows[:count], self._spread_about(mean, rows[count:], nodes)[0]

    def variance_beyond_strongest(self, count: int) -> float:
        """What all but the `count` strongest symbols cause, in Poisson variances."""
        return float((self._sizes(self._by_strength(None)[count:]) ** 2).sum())

    def _by_strength(self, age: int | None) -> Floats:
        """The taps of every other symbol that reaches the reads, earlier or later, the strongest first."""
        rows = np.vstack([self.taps[self._lags(1, age)], self._later_taps(age)])
        rows = rows[rows.any(axis=1)]
        return rows[np.argsort(-np.linalg.norm(self._sizes(rows), axis=1), kind="stable")]

    def _sizes(self, rows: Floats) -> Floats:
        """How far symbols with these `rows` of taps move each read from its mean, in Poisson deviations."""
        return self.swing * rows / self.poisson_spread

    def _later_taps(self, age: int | None) -> Floats:
        """Nothing is released after a packet's end."""
        rows = self.link.later_taps()
        if age is not None and self.link.packet_symbols:
            of_this_type, odd = divmod(self.link.packet_symbols, self.link.types)
            if odd and len(rows):
                raise TooLargeError(
                    "the next symbol of a type reaches these reads, and the analysis cannot follow that "
                    "in an MCSK packet of odd length"
                )
            rows[of_this_type - 1 - age :] = 0
        return rows

    def _lags(self, first: int, age: int | None) -> Integers:
        return np.arange(first, len(self.taps) if age is None else min(age + 1, len(self.taps)))

    def _spread_about(self, mean: Floats, taps: Floats, nodes: int) -> tuple[Older, Floats | None]:
        """The quadrature of the symbols with these `taps`, and its direction if they vary at all."""
        rows = self._sizes(taps)
        if not np.any(np.abs(rows) > 1e-9):
            return Older(mean[None], np.ones(1)), None
        variances, directions = np.linalg.eigh(rows.T @ rows)
        direction = directions[:, -1]
        places, weights = _quadrature(rows @ direction, self._standard_levels, nodes)
        means = np.maximum(mean + np.outer(places, direction * self.poisson_spread), 0)
        return Older(means, weights, neglected=float(variances[:-1].max(initial=0))), direction

    def stretch_count(self, growth: float) -> int:
        return sum(1 for _ in self.stretches(0, growth))

    def stretches(self, exact: int, growth: float) -> Iterator[tuple[int | None, Floats]]:
        """Cut a packet into stretches of nearly equal interference, the first `exact + 1` of one symbol.

        Yields the age in the middle of each, and each of its symbols' share of the packet. The symbols that
        look ahead past the packet's end are stretches of their own too.
        """
        symbols = self.link.packet_symbols
        if symbols is None:
            yield None, np.ones(1)
            return
        shares = np.bincount(np.arange(symbols) // self.link.types) / symbols
        start = 0
        while start < len(shares):
            length = 1 if start <= exact else 2 * math.floor(start * growth / 2) + 1
            length = min(length, max(len(shares) - self.ahead - start, 1))
            stretch = shares[start : start + length]
            yield start + len(stretch) // 2, stretch
            start += length


def _quadrature(sizes: Floats, values: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Places and weights for the sum of `sizes`, each times one of `values`, whose variance is 1.

    Its many small terms are taken as Gaussian.
    """
    sizes = sizes[np.argsort(np.abs(sizes))[::-1]]
    large = np.count_nonzero(np.abs(sizes) > _GAUSSIAN_SIZE)
    notable = int(np.clip(large, _FEWEST_SYMBOLS_ONE_BY_ONE, _MOST_SYMBOLS_ONE_BY_ONE))
    at_once = _BITS_AT_ONCE // bits_in_symbol(len(values))
    places, weights = np.polynomial.hermite_e.hermegauss(nodes)
    places = places * np.linalg.norm(sizes[notable:])
    # A quadrature depends only on the moments that it keeps, so reducing on the way loses nothing.
    for group in np.split(sizes[:notable], range(at_once, notable, at_once)):
        for size in group:
            places = (np.sort(size * values)[:, None] + places).ravel()
            weights = np.tile(weights, len(values))
        places, weights = _reduced(places, weights, nodes, 1e-7 * abs(sizes[0]))
    return places, weights


def _reduced(places: Floats, weights: Floats, nodes: int, resolution: float) -> tuple[Floats, Floats]:
    """Lanczos's recurrence gives the matrix whose eigenvalues are the nodes (Golub and Welsch)."""
    basis = [np.sqrt(weights / weights.sum())]
    while len(basis) < nodes:
        vector, known = places * basis[-1], np.array(basis)
        for _ in range(2):
            vector -= known.T @ (known @ vector)
        if np.linalg.norm(vector) < resolution:  # the sum has no more values than this
            break
        basis.append(vector / np.linalg.norm(vector))
    known = np.array(basis)
    values, vectors = np.linalg.eigh(known @ (places * known).T)
    return values, vectors[0] ** 2
