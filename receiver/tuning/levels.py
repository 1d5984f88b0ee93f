"""The inner levels with which a receiver makes the fewest errors."""

import math
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, Link, golden_table
from nanorx.golden.arrays import Floats
from nanorx.golden.decoder import remembered_interference, remembered_symbols

from ..design import Design
from .robustness import corners
from .score import TINY, WORST_CASE_POWER

_DIGITS = 3  # of the distance between the outer levels
_WIDEST_GAP = 3.0  # the logarithm of a gap over the first is within this
_LEAST_VARIANCE = 0.1  # of a sum whose largest weight is 1


def best_levels(design: Design, tolerance: float) -> tuple[float, ...]:
    """The outer levels stay. The others are the best on a model that is smooth and quick."""
    from scipy.optimize import minimize

    link = design.link
    if len(link.levels) == 2:
        raise InputError(
            f"{design.path}: two levels have no inner ones to choose; give 4 or 8 in link.levels, "
            "or leave out --choose-levels"
        )
    memory_bits = design.golden.memory_bits
    first, last = link.levels[0], link.levels[-1]

    def levels_at(log_gaps: Floats) -> tuple[float, ...]:
        rises = np.cumsum(np.exp(np.r_[0, log_gaps]))
        return (first, *(first + (last - first) * rises[:-1] / rises[-1]).tolist(), last)

    def score(log_gaps: Floats) -> float:
        return _log_score(corners(replace(link, levels=levels_at(log_gaps)), tolerance), memory_bits)

    inner = len(link.levels) - 2
    found = minimize(score, np.zeros(inner), method="L-BFGS-B", bounds=[(-_WIDEST_GAP, _WIDEST_GAP)] * inner)
    ideal = levels_at(found.x)
    least_gap = float(np.abs(np.diff(ideal)).min())
    decimals = max(
        _DIGITS - 1 - math.floor(math.log10(abs(last - first))), 1 - math.floor(math.log10(least_gap))
    )
    return (first, *(round(level, decimals) for level in ideal[1:-1]), last)


def _log_score(links: list[Link], memory_bits: int) -> float:
    """For golden's weights on the first link, as one sum, with each threshold at its best for all links.

    Earlier decisions are taken to be right, and the sum to be Gaussian.
    """
    from scipy.special import log_ndtr, logsumexp

    weights = golden_table(links[0], memory_bits).finite_weight_rows.mean(axis=1)
    weights /= np.abs(weights).max(axis=1, keepdims=True).clip(TINY)
    means, spreads = np.array([_sums(link, weights, memory_bits) for link in links]).swapaxes(0, 1)
    # As far, in deviations, from the highest of one level as from the lowest of the next.
    lower, upper = means[..., :-1], means[..., 1:]
    below, above = spreads[..., :-1], spreads[..., 1:]
    balanced = (lower.max(axis=0) * above[0] + upper.min(axis=0) * below[0]) / (above[0] + below[0])
    tails = log_ndtr([(lower - balanced) / below, (balanced - upper) / above])
    return float(logsumexp(WORST_CASE_POWER * logsumexp(tails, axis=(0, 2, 3))) / WORST_CASE_POWER)


def _sums(link: Link, weights: Floats, memory_bits: int) -> tuple[Floats, Floats]:
    """The mean and the deviation of the sum, `[state][level]`."""
    known = remembered_symbols(link, memory_bits)
    taps = link.taps(max(link.memory_symbols, known + 1))
    unknown = np.vstack([taps[known + 1 :], link.later_taps()])
    of_later = link.mean_level * link.later_taps().sum(axis=0)
    interference = remembered_interference(link, memory_bits) + of_later
    counts = interference[:, None] + np.outer(link.levels, taps[0])
    of_unknown = np.var(link.levels) * np.einsum("sr,sr->s", weights @ (unknown.T @ unknown), weights)
    variances = np.einsum("slr,sr->sl", counts, weights**2) + of_unknown[:, None]
    return np.einsum("slr,sr->sl", counts, weights), np.sqrt(variances + _LEAST_VARIANCE)
