"""Signed weights and thresholds for each state, trained on the symbols with no model of the channel."""

from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Floats

from ..table import Table
from ..table.architecture import Architecture
from .training import Training, rising_shares

_SCALES = np.linspace(1.0, 0.6, 33)
_ROUNDS = 3


@dataclass(frozen=True)
class Recipe:
    """`ridge` shrinks the weights.

    A state's own threshold counts as much as the pooled one after `pooling` visits.

    With `drift`, training also sees each symbol at half and at twice the gain, which favours weights that
    follow the shape of a pulse and not its size.
    """

    ridge: float
    pooling: float
    drift: bool


RIDGES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
RECIPES = [
    Recipe(ridge, pooling, drift) for drift in (False, True) for pooling in (100.0, 10.0) for ridge in RIDGES
]


def level_shares(training: Training, sizes: Architecture) -> Floats:
    """Where each level lies, from 0 for the first to 1 for the last.

    Least squares estimates each symbol's share, and each level then moves to the mean of its estimates.
    """
    shares = np.linspace(0, 1, sizes.levels)
    if sizes.levels == 2:
        return shares
    counts = training.counts.clip(max=sizes.count.highest)
    states = training.states(sizes.memory_bits)
    visits = np.bincount(training.symbols, minlength=sizes.levels)
    seen = np.flatnonzero(visits)
    for _ in range(_ROUNDS):
        causes = np.column_stack([counts, _pooled(sizes, shares)[states]])
        estimates = causes @ np.linalg.lstsq(causes, shares[training.symbols])[0]
        means = np.bincount(training.symbols, estimates)[seen] / visits[seen]
        shares = rising_shares(np.interp(np.arange(sizes.levels), seen, means))
    return shares


def _pooled(sizes: Architecture, shares: Floats) -> Floats:
    """`[state][cause]`: a constant, and the share of each symbol that the state remembers."""
    places = np.arange(0, sizes.memory_bits, sizes.bits_per_symbol)
    remembered = (np.arange(sizes.states)[:, None] >> places) % sizes.levels
    return np.column_stack([np.ones(sizes.states), shares[remembered]])


def train_directly(training: Training, sizes: Architecture, recipe: Recipe, shares: Floats) -> Table:
    """Least squares for the `level_shares`.

    The pooled thresholds are linear in the state's symbols, so an unseen state has them too.
    """
    gains = (0.5, 1.0, 2.0) if recipe.drift else (1.0,)
    counts = np.vstack([gain * training.counts.clip(max=sizes.count.highest) for gain in gains])
    states = np.tile(training.states(sizes.memory_bits), len(gains))
    centred = shares - shares.mean()
    targets = np.tile(centred[training.symbols], len(gains))
    pooled = _pooled(sizes, shares)

    # Take out what the state explains. What is left decides the weights.
    known = pooled[states]
    explain = np.linalg.solve(
        known.T @ known + 1e-6 * np.eye(known.shape[1]), known.T @ np.column_stack([counts, targets])
    )
    rest = np.column_stack([counts, targets]) - known @ explain
    gram, towards = rest[:, :-1].T @ rest[:, :-1], rest[:, :-1].T @ rest[:, -1]
    gram += np.eye(sizes.window) * (recipe.ridge * gram.diagonal().mean() + 1e-9)
    weights, worth = _rounded(np.linalg.solve(gram, towards), gram, towards, sizes)

    # The estimate of the target is worth × sum + offset[state].
    offsets = pooled @ (explain[:, -1] - worth * explain[:, :-1] @ weights)
    misses = targets - worth * counts @ weights - offsets[states]
    visits = np.bincount(states, minlength=sizes.states)
    offsets += np.bincount(states, misses, sizes.states) / (visits + recipe.pooling * len(gains))

    # Least squares shrinks its estimates towards 0, so the points midway between the levels shrink too.
    shrinkage = max(1 - misses @ targets / max(targets @ targets, 1e-300), 0.0)
    midway = shrinkage * (centred[1:] + centred[:-1]) / 2
    thresholds = np.floor(np.clip((midway - offsets[:, None]) / worth, -(2.0**61), 2.0**61)).astype(np.int64)
    return Table(
        sizes,
        np.tile(weights, (sizes.states, 1)),
        thresholds.clip(sizes.accumulator.lowest, sizes.accumulator.highest),
    )


def _rounded(ideal: Floats, gram: Floats, towards: Floats, sizes: Architecture) -> tuple[Floats, float]:
    """The whole weights that fit best, and what one unit of their sum is worth.

    Weights of mixed sign nearly cancel, so the luck of rounding matters, and several scales are tried.
    """
    top = 1 if sizes.window == 1 else max(sizes.weight.highest, 1)
    choices = np.round(np.outer(_SCALES, ideal) * top / max(np.abs(ideal).max(), 1e-300))
    choices = choices.clip(sizes.weight.lowest, sizes.weight.highest)
    agreement, size = choices @ towards, np.einsum("cq,qr,cr->c", choices, gram, choices) + 1e-300
    best = np.argmax(agreement * np.abs(agreement) / size)
    return choices[best], max(float(agreement[best] / size[best]), 1e-30)
