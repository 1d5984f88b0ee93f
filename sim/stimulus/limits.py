"""Symbols on the edge of a threshold, of the counter's range, or of the accumulator's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.blocks.decoder import Decoder

from ..faults.datapath import Span, extreme_counts
from ..faults.search import Symbols
from ..faults.ties import ties
from ..faults.zones import Cuts, reachable_states
from ..run import Run, symbol_run, window_run
from .walk import Walk

_WEIGHTS_AT_THE_LIMITS = 64  # the limits are tried in as many states as have this many weights
_MOST_PLACES = 8


def _tie_rows(table: Table, rng: np.random.Generator) -> Integers:
    """`rows[cut][side][state][read]`: counts whose sum is a threshold (side 0), or one more (side 1).

    The cuts are the thresholds that matter. A state that has fewer than another repeats its own.
    """
    sizes = table.architecture
    cuts = Cuts.of(table, np.arange(sizes.states))
    low = np.zeros_like(table.weights[cuts.states])
    sides = np.array([side.counts for side in ties(table, cuts, Span(low, low + sizes.count.highest), rng)])
    _, first, how_many = np.unique(cuts.states, return_index=True, return_counts=True)
    return np.array([sides[:, first + cut % how_many] for cut in range(how_many.max())])


def table_walk(label: str, table: Table, rng: np.random.Generator) -> list[Run]:
    """Both ties of each reachable threshold, with no empty read, so that any one wrong word shows."""
    sizes = table.architecture
    states = reachable_states(table, sizes.count.highest)
    cuts = Cuts.of(table, states)
    ones = np.ones_like(table.weights[cuts.states])
    extremes = (Symbols(states, each) for each in extreme_counts(table.weights[states], sizes.count.highest))
    symbols = Symbols.joined([*ties(table, cuts, Span(ones, ones * sizes.count.highest), rng), *extremes])
    return [symbol_run(label, rows, sizes) for rows in Walk(table, symbols).runs([symbols])]


def limit_runs(table: Table, most: int, rng: np.random.Generator) -> Iterator[Run]:
    """Short runs with one case each, since an overflow flag that is already set would hide the next.

    `most` is the largest argument of a read.
    """
    sizes = table.architecture
    yield from _repeated_overflows(table, most)
    rows = _tie_rows(table, rng).reshape(-1, sizes.states, sizes.window)
    for state, route in _routes(table, rows).items():
        cases = [*_counter_cases(table, state, most, rng), *_accumulator_cases(table, state, rng)]
        for label, row in cases:
            yield symbol_run(label, np.repeat([*route, row], sizes.types, axis=0), sizes)


def overflow_ties(table: Table, rng: np.random.Generator) -> Iterator[Run]:
    """The counter's cases of `limit_runs` that need no symbol before them."""
    sizes = table.architecture
    for label, row in _counter_cases(table, 0, sizes.count.highest + 1, rng):
        yield symbol_run(label, np.repeat([row], sizes.types, axis=0), sizes)


def _repeated_overflows(table: Table, most: int) -> Iterator[Run]:
    """Each overflow again and again, in both orders, since a flag must stay set and spare the other."""
    sizes = table.architecture
    least, greatest = extreme_counts(table.weights[:_MOST_PLACES], sizes.count.highest)
    flood = np.full((sizes.types, sizes.window), most)
    extremes = [np.repeat(rows, sizes.types, axis=0) for rows in (greatest, least, greatest, least)]
    yield window_run("repeated overflows", np.vstack([*extremes, flood, flood]), sizes)
    yield window_run(
        "repeated overflows", np.vstack([each for rows in extremes for each in (flood, rows)]), sizes
    )


def _routes(table: Table, rows: Integers) -> dict[int, list[Integers]]:
    """The states nearest to a reset, each with the symbols that lead there."""
    # A case would change the symbols before it, or those would move its thresholds. So it comes first.
    if table.architecture.looks_ahead or table.tail:
        return {0: []}
    decoder = Decoder(table)
    states = [0]
    routes: dict[int, list[Integers]] = {0: []}
    for state in states:
        for row in rows[:, state]:
            decoder.memory.state = state
            after = decoder.run(row.tolist())[0].next_state
            if after not in routes and len(routes) * table.architecture.window < _WEIGHTS_AT_THE_LIMITS:
                routes[after] = [*routes[state], row]
                states.append(after)
    return routes


def _counter_cases(
    table: Table, state: int, most: int, rng: np.random.Generator
) -> Iterator[tuple[str, Integers]]:
    """Ties that hold only if an overflowing read gives exactly the right count."""
    sizes = table.architecture
    full = sizes.count.highest
    weights, thresholds = table.weights[state], table.threshold_rows[state]
    fulls = np.full(sizes.window, full)
    if sizes.counter_overflow == "wrap":
        for row in _ties_within(table, state, 0 * fulls, fulls, rng):
            yield (
                "a tie from wrapped counts",
                row + (full + 1) * rng.integers(0, most // (full + 1) + 1, len(row)),
            )
    for place in _places(sizes.window):
        pinned = np.arange(sizes.window) == place
        if weights.min() >= 0 and (full - 1) * weights[place] > thresholds.max():
            continue  # no tie is within reach
        for row in _ties_within(table, state, full * pinned, fulls, rng):
            if np.abs(row @ weights - thresholds).min() <= abs(weights[place]):
                yield "a tie with an overflowing read", row + (full + 1) * pinned


def _accumulator_cases(table: Table, state: int, rng: np.random.Generator) -> Iterator[tuple[str, Integers]]:
    sizes = table.architecture
    weights = table.weights[state]
    word = sizes.accumulator
    full = sizes.count.highest
    edges = {1: word.highest, -1: word.lowest - 1} if word.signed else {1: word.highest}
    for sign, edge in edges.items():
        flood = full * (sign * weights > 0)
        yield "the largest sum" if sign > 0 else "the smallest sum", flood
        if word.bits >= sizes.full_accumulator.bits:
            continue
        wide = replace(sizes, memory_bits=0, accumulator_bits=word.bits + 1, levels=2, zones=2)
        for row in _ties_within(Table(wide, [weights], [edge]), 0, 0 * flood, flood, rng):
            yield "a sum at the accumulator's limit", row
        for place in _places(sizes.window)[1:] if word.signed else ():
            early = np.arange(sizes.window) < place
            for row in _ties_within(table, state, flood * early, np.where(early, flood, full), rng):
                yield "a tie after a saturated sum", row


def _places(window: int) -> list[int]:
    return np.linspace(0, window - 1, min(window, _MOST_PLACES)).astype(int).tolist()


def _ties_within(
    table: Table, state: int, low: Integers, high: Integers, rng: np.random.Generator
) -> list[Integers]:
    """Both ties of each of the state's thresholds, or the nearest counts from `low` to `high`."""
    cuts = Cuts.of(table, np.array([state]))
    box = Span(*(np.tile(limit, (len(cuts.states), 1)) for limit in (low, high)))
    rows = np.concatenate([side.counts for side in ties(table, cuts, box, rng)])
    return list(rows)
