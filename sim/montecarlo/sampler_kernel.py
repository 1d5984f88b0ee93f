"""The compiled Poisson sampler. `sampler.py` explains it."""

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.support.jit import kernel

from .sampler import CELL_BITS, COARSE, COARSE_ROWS, FINE, SamplerTables, sampler_tables

_CELLS = 1 << CELL_BITS
_CELLS_A_DRAW = 53 // CELL_BITS
_FINE_ROWS = FINE * COARSE
_TABULATED = COARSE * COARSE_ROWS


def poisson(means: Floats, rng: np.random.Generator) -> Integers:
    """The engine's sampler on its own."""
    counts = np.empty(means.shape, dtype=np.int64)
    draw(np.ascontiguousarray(means).ravel(), counts.ravel(), sampler_tables(), rng)
    return counts


@kernel
def draw(means: Floats, counts: Integers, tables: SamplerTables, rng: np.random.Generator) -> None:
    """Each step is a loop of its own, with few branches, so that the processor overlaps the reads."""
    size = len(means)
    rows = np.empty(size, dtype=np.uint32)
    rests = np.empty(size)
    large = np.int32(0)
    for i in range(size):
        scaled = min(means[i], _TABULATED) * FINE
        whole = np.int32(scaled)
        rows[i] = whole & (_FINE_ROWS - 1)
        rests[i] = (scaled - whole) * (1 / FINE)
        large |= whole
    _invert(rows, counts, tables, rng)

    if large >= _FINE_ROWS:
        coarse = np.empty(size, dtype=np.uint32)
        more = np.empty(size, dtype=np.int64)
        for i in range(size):
            coarse[i] = _FINE_ROWS + (np.int32(min(means[i], _TABULATED) / COARSE) & (COARSE_ROWS - 1))
        _invert(coarse, more, tables, rng)
        for i in range(size):
            counts[i] += more[i] if means[i] < _TABULATED else rng.poisson(np.float64(means[i]))

    wait = rng.standard_exponential()
    for i in range(size):
        wait -= rests[i]
        while wait < 0:
            counts[i] += 1
            wait += rng.standard_exponential()


@kernel
def _invert(rows: np.ndarray, counts: Integers, tables: SamplerTables, rng: np.random.Generator) -> None:
    size = len(rows)
    cells, fewest, cumulative = tables
    chosen = np.empty(size + _CELLS_A_DRAW, dtype=np.uint16)
    split = np.empty(size + 1, dtype=np.uint32)
    for first in range(0, size, _CELLS_A_DRAW):
        bits = np.int64(rng.random() * 2.0**53)
        for i in range(_CELLS_A_DRAW):
            chosen[np.uint64(first + i)] = bits >> i * CELL_BITS & (_CELLS - 1)
    splits = np.uint64(0)
    for i in range(size):
        count = counts[i] = cells[rows[i], chosen[i]]
        split[splits] = i
        splits += np.uint64(count < 0)
    for i in split[:splits]:
        row = rows[i]
        place = (chosen[i] + rng.random()) / _CELLS
        index = np.uint64(~counts[i] - fewest[row])
        index += np.uint64(cumulative[row, index] < place)
        while cumulative[row, index] < place:
            index += np.uint64(1)
        counts[i] = fewest[row] + np.int64(index)
