"""The compiled Poisson sampler. `sampler.py` explains it."""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.support.jit import inlined, kernel, lean

from .sampler import CELL_BITS, COARSE, COARSE_ROWS, FINE, SamplerTables, sampler_tables

_CELLS = 1 << CELL_BITS
_CELLS_A_DRAW = 53 // CELL_BITS
_DRAWN_BITS = _CELLS_A_DRAW * CELL_BITS
_FINE_ROWS = FINE * COARSE
_TABULATED = COARSE * COARSE_ROWS
_SUMMED = 2048  # remainders in one running sum, which so stays under 128 and rounds by about 1e-14
_GROUP = 4
_EVENTS = 96  # that are searched for together; a running sum has 64 on average


class Scratch(NamedTuple):
    """What `draw` works in. Making these for each call would take longer than a short packet's draws."""

    rows: np.ndarray
    rests: Floats
    cells: np.ndarray
    split: np.ndarray
    coarse_counts: Integers
    times: Floats
    places: np.ndarray


@kernel
def scratch_for(size: int) -> Scratch:
    """For up to `size` means at once."""
    return Scratch(
        np.empty(size, dtype=np.uint32),
        np.empty(size + _GROUP),
        np.empty(size, dtype=np.uint16),
        np.empty(size + 1, dtype=np.uint32),
        np.empty(size, dtype=np.int64),
        np.empty(_EVENTS),
        np.empty(_EVENTS, dtype=np.uint64),
    )


def poisson(means: Floats, rng: np.random.Generator) -> Integers:
    """The engine's sampler on its own."""
    counts = np.empty(means.shape, dtype=np.int64)
    draw(np.ascontiguousarray(means).ravel(), counts.ravel(), sampler_tables(), scratch_for(means.size), rng)
    return counts


