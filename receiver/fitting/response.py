"""Taps, noise and levels by non-negative Poisson regression."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import Link, Measured
from nanorx.golden.arrays import Floats

from ..captures.recording import reads_in_row
from ..table.architecture import Architecture
from .training import Training, rising_shares

MOST_TAPS = 64
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, MOST_TAPS)
_SYMBOLS_FOR_A_TAP = 6
_ROUNDS = 8
_LEVEL_ROUNDS = 2
_DIGITS = 8  # of a fitted level
_ROUGH_TAPS = 8
_HIGHEST_FLOOR = 0.99  # the smallest level over the largest
_EVIDENCE_FOR_A_FLOOR = 10.83  # the 99.9th percentile of chi-squared with one degree of freedom
_POISSON_DISPERSION = (0.5, 2.0)
_LEAST_MEAN_TO_JUDGE = 0.5  # the variance of rarer counts is too uncertain
_FEWEST_READS_TO_JUDGE = 30
_SIGNIFICANCE = 0.001


@dataclass(frozen=True, eq=False)
class Response:
    """`taps[k][read]` as in `Link.taps` without look-ahead, and the `noise` in a read.

    `dispersion` is the variance of the counts about the fitted means, over those means: 1 for Poisson counts.
    It `is_even` unless it clearly differs between weak and strong reads, as under noise of a fixed size.
    The `levels` had to be put in order unless they `are_in_order`.
    """

    taps: Floats
    noise: float
    levels: tuple[float, ...]
    dispersion: float
    is_even: bool = True
    are_in_order: bool = True

    @property
    def has_poisson_spread(self) -> bool:
        low, high = _POISSON_DISPERSION
        return low <= self.dispersion <= high and self.is_even

    def link(self, sizes: Architecture, slot_s: float) -> Link:
        """MCSK without delay never sees the slots between a type's own, so their taps are 0."""
        unseen = sizes.types * sizes.reads - reads_in_row(sizes)
        slots = np.pad(self.taps, ((0, 0), (0, unseen))).reshape(-1, sizes.reads)
        noise_rate = self.noise * sizes.reads / slot_s
        return Link(
            Measured(slots), slot_s, self.levels, noise_rate, sizes.reads, sizes.modulation, sizes.delay
        )


def fit_response(training: Training, levels: tuple[float, ...], length: int | None = None) -> Response:
    """Without a `length`, as many taps as Akaike's criterion supports. More than two `levels` are fitted."""
    are_in_order = True
    if len(levels) > 2:
        ends = sorted((levels[0], levels[-1]))
        if length is None:
            # Wrong levels hide small taps, so the levels get a first fit before the length is chosen.
            rough_length = min(_ROUGH_TAPS, _most_taps(training))
            even = np.linspace(0, ends[1], len(levels)).tolist()
            start = max(
                map(tuple, (even, even[::-1])), key=lambda each: _fitted(training, each, rough_length)[1]
            )
            levels, _ = _fitted_levels(training, start, ends, rough_length)
        taps = length or len(_best_length(training, levels).taps)
        levels, are_in_order = _fitted_levels(training, levels, ends, taps)
    response = _fitted(training, levels, length)[0] if length else _best_length(training, levels)
    return replace(response, are_in_order=are_in_order)


def _fitted_levels(
    training: Training, levels: tuple[float, ...], ends: list[float], length: int
) -> tuple[tuple[float, ...], bool]:
    """Fit the taps and the levels in turn, from `levels`. Also says if they came out in order.

    Counts show only the product of the two, so the larger of the `ends` stays. The smaller is hard
    to tell from noise, and stays too, unless a likelihood ratio test rejects it.
    """
    direction = 1 if levels[0] < levels[-1] else -1
    bottom, top = ends

    def spread(shares: Floats, lowest: float) -> tuple[float, ...]:
        inner = [float(f"{lowest + share * (top - lowest):.{_DIGITS}g}") for share in shares[1:-1]]
        return (lowest, *inner, top)[::direction]

    free = spread(rising_shares(np.array(levels[::direction])), 0.0)
    for _ in range(_LEVEL_ROUNDS):
        taps = _with_own_noise(training, free, length)[1:]
        by_level = [
            ((training.earlier[:, :length] == symbol) @ taps).ravel() for symbol in range(len(levels))
        ]
        causes = np.column_stack([np.ones(training.counts.size), *by_level])
        found = _regress(causes, training.counts.ravel().astype(float), 0.0)[1:][::direction]
        shares = rising_shares(found)
        floor = min(found[0] / found[-1], _HIGHEST_FLOOR) if found[-1] > 0 else 0.0
        free = spread(shares, float(f"{top * floor:.{_DIGITS}g}"))
    kept = spread(shares, bottom)
    response, likelihood = _fitted(training, free, length)
    evidence = 2 * (likelihood - _fitted(training, kept, length)[1])
    is_rejected = evidence > _EVIDENCE_FOR_A_FLOOR * response.dispersion
    return free if is_rejected else kept, bool(np.all(np.diff(found) > 0))


def _most_taps(training: Training) -> int:
    return max(len(training.symbols) // _SYMBOLS_FOR_A_TAP, 1)


def _best_length(training: Training, levels: tuple[float, ...]) -> Response:
    fits = [_fitted(training, levels, each) for each in _LENGTHS if each <= _most_taps(training)]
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


def _released(training: Training, levels: tuple[float, ...], length: int) -> Floats:
    return np.array([*levels, 0.0])[training.earlier[:, :length]]


def _with_own_noise(training: Training, levels: tuple[float, ...], length: int) -> Floats:
    """A row with a noise for each read, then the taps. A wrong smallest level does not bend their shape."""
    released = _released(training, levels, length)
    causes = np.column_stack([np.ones(len(released)), released])
    return np.column_stack([_regress(causes, column, 0.0) for column in training.counts.astype(float).T])


def _fitted(training: Training, levels: tuple[float, ...], length: int) -> tuple[Response, float]:
    """The response and its log likelihood. One noise serves every read, so it is their intercepts' mean."""
    released = _released(training, levels, length)
    counts = training.counts.astype(float)
    noise = float(np.mean(_with_own_noise(training, levels, length)[0]))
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
        targets = np.linalg.solve(root, weighted.T @ (counts - offset))
        values, _ = nnls(root.T, targets, maxiter=100 * len(gram))
        means = offset + causes @ values
    return values
