"""The directed cases of a table's outermost blocks, within a budget. The Verilog and the C share them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nanorx.receiver import Table

from ..run import Run
from ..trace import trace
from .budget import ANY_MOLECULES, Budget
from .decoder import directed_runs
from .front_end import FULL_TICKS, directed_packet_runs
from .loops import directed_tick_runs
from .tail import tail_runs

_LEAST_SLOTS = 4  # so that the longest slots still reach a decision
_SHORTEST_SEGMENT = 3 / 4  # of a nominal one

# For long windows the whole search is slow, so a short one first finds how large the counts can be.
_SKETCHED_FROM_READS = 32


def directed_for(
    table: Table, rng: np.random.Generator, budget: Budget, most: int | None = None
) -> list[Run]:
    """The most telling come first. No tick has over `most` arrivals."""
    ticks = max(budget.ticks, table.ticks * (_LEAST_SLOTS + table.architecture.delay))
    if table.front_end:
        return _shortened(directed_packet_runs(table, rng, min(ticks, FULL_TICKS), most), table, budget)
    if table.loops:
        most_in_read = most
        if most and table.loops.timing:  # even if it all comes in one segment
            most_in_read = most * int(_SHORTEST_SEGMENT * (1 << table.loops.timing.tick_bits))
        runs = directed_tick_runs(table, rng, Budget(ticks, budget.molecules), most_in_read)
        return [within_ticks(run, table, most) for run in runs]
    if budget.molecules < ANY_MOLECULES and table.architecture.window >= _SKETCHED_FROM_READS:
        sketching = np.random.default_rng(0)
        _, most = lowered(
            lambda limit: directed_runs(table, sketching, limit, hasty=True), budget.share(0.8), most
        )

    def cases(limit: int | None) -> list[Run]:
        return (tail_runs(table, rng, limit) if table.tail else []) + directed_runs(table, rng, limit)

    return lowered(cases, budget, most)[0]


def lowered(
    make: Callable[[int | None], list[Run]], budget: Budget, most: int | None
) -> tuple[list[Run], int | None]:
    """What `make` gives with as high a limit on a tick's arrivals as the budget allows, and that limit."""
    while True:
        runs = make(most)
        molecules = sum(int(run.arrivals.max(axis=1).sum()) for run in runs)
        largest = min(max((int(run.arrivals.max()) for run in runs), default=0), most or ANY_MOLECULES)
        if molecules <= budget.molecules or largest <= 1:
            return runs, most
        most = max(min(largest * budget.molecules // molecules, largest // 2), 1)


def within_ticks(run: Run, table: Table, most: int | None) -> Run:
    """Spread each segment that has a tick of over `most` arrivals, and cut what still does not fit.

    Only a front end can tell in which tick of a segment a molecule came.
    """
    if not most or run.arrivals.max() <= most:
        return run
    spread = replace(run, arrivals=run.arrivals.copy())
    if not table.front_end:
        edges = {*(np.flatnonzero(trace(run, table).ends_segment) + 1).tolist(), *run.aligns}
        for segment in np.split(spread.arrivals, sorted(edges)):
            if segment.max(initial=0) > most:
                parts = np.arange(len(segment))[:, None]
                segment[:] = (segment.sum(axis=0) + parts) // len(segment)
    return spread.at_most(most)


def _shortened(runs: list[Run], table: Table, budget: Budget) -> list[Run]:
    """Cut the longest runs, so that all together have about the budget's molecules."""
    if budget.molecules >= ANY_MOLECULES:
        return runs
    assert table.front_end
    costs = [
        (trace(run, table).molecules if table.front_end.sensor else run.arrivals.max(axis=1)).cumsum()
        for run in runs
    ]
    left = longest = budget.molecules
    for done, total in enumerate(sorted(int(cost[-1]) for cost in costs)):
        longest = left // (len(runs) - done)
        if total > longest:
            break
        left -= total
    return [
        run.first(max(int(np.searchsorted(cost, longest, side="right")), 1))
        for run, cost in zip(runs, costs, strict=True)
    ]
