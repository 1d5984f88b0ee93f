"""Which of the cases a design under test is given, beside its traffic."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.receiver import Table
from nanorx.support.progress import working

from ..run import Pace, Run
from ..stimulus.budget import ANY_MOLECULES, Budget
from ..stimulus.decoder import carries
from ..stimulus.directed import directed_for, lowered
from ..stimulus.limits import overflow_ties
from ..stimulus.mixes import MIXED_SLOTS, Inputs, mixes
from ..stimulus.protocol import ProtocolCases
from ..stimulus.rewriting import first_row_tables, other_tables
from ..stimulus.sequencer import ABOVE, ON
from .timing import DutTiming, Holding

_SHARE_OF_TICKS = 1 / 4  # of the cycles. The rest is for molecules
_SHARE_OF_TIMED_TICKS = 1 / 2  # a timer's ticks hold their molecules
_SHARE_OF_THE_PROTOCOL = 1 / 3  # beside the directed cases
_SHARE_OF_EACH_TABLE = 1 / 4
_SHARE_OF_OVERFLOW_TIES = 1 / 8
_REWRITTEN_SYMBOLS = 24


@dataclass(frozen=True)
class Effort:
    """What a simulation can afford: the cycles of its directed cases, the largest single count, and mixes."""

    cycles: int
    largest: int
    mixed_slots: int = MIXED_SLOTS

    def budget(self, timing: DutTiming) -> Budget:
        share = _SHARE_OF_TIMED_TICKS if timing.period else _SHARE_OF_TICKS
        ticks = int(self.cycles * share) // max(timing.period, timing.spacing.after_tick)
        molecules = int(self.cycles * (1 - _SHARE_OF_TICKS)) if timing.molecules_take_time else ANY_MOLECULES
        return Budget(min(ticks, Budget().ticks), molecules)


def directed_runs(
    table: Table, timing: DutTiming, rng: np.random.Generator, effort: Effort, *, aligns: bool
) -> list[Run]:
    """`aligns` says that the design has that input."""
    budget, most = effort.budget(timing), timing.most_arrivals
    runs = [run for run in directed_for(table, rng, budget, most) if aligns or not run.aligns]
    if table.bare is table and not timing.lane_bits:
        runs.append(carries(table, most or (effort.largest if timing.molecules_take_time else None)))
        runs += _overflow_ties(table, timing, rng, effort)
    return runs


def _overflow_ties(
    table: Table, timing: DutTiming, rng: np.random.Generator, effort: Effort
) -> Iterator[Run]:
    """As many as there is time for."""
    left = effort.budget(timing).share(_SHARE_OF_OVERFLOW_TIES).molecules
    for run in () if timing.lane_bits else overflow_ties(table, rng):
        left -= int(run.arrivals.sum())
        if left >= 0 and run.arrivals.max() <= (timing.most_arrivals or ANY_MOLECULES):
            yield run


def protocol_runs(
    table: Table, timing: DutTiming, rng: np.random.Generator, effort: Effort, *, aligns: bool, overruns: bool
) -> list[Run]:
    """The stalls and the mixes. `overruns` says that the design has that flag."""

    @working("Drawing random mixes")
    def protocol(limit: int | None) -> list[Run]:
        paces = [Pace.PAUSED] if timing.holding is Holding.NEVER else [Pace.PAUSED, Pace.CONGESTED]
        stalls = ProtocolCases(table, rng, limit).stalls(paces, has_queue=timing.holding is Holding.ALWAYS)
        inputs = Inputs(aligns, overruns, timing.spacing, timing.deaf, timing.cycles_per_score)
        return stalls + mixes(table, rng, inputs, limit, effort.mixed_slots)

    allowed = Budget() if timing.sample_bits else effort.budget(timing).share(_SHARE_OF_THE_PROTOCOL)
    return lowered(protocol, allowed, timing.most_arrivals)[0]


def runs_for(
    table: Table, timing: DutTiming, rng: np.random.Generator, effort: Effort, *, aligns: bool, overruns: bool
) -> list[Run]:
    directed = directed_runs(table, timing, rng, effort, aligns=aligns)
    return directed + protocol_runs(table, timing, rng, effort, aligns=aligns, overruns=overruns)


def core_runs(core: Core, timing: DutTiming, rng: np.random.Generator, effort: Effort) -> list[Run]:
    """`runs_for` the core, and those for a writable table."""
    runs = runs_for(core.table, timing, rng, effort, aligns=True, overruns=not timing.lane_bits)
    for table, (first, *rest) in _rewritten(core.table, timing, rng, effort) if core.writable else ():
        runs += [
            replace(run, label=f"{run.label} on a rewritten table")
            for run in (replace(first, table=table), *rest)
        ]
    return runs


def _rewritten(
    table: Table, timing: DutTiming, rng: np.random.Generator, effort: Effort
) -> Iterator[tuple[Table, list[Run]]]:
    """Each table to write, and its runs."""
    budget, most = effort.budget(timing), timing.most_arrivals
    budget = replace(budget, ticks=int(budget.ticks * _SHARE_OF_EACH_TABLE))
    for other in other_tables(table, rng):
        closely = ProtocolCases(other, rng, most).close("close decisions", _REWRITTEN_SYMBOLS)
        yield other, [*closely, *directed_for(other, rng, budget, most)]
    for other in first_row_tables(table, rng) if table.bare is table else ():
        cases = ProtocolCases(other, rng, most)
        closely = cases.close("a close first decision", table.architecture.types, (ON, ABOVE) * 3)
        yield other, [*closely, *_overflow_ties(other, timing, rng, effort)]
