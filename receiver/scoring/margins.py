"""How clear of the thresholds a packet's sums were."""

from collections.abc import Sequence

import numpy as np

from nanorx.golden.arrays import Floats, Integers

from ..table import HALF_STEP, Table

_PERCENTILE = 10
_MARGIN_OF_NOISE = 0.19  # of Gaussian sums that are centred on a threshold
_BELOW_THE_LOWEST = 0.8


def distances(table: Table, sums: Integers, states: Integers) -> Floats:
    """From each sum to the nearest threshold that parts two symbols.

    They are in counts, since each state's weights have their own scale.
    """
    parts_symbols = np.diff(table.symbols) != 0
    parts_symbols |= ~parts_symbols.any(axis=1, keepdims=True)
    gaps = np.abs(sums[:, None] - HALF_STEP - table.threshold_rows[states])
    nearest = gaps.min(axis=1, where=parts_symbols[states], initial=np.inf)
    return nearest / np.linalg.norm(table.weights, axis=1).clip(1)[states]


def margin_of(distances: Sequence[float]) -> float:
    """A low percentile over the median: 1 if all symbols are equally clear, whatever the gain is."""
    low, usual = np.percentile(distances, [_PERCENTILE, 50])
    return float(low / usual)


def doubtful_below(trained: Sequence[float]) -> float:
    """A third of the way from noise to the usual margin of the `trained` packets, and under all of them."""
    between = _MARGIN_OF_NOISE + (float(np.median(trained)) - _MARGIN_OF_NOISE) / 3
    return round(min(between, _BELOW_THE_LOWEST * min(trained)), 2)
