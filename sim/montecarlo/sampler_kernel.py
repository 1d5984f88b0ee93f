"""The compiled Poisson sampler. `sampler.py` explains it."""

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.support.jit import inlined, kernel

from .sampler import CELL_BITS, COARSE, COARSE_ROWS, FINE, SamplerTables, sampler_tables

_CELLS = 1 << CELL_BITS
_CELLS_A_DRAW = 53 // CELL_BITS
_DRAWN_BITS = _CELLS_A_DRAW * CELL_BITS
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


@inlined
def draw_one(
    mean: float, tables: SamplerTables, cells: int, wait: float, rng: np.random.Generator
) -> tuple[int, int, float]:
    """As `draw`, for a caller that needs each count before it knows the next mean.

    `cells` are unused random bits below a leading 1, and `wait` is the time to the remainders' next event.
    They start as 0 and as an exponential draw, and are returned after the count for the next call.
    """
    if mean >= _TABULATED:
        return _draw_large(mean, rng), cells, wait
    scaled = mean * FINE
    whole = np.int64(scaled)
    count, cells = _invert_one(whole & (_FINE_ROWS - 1), tables, cells, rng)
    if whole >= _FINE_ROWS:
        more, cells = _invert_one(_FINE_ROWS + whole // _FINE_ROWS, tables, cells, rng)
        count += more
    wait -= (scaled - whole) * (1 / FINE)
    while wait < 0:
        count += 1
        wait += rng.standard_exponential()
    return count, cells, wait


@inlined
def _invert_one(row: int, tables: SamplerTables, cells: int, rng: np.random.Generator) -> tuple[int, int]:
    if cells < _CELLS:
        cells = int(rng.random() * 2.0**_DRAWN_BITS) | 1 << _DRAWN_BITS
    cell = cells & (_CELLS - 1)
    count = np.int64(tables.cells[np.uint64(row), np.uint64(cell)])
    if count < 0:
        place = (cell + rng.random()) / _CELLS
        count = ~count
        while tables.cumulative[row, count - tables.fewest[row]] < place:
            count += 1
    return int(count), cells >> CELL_BITS


@kernel
def _draw_large(mean: float, rng: np.random.Generator) -> int:
    return rng.poisson(mean)