@lean
def draw(
    means: Floats, counts: Integers, tables: SamplerTables, scratch: Scratch, rng: np.random.Generator
) -> None:
    """Each step is a loop of its own, with few branches, so that the processor overlaps the reads."""
    size = len(means)
    rows = scratch.rows[:size]
    rests = scratch.rests[: -(-size // _GROUP) * _GROUP]
    large = split_means(means, rows, rests)
    invert(rows, counts, tables.fine_cells, tables, scratch, rng)

    if large:
        more = scratch.coarse_counts
        for i in range(size):
            rows[i] = _FINE_ROWS + (np.int32(min(means[i], _TABULATED) / COARSE) & (COARSE_ROWS - 1))
        invert(rows, more, tables.cells, tables, scratch, rng)
        for i in range(size):
            counts[i] += more[i] if means[i] < _TABULATED else _draw_large(np.float64(means[i]), rng)

    add_remainders(rests, counts, scratch, rng)


@inlined
def split_means(means: Floats, rows: np.ndarray, rests: Floats) -> bool:
    """Each mean's fine row and its remainder, then remainders of 0. Returns whether any has a coarse part.

    No step rounds, so the constants can be narrow. A vector then holds twice as many narrow means.
    """
    largest = np.int32(0)
    for i in range(len(means)):
        scaled = min(means[i], np.float32(_TABULATED)) * np.float32(FINE)
        whole = np.int32(scaled)
        rows[i] = whole & (_FINE_ROWS - 1)
        rests[i] = (scaled - np.float32(whole)) * np.float32(1 / FINE)
        largest = np.int32(largest | whole)
    for i in range(len(means), len(rests)):
        rests[i] = 0
    return bool(largest >= _FINE_ROWS)


@inlined
def invert(
    rows: np.ndarray,
    counts: Integers,
    cells: np.ndarray,
    tables: SamplerTables,
    scratch: Scratch,
    rng: np.random.Generator,
) -> None:
    """Draw a count from each of the tables' `rows`. Only a cell that is split needs more random bits."""
    size = len(rows)
    chosen = scratch.cells
    split = scratch.split
    for first in range(0, size, _CELLS_A_DRAW):
        bits = np.int64(rng.random() * 2.0**53)
        for offset in range(_CELLS_A_DRAW):
            read = np.uint64(first + offset)
            if read < np.uint64(size):
                chosen[read] = cell = bits >> offset * CELL_BITS & (_CELLS - 1)
                counts[read] = cells.flat[np.uint64(rows[read] * _CELLS + cell)]
    splits = np.uint64(0)
    for i in range(size):
        split[splits] = i
        splits += np.uint64(counts[i] < 0)
    for i in split[:splits]:
        counts[i] = _within_cell(tables, rows[i], chosen[i], ~counts[i], rng)


@inlined
def _within_cell(tables: SamplerTables, row: int, cell: int, lowest: int, rng: np.random.Generator) -> int:
    """The count for a cell that is split. Most have two, and the choice between those takes no branch."""
    place = (cell + rng.random()) / _CELLS
    zero = tables.zeros[np.uint64(row)]
    count = lowest + (tables.cumulative[np.uint64(zero + lowest)] < place)
    while tables.cumulative[np.uint64(zero + count)] < place:
        count += 1
    return count


@inlined
def add_remainders(rests: Floats, counts: Integers, scratch: Scratch, rng: np.random.Generator) -> None:
    """Lay `rests` end to end under a Poisson stream, and count each event for the read that it falls in.

    A search for each event is quicker than a test at each read, which is mispredicted at every event.
    """
    times = scratch.times
    places = scratch.places
    time = rng.standard_exponential()
    for first in range(0, len(rests), _SUMMED):
        ends = rests[first : first + _SUMMED]
        length = _accumulate(ends)
        while time < length:
            events = 0
            while time < length and events < _EVENTS:
                times[np.uint64(events)] = time
                events += 1
                time += rng.standard_exponential()
            _search(ends, times[:events], places)
            for event in range(events):
                counts[np.uint64(first) + places[event]] += 1
        time -= length


@inlined
def _accumulate(values: Floats) -> float:
    """Replace `values` by their running sums, and return the last. Only one sum in a group waits for it."""
    before = 0.0
    for group in range(len(values) // _GROUP):
        within = 0.0
        for offset in range(_GROUP):
            i = np.uint64(group * _GROUP + offset)
            within += values[i]
            values[i] = before + within
        before += within
    return before


@inlined
def _search(ends: Floats, times: Floats, places: np.ndarray) -> None:
    """The first of `ends` after each of `times`. The bisections go in step, so none waits for a load."""
    for event in range(len(times)):
        places[event] = 0
    left = len(ends)
    while left > 1:
        half = np.uint64(left >> 1)
        for event in range(len(times)):
            passed = ends[places[event] + half - np.uint64(1)] <= times[event]
            places[event] += half * np.uint64(passed)
        left -= left >> 1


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
    count, cells = _invert_one(whole & (_FINE_ROWS - 1), tables.fine_cells, tables, cells, rng)
    if whole >= _FINE_ROWS:
        more, cells = _invert_one(_FINE_ROWS + whole // _FINE_ROWS, tables.cells, tables, cells, rng)
        count += more
    wait -= (scaled - np.floor(scaled)) * (1 / FINE)
    while wait < 0:
        count += 1
        wait += rng.standard_exponential()
    return count, cells, wait


@inlined
def _invert_one(
    row: int, table: np.ndarray, tables: SamplerTables, cells: int, rng: np.random.Generator
) -> tuple[int, int]:
    if cells < _CELLS:
        cells = int(rng.random() * 2.0**_DRAWN_BITS) | 1 << _DRAWN_BITS
    cell = cells & (_CELLS - 1)
    count = np.int64(table.flat[np.uint64(row * _CELLS + cell)])
    if count < 0:
        count = _within_cell(tables, row, cell, ~count, rng)
    return int(count), cells >> CELL_BITS


@kernel
def _draw_large(mean: float, rng: np.random.Generator) -> int:
    return rng.poisson(mean)
