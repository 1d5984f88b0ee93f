"""Where a state's zones lie, and what each decides and remembers, by policy iteration.

With the cost of each symbol and each next state held, the best way to cut the sum into zones is a shortest
path over a grid of thresholds.
"""

from collections.abc import Iterator

import numpy as np

from nanorx.golden import Link
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.decoder import shift_register

from ..table import Table
from ..table.architecture import Architecture
from .polish import GAIN, Change, policy_iteration
from .score import TINY, WORST_CASE_POWER, Cases, Scored, TableScorer, Weights
from .starts import mean_counts

_GRID_A_LEVEL = 40
_GRID_DEVIATIONS = 3.0
_SINGLE_CHANGES = 3
_ZONE_PRICE = 1e-9  # of the score: so that a zone that gains nothing stays empty


def rezoned(scorer: TableScorer, start: Scored, rounds: int, free_memory: bool = True) -> Iterator[Scored]:
    """Each improvement on `start`. Without `free_memory`, the memory stays a shift register."""
    grids: dict[Weights, Integers] = {}

    def propose(scored: Scored, _: int) -> list[Change]:
        return _proposals(scorer.links[0], scored, free_memory, grids)

    return policy_iteration(scorer, start, rounds, propose, _SINGLE_CHANGES)


def _proposals(link: Link, scored: Scored, free_memory: bool, grids: dict[Weights, Integers]) -> list[Change]:
    """The best zones of each state, the largest gain first."""
    table = scored.table
    sizes = table.architecture
    importance = (scored.rates / max(scored.score, TINY)) ** (WORST_CASE_POWER - 1)
    shifted = shift_register(sizes.memory_bits, sizes.levels)
    found = []
    for state in range(sizes.states):
        weights = tuple(table.weights[state].tolist())
        if weights not in grids:
            grids[weights] = _grid(link, weights, sizes)
        # A sum never exceeds the top of its word, so the last place on the grid takes in every case.
        grid = grids[weights]
        running = np.zeros((len(grid) + 1, sizes.levels + sizes.states))
        present = 0.0
        for share, cases in zip(importance, scored.cases(state), strict=True):
            costs = share * cases.shares * np.vstack([cases.losses, cases.later - cases.later.min(axis=0)])
            running[1:] += cases.up_to(weights, grid, costs)
            present += _present_cost(table, state, cases, costs)
        of_symbols, of_states = np.hsplit(running, [sizes.levels])
        choices = [of_symbols, of_states] if free_memory else [of_symbols + of_states[:, shifted[state]]]
        cost, ends = _best_cuts(choices, sizes.zones, _ZONE_PRICE * scored.score)
        if present - cost > GAIN * scored.score / sizes.states:
            picks = [np.diff(each[np.r_[0, ends]], axis=0).argmin(axis=1) for each in choices]
            next_states = picks[1] if free_memory else shifted[state, picks[0]]
            # Spare zones are empty: they repeat the last one, and the threshold before it.
            zones = np.arange(sizes.zones).clip(max=len(ends) - 1)
            thresholds = grid[ends[zones[:-1].clip(max=max(len(ends) - 2, 0))] - 1]
            rows = {"thresholds": thresholds, "symbols": picks[0][zones], "next_state": next_states[zones]}
            found.append((present - cost, state, {name: row.tolist() for name, row in rows.items()}))
    return [(state, rows) for _, state, rows in sorted(found, key=lambda each: -each[0])]


def _present_cost(table: Table, state: int, cases: Cases, costs: Floats) -> float:
    of_zones = costs[table.symbols[state]] + costs[table.architecture.levels + table.next_state[state]]
    weights = tuple(table.weights[state].tolist())
    above = [cases.sides(weights, each)[1] for each in table.threshold_rows[state].tolist()]
    return float(of_zones[0].sum() + np.vdot(np.diff(of_zones, axis=0), above))


def _grid(link: Link, weights: Weights, sizes: Architecture) -> Integers:
    """Rising thresholds over all likely sums, and then the highest sum."""
    row = np.array(weights, dtype=float)
    taps = link.taps(link.memory_symbols)
    counts = mean_counts(link)
    pulls = np.vstack([taps[1:], link.later_taps()]) @ row
    spread = np.sqrt(counts @ row**2 + np.var(link.levels) * pulls @ pulls)
    sums = counts @ row + (np.array(link.levels) - link.mean_level) * (taps[0] @ row)
    reach = _GRID_DEVIATIONS * spread
    grid = np.linspace(sums.min() - reach, sums.max() + reach, _GRID_A_LEVEL * sizes.levels)
    word = sizes.accumulator
    return np.unique(np.append(grid.clip(word.lowest, word.highest).astype(np.int64), word.highest))


def _best_cuts(choices: list[Floats], zones: int, price: float) -> tuple[float, Integers]:
    """The least cost of up to `zones`, and the place at which each of them ends.

    Each of `choices` is `[place][option]`, a running sum of costs. A zone takes one option of each.
    """
    places = len(choices[0])
    spans = np.full((places, places), price)  # [start][end]
    for running in choices:
        options = np.ascontiguousarray(running.T)
        spans += (options[:, None, :] - options[:, :, None]).min(axis=0)
    spans[np.tri(places, dtype=bool)] = np.inf
    np.fill_diagonal(spans, 0.0)

    least = spans[0]
    origins = []
    for _ in range(zones - 1):
        totals = least[:, None] + spans
        origins.append(totals.argmin(axis=0))
        least = totals.min(axis=0)
    ends = [places - 1]
    for origin in reversed(origins):
        ends.append(int(origin[ends[-1]]))
    return float(least[-1]), np.setdiff1d(ends, [0])
