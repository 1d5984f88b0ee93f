"""The order of a search: polishing, then other memories, then other zones."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.analysis import TooLargeError
from nanorx.golden.analysis.parts import require_analysable
from nanorx.golden.arrays import Integers

from ..table import Table
from .analysed import ChainScorer
from .counted import MAX_COUNTED_BITS, MOST_SYMBOLS, TrafficScorer
from .machines import MAX_SEARCHED_BITS, MachineSearch
from .polish import polished
from .score import TINY, Scored, TableScorer
from .starts import latest_symbols, leaky_integrator
from .zones import rezoned

ROUNDS, RESTARTS = 10, 36
_SCREENING_ENTRIES = 1 << 17
_SCREENED, _FINALISTS = 12, 3
_ZONING_ROUNDS = 12
_FULLY_SEARCHED_ROWS = 32  # states times zones: a larger table gets fewer starts
_FEWEST_STARTS = 4
_UNVISITED = 1e-9

Offer = tuple[float, Scored | None]  # the share of a stage that is done, and any table that it offers


def table_scorer_for(
    links: Sequence[Link],
    like: Table,
    entries: int,
    seed: int,
    most_level: int = 4,
    symbols: int = MOST_SYMBOLS,
) -> TableScorer:
    """The analysis if it can follow such a table, and otherwise errors counted in `symbols`."""
    sizes = like.architecture
    try:
        require_analysable(links[0], sizes.states, bool(like.tail))
        return ChainScorer(links, like, entries, most_level)
    except TooLargeError as error:
        if sizes.memory_bits > MAX_COUNTED_BITS:
            raise TooLargeError(
                f"{error}, and tuning on simulated symbols takes at most {MAX_COUNTED_BITS} memory bits"
            ) from None
        return TrafficScorer(links, like, symbols, seed)


def improvements(
    scorer: TableScorer, start: Scored, restarts: int, seed: int, rounds: int = ROUNDS, weights: bool = True
) -> Iterator[tuple[float, Scored]]:
    """The share of the search that is done, and the best table so far. `restarts` are for a free memory."""
    sizes = start.table.architecture
    if restarts and sizes.memory_bits > MAX_SEARCHED_BITS:
        raise InputError(
            f"--free-memory takes at most {MAX_SEARCHED_BITS} memory bits; lower receiver.memory_bits"
        )
    if start.table.tail:  # the registers are made for its weights and its memory
        restarts, weights = 0, False
    search = _Search(scorer, start, restarts if sizes.memory_bits else 0, seed, rounds, weights)
    stages = [(1, search.polish)]
    if search.restarts:
        # The annealer's model has one threshold, and ISI that only ever adds to the sum.
        can_anneal = sizes.levels == 2 and not sizes.looks_ahead and scorer.symbols is None
        if can_anneal:
            stages.append((4, search.anneal))
        if sizes.zones > 2 or not can_anneal:
            stages.append((4, search.free_zones))
    elif sizes.zones > sizes.levels and start.table.is_shift_register and not start.table.tail:
        stages.append((1, search.spare_zones))

    must_recover = bool(search.restarts) or start.recovery() is not None
    total = sum(length for length, _ in stages)
    behind = 0
    for length, stage in stages:
        for done, offer in stage():
            if (
                offer
                and offer.score < search.best.score
                and (not must_recover or offer.recovery() is not None)
            ):
                search.best = offer
            yield (behind + length * done) / total, search.best
        behind += length


class _Search:
    def __init__(
        self, scorer: TableScorer, start: Scored, restarts: int, seed: int, rounds: int, weights: bool
    ) -> None:
        self.best = start
        self.restarts = restarts
        self._scorer = scorer
        self._start = start
        self._seed = seed
        self._rounds = rounds
        self._weights = weights
        self._annealed: list[Scored] = []

    def polish(self) -> Iterator[Offer]:
        for number, scored in enumerate(polished(self._scorer, self._start, self._rounds, self._weights), 1):
            yield number / (number + 2), scored

    def anneal(self) -> Iterator[Offer]:
        machines: dict[bytes, tuple[float, Table]] = {}
        search = MachineSearch(self._scorer.links, self._start.table)
        for number, found in enumerate(search.tables(self.restarts, self._seed), 1):
            offer = None
            if found and found[1].next_state.tobytes() not in machines:
                if all(found[0] < score for score, _ in machines.values()):
                    offer = self._scorer(found[1])
                machines[found[1].next_state.tobytes()] = found
            yield 0.5 * number / self.restarts, offer

        # The quick model knows nothing of error propagation, so its favourites are ranked again by the chain.
        favourites = sorted(machines.values(), key=lambda each: each[0])[: min(_SCREENED, self.restarts // 2)]
        for number, (_, table) in enumerate(favourites, 1):
            scored = self._coarse(table)
            self._annealed.append(_last(scored, polished(self._coarse, scored, 2, weights=False)))
            yield 0.5 + 0.2 * number / len(favourites), None
        yield from self._finals(self._annealed, 0.7)

    def free_zones(self) -> Iterator[Offer]:
        """Half of the searches start afresh, and the others from one of the best so far, a little changed."""
        link = self._scorer.links[0]
        like = self.best.table
        rng = np.random.default_rng(self._seed)
        share = min(_FULLY_SEARCHED_ROWS / like.next_state.size, 1)
        fresh = max(round(self.restarts / 2 * share), min(_FEWEST_STARTS, self.restarts // 2))
        annealed = [each.table for each in sorted(self._annealed, key=lambda each: each.score)]
        integrators = (leaky_integrator(link, like, rng) for _ in range(fresh))
        starts = itertools.chain([latest_symbols(link, like)], annealed[: fresh // 2], integrators)

        found: dict[float, Scored] = {}
        for number in range(2 * fresh):
            if number < fresh:
                table = next(starts)
            else:
                table = _shaken(found[rng.choice(sorted(found)[:_FINALISTS])].table, rng)
            scored = self._coarse(table)
            for better in rezoned(self._coarse, scored, _ZONING_ROUNDS):
                scored = better
                yield 0.7 * number / (2 * fresh), None
            is_record = all(scored.score < score for score in found)
            found[scored.score] = scored
            found = {score: found[score] for score in sorted(found)[: 2 * _FINALISTS]}
            yield 0.7 * (number + 1) / (2 * fresh), self._scorer(_in_order(scored)) if is_record else None
        yield from self._finals([self._coarse(_in_order(each)) for each in found.values()], 0.7)

    def spare_zones(self) -> Iterator[Offer]:
        """With a shift register, these serve only where the best symbol does not rise with the sum."""
        scored = self._coarse(self.best.table)
        better = _last(scored, rezoned(self._coarse, scored, self._rounds, free_memory=False))
        if better is not scored:
            yield from self._finals([better], 0.5)

    def _finals(self, screened: list[Scored], done: float) -> Iterator[Offer]:
        count = max(_FINALISTS * self.restarts // RESTARTS, 1)
        finalists = sorted(screened, key=lambda each: each.score)[:count]
        for number, each in enumerate(finalists):
            finalist = self._scorer(each.table)
            better = polished(self._scorer, finalist, self._rounds, self._weights)
            for scored in itertools.chain([finalist], better):
                yield done + (1 - done) * number / len(finalists), scored
        yield 1.0, None

    @cached_property
    def _coarse(self) -> TableScorer:
        return self._scorer.coarser(_SCREENING_ENTRIES)


def _last(start: Scored, better: Iterable[Scored]) -> Scored:
    for each in better:
        start = each
    return start


def _shaken(table: Table, rng: np.random.Generator) -> Table:
    """One state becomes a copy of another, and takes about half of the ways into that one."""
    dropped, copied = rng.choice(table.architecture.states, 2, replace=False)
    middles = table.threshold_rows.mean(axis=1)
    distances = np.abs(middles - middles[dropped])
    distances[dropped] = np.inf
    next_state = np.where(table.next_state == dropped, distances.argmin(), table.next_state)
    origins = np.arange(len(next_state))
    origins[dropped] = copied
    next_state = next_state[origins]
    next_state[(next_state == copied) & (rng.random(next_state.shape) < 0.5)] = dropped
    return _with_rows(table, origins, next_state)


def _in_order(scored: Scored) -> Table:
    """States are numbered by rising counts, so that a reset suits an empty channel. Unused ones go last."""
    table = scored.table
    ranks = []
    for state in range(table.architecture.states):
        cases = scored.cases(state)[0]
        visits = cases.shares.sum()
        ranks.append((visits < _UNVISITED, cases.shares @ cases.counts.sum(axis=1) / max(visits, TINY)))
    order = np.array(sorted(range(len(ranks)), key=ranks.__getitem__))
    return _with_rows(table, order, np.argsort(order)[table.next_state[order]])


def _with_rows(table: Table, origins: Integers, next_state: Integers) -> Table:
    rows = (table.weights[origins], table.threshold_rows[origins], next_state, table.symbols[origins])
    return Table(table.architecture, *rows)
