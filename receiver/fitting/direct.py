"""Signed weights and a threshold for each state, trained on the bits with no model of the channel."""

from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Floats

from ..architecture import Architecture
from ..table import Table
from .training import Training

_SCALES = np.linspace(1.0, 0.6, 33)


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


RECIPES = [
    Recipe(ridge, pooling, drift)
    for drift in (False, True)
    for pooling in (100.0, 10.0)
    for ridge in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
]


def train_directly(training: Training, sizes: Architecture, recipe: Recipe) -> Table:
    """Least squares. The pooled threshold is linear in the state's bits, so an unseen state has one too."""
    gains = (0.5, 1.0, 2.0) if recipe.drift else (1.0,)
    counts = np.vstack([gain * training.counts.clip(max=sizes.count.highest) for gain in gains])
    states, targets = (
        np.tile(training.states(sizes.memory_bits), len(gains)),
        np.tile(training.bits - 0.5, len(gains)),
    )
    state_bits = np.arange(sizes.states)[:, None] >> np.arange(sizes.memory_bits) & 1
    pooled = np.column_stack([np.ones(sizes.states), state_bits])

    # Take out what the state explains. What is left decides the weights.
    known = pooled[states]
    explain = np.linalg.solve(
        known.T @ known + 1e-6 * np.eye(known.shape[1]), known.T @ np.column_stack([counts, targets])
    )
    rest = np.column_stack([counts, targets]) - known @ explain
    gram, towards = rest[:, :-1].T @ rest[:, :-1], rest[:, :-1].T @ rest[:, -1]
    gram += np.eye(sizes.window) * (recipe.ridge * gram.diagonal().mean() + 1e-9)
    weights, worth = _rounded(np.linalg.solve(gram, towards), gram, towards, sizes)

    # The estimate of the bit is worth × sum + offset[state], and the threshold is where that is 0.
    offsets = pooled @ (explain[:, -1] - worth * explain[:, :-1] @ weights)
    misses = targets - worth * counts @ weights - offsets[states]
    visits = np.bincount(states, minlength=sizes.states)
    offsets += np.bincount(states, misses, sizes.states) / (visits + recipe.pooling * len(gains))
    thresholds = np.floor(np.clip(-offsets / worth, -(2.0**61), 2.0**61)).astype(np.int64)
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
