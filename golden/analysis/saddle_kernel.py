"""The compiled root search of the saddle-point approximation."""

import math

import numpy as np

from nanorx.support.jit import kernel

from ..arrays import Floats

_MOST_STEPS = 400
_MOST_LOG_MEAN = 200.0  # of a tilted mean: beyond any root, and far from overflow


@kernel
def upper_tail(weights: Floats, threshold: float, means: Floats) -> float:
    """`exp(Ψ) / sqrt(2π Ψ'')` at the positive root of `Ψ'`, with `Ψ(ζ) = Σ λ (exp(ζ A) - 1) - ζ τ - ln ζ`.

    NaN if the search for the root does not converge.
    """
    live = (means > 0) & (weights != 0)
    weights, means = weights[live], means[live]
    if threshold >= 0 and not np.any(weights > 0):
        return 0.0
    logs, low, high = np.log(means), 0.0, np.inf
    for read in range(len(weights)):
        if weights[read] > 0:
            high = min(high, (_MOST_LOG_MEAN - logs[read]) / weights[read])
    root, last_step = min(1 / math.sqrt((means * weights**2).sum() + 1e-100), high / 2), np.inf
    for _ in range(_MOST_STEPS):
        tilted = np.exp(logs + root * weights)
        slope = (tilted * weights).sum() - threshold - 1 / root
        curvature = (tilted * weights**2).sum() + 1 / root**2
        if slope * slope < 1e-14 * curvature:
            exponent = (tilted - means).sum() - root * threshold
            return math.exp(exponent) / (root * math.sqrt(2 * math.pi * curvature))
        # Ψ' rises with ζ. On an exponential, Newton's steps leap from below and crawl from above.
        low, high = (root, high) if slope < 0 else (low, root)
        target = root - slope / curvature
        if not (low < target < min(high, 2 * root) and abs(target - root) < last_step / 2):
            target = min((low + high) / 2, 2 * root)
        last_step, root = abs(target - root), target
    return np.nan


@kernel
def decide(weights: Floats, threshold: float, means: Floats) -> Floats:
    decided = np.empty((2, len(means)))
    for row in range(len(means)):
        # The approximation is for the tail away from the mean. The lower one is the upper one of -Z.
        rare = 1 if (weights * means[row]).sum() <= threshold else 0
        sign = 2 * rare - 1
        tail = upper_tail(sign * weights, sign * threshold, means[row])
        if tail > 1:
            tail = 1.0
        decided[rare, row], decided[1 - rare, row] = tail, 1 - tail
    return decided
