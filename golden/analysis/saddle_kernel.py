"""The compiled root search of the saddle-point approximation."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import kernel


@kernel
def upper_tail(weights: Floats, threshold: float, means: Floats) -> float:
    """`exp(Ψ) / sqrt(2π Ψ'')` at the positive root of `Ψ'`, with `Ψ(ζ) = Σ λ (exp(ζ A) - 1) - ζ τ - ln ζ`."""
    live = (means > 0) & (weights != 0)
    weights, means = weights[live], means[live]
    if threshold >= 0 and not np.any(weights > 0):
        return 0.0
    # Ψ' rises with ζ. Newton's steps are kept inside a bracket, since exp() throws them far.
    low, high = 0.0, 600 / weights.max() if np.any(weights > 0) else np.inf
    root = min(1 / math.sqrt((means * weights**2).sum() + 1e-300), high / 2)
    for _ in range(200):
        tilted = means * np.exp(root * weights)
        slope = (tilted * weights).sum() - threshold - 1 / root
        curvature = (tilted * weights**2).sum() + 1 / root**2
        if slope * slope < 1e-14 * curvature:
            break
        low, high = (root, high) if slope < 0 else (low, root)
        step = root - slope / curvature
        root = step if low < step < min(high, 2 * root) else min((low + high) / 2, 2 * root)
    return math.exp((tilted - means).sum() - root * threshold) / (root * math.sqrt(2 * math.pi * curvature))


@kernel
def decide(weights: Floats, threshold: float, means: Floats) -> Floats:
    decided = np.empty((2, len(means)))
    for row in range(len(means)):
        # The approximation is for the tail away from the mean. The lower one is the upper one of -Z.
        rare = 1 if (weights * means[row]).sum() <= threshold else 0
        sign = 2 * rare - 1
        tail = min(upper_tail(sign * weights, sign * threshold, means[row]), 1.0)
        decided[rare, row], decided[1 - rare, row] = tail, 1 - tail
    return decided
