"""Taps and noise by non-negative Poisson regression."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import Link, Measured
from nanorx.golden.arrays import Floats

from ..architecture import Architecture
from .training import Training

MOST_TAPS = 64
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, MOST_TAPS)
_SYMBOLS_FOR_A_TAP = 6
_ROUNDS = 8
_POISSON_DISPERSION = (0.5, 2.0)
_LEAST_MEAN_TO_JUDGE = 0.5  # the variance of rarer counts is too uncertain
_FEWEST_READS_TO_JUDGE = 30
_SIGNIFICANCE = 0.001


@dataclass(frozen=True, eq=False)
class Response:
    """`taps[k][read]` as in `Link.taps`, and the `noise` in a read.

    `dispersion` is the variance of the counts about the fitted means, over those means: 1 for Poisson counts.
    It `is_even` unless it clearly differs between weak and strong reads, as under noise of a fixed size.
    """

    taps: Floats
    noise: float
    levels: tuple[float, float]
    dispersion: float
    is_even: bool = True

    @property
    def has_poisson_spread(self) -> bool:
        low, high = _POISSON_DISPERSION
        return low <= self.dispersion <= high and self.is_even

    def link(self, sizes: Architecture, slot_s: float) -> Link:
        """MCSK without delay never sees the slots between a type's own, so their taps are 0."""
        slots = np.pad(self.taps, ((0, 0), (0, sizes.types * sizes.reads - sizes.window))).reshape(
            -1, sizes.reads
        )
        noise_rate = self.noise * sizes.reads / slot_s
        return Link(
            Measured(slots), slot_s, self.levels, noise_rate, sizes.reads, sizes.modulation, sizes.delay
        )


def fit_response(training: Training, levels: tuple[float, float], length: int | None = None) -> Response:
    """Without a `length`, as many taps as Akaike's criterion supports."""
    if length is not None:
        return _fitted(training, levels, length)[0]
    fits = [
        _fitted(training, levels, each)
        for each in _LENGTHS
        if each <= max(len(training.bits) // _SYMBOLS_FOR_A_TAP, 1)
    ]
    scale = max(fits[-1][0].dispersion, 1e-9)
    best = min(fits, key=lambda each: -each[1] / scale + each[0].taps.size)[0]
    means = best.noise + _released(training, levels, len(best.taps)) @ best.taps
    return replace(best, is_even=_is_even(training.counts.ravel(), means.ravel()))


def _is_even(counts: Floats, means: Floats) -> bool:
    """Fisher's F test of the dispersions in the weakest and the strongest third of the reads."""
    from scipy.special import fdtrc

    order = np.argsort(means)
    order = order[means[order] >= _LEAST_MEAN_TO_JUDGE]
    third = len(order) // 3
    if third < _FEWEST_READS_TO_JUDGE:
        return True
    spreads = (counts[order] - means[order]) ** 2 / means[order]
    smaller, larger = sorted([spreads[:third].mean(), spreads[-third:].mean()])
    ratio = larger / max(smaller, 1e-9)
    return bool(ratio <= _POISSON_DISPERSION[1] or fdtrc(third, third, ratio) > _SIGNIFICANCE)


def _released(training: Training, levels: tuple[float, float], length: int) -> Floats:
    return np.array([*levels, 0.0])[training.earlier[:, :length]]


def _fitted(training: Training, levels: tuple[float, float], length: int) -> tuple[Response, float]:
    """The response and its log likelihood. One noise serves every read, so it is their intercepts' mean."""
    released = _released(training, levels, length)
    counts = training.counts.astype(float)
    with_noise = np.column_stack([np.ones(len(released)), released])
    noise = float(np.mean([_regress(with_noise, column, 0.0)[0] for column in counts.T]))
    noise = max(noise, 0.5 / counts.size)  # 0 would claim more than a finite recording can show
    taps = np.column_stack([_regress(released, column, noise) for column in counts.T])
    means = noise + released @ taps
    dispersion = ((counts - means) ** 2 / np.maximum(means, 0.05)).sum() / max(counts.size - taps.size - 1, 1)
    return Response(taps, noise, levels, float(dispersion)), float((counts * np.log(means) - means).sum())


def _regress(causes: Floats, counts: Floats, offset: float) -> Floats:
    """Fisher scoring: least squares weighted by 1 / mean, repeated, ends at the likelihood's maximum."""
    from scipy.optimize import nnls

    means = np.full(len(counts), counts.mean() + 0.05)
    for _ in range(_ROUNDS):
        weighted = causes / np.maximum(means, 0.05)[:, None]
        gram = weighted.T @ causes
        root = np.linalg.cholesky(gram + np.eye(len(gram)) * (1e-10 * gram.diagonal() + 1e-100))
        values = nnls(root.T, np.linalg.solve(root, weighted.T @ (counts - offset)), maxiter=100 * len(gram))[
            0
        ]
        means = offset + causes @ values
    return values
