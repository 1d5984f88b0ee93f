"""Tables for exact Poisson sampling.

Independent Poisson variables add, so a mean is split into a multiple of `COARSE`, a multiple of `1 / FINE`,
and a small remainder. The first two are drawn by inverting a tabulated distribution. The remainders of all
reads are laid end to end under one unit-rate Poisson stream, which seldom has an event.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Floats, Integers

FINE = 16
COARSE = 32
COARSE_ROWS = 128
CELL_BITS = 9


class SamplerTables(NamedTuple):
    """Fine rows, then coarse rows. The unit interval is cut into equal cells.

    `cells[row][cell]` is the count if the whole cell has one, and otherwise the complement of its lowest
    count. `cumulative[zeros[row] + count]` is the chance of at most `count`; each row ends where that is 1.
    `fine_cells` repeats the fine rows of `cells` in bytes. Both save room in the processor's cache.
    """

    cells: np.ndarray
    zeros: Integers
    cumulative: Floats
    fine_cells: np.ndarray


@cache
def sampler_tables() -> SamplerTables:
    from scipy.special import gammaln, xlogy

    means = np.r_[np.arange(FINE * COARSE) / FINE, COARSE * np.arange(COARSE_ROWS)][:, None]
    fewest = np.maximum(means - 9 * np.sqrt(means), 0).astype(np.int64)
    counts = fewest + np.arange(int(19 * np.sqrt(means.max())))
    log_factorials = gammaln(np.arange(counts.max() + 1) + 1)
    cumulative = np.exp(xlogy(counts, means) - means - log_factorials[counts]).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    edges = np.linspace(0, 1, (1 << CELL_BITS) + 1)
    lowest = np.array([row.searchsorted(edges[:-1], "right") for row in cumulative])
    whole = np.take_along_axis(cumulative, lowest, axis=1) >= edges[1:]
    cells = np.where(whole, fewest + lowest, ~(fewest + lowest)).astype(np.int16)
    lengths = (cumulative < 1).sum(axis=1) + 1
    kept = cumulative[counts - fewest < lengths[:, None]]
    return SamplerTables(
        cells, lengths.cumsum() - lengths - fewest[:, 0], kept, cells[: FINE * COARSE].astype(np.int8)
    )
