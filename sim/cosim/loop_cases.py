"""The runs that a receiver with loops gets beside its traffic. In all of them, `arrivals` are ticks."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Table, TrackingReceiver
from nanorx.receiver.table.loops import NOMINAL_STEP

from ..run import Pace, Run
from ..sequences import Sharpener
from ..stimulus.rewriting import other_tables
from ..tick_stimulus import Budget, directed_tick_runs
from ..trace import trace
from .runs import paced, short_resets_label
from .timing import Holding, Timing

_CLOSE_SYMBOLS = 24
_PACED_SLOTS = {Pace.HINDERED: _CLOSE_SYMBOLS, Pace.CONGESTED: _CLOSE_SYMBOLS, Pace.SHY: 6, Pace.PAUSED: 4}
_QUEUED_SLOTS = 140  # overfills any queue of up to 128 decisions
_MOST_OFFSETS = 64
_FEWEST_OFFSETS = 4
_TRIES = 12
_SHARE_OF_EACH_SWEEP = 1 / 12  # of the budget's ticks
_SHARE_OF_EACH_TABLE = 1 / 4
_SHORTEST_SEGMENT = 3 / 4  # of a nominal one


def loop_cases(
    table: Table, timing: Timing, aligns: bool, rng: np.random.Generator, budget: Budget
) -> list[Run]:
    """The directed runs that the C gets too, and those for what happens between one tick and the next."""
    directed = _directed(table, timing, rng, budget)
    if not aligns:
        directed = [run for run in directed if not run.aligns]
    maker = _Maker(table, timing, rng, budget)
    runs = [*directed, *maker.paced()]
    if aligns:
        runs += [maker.aligned(), paced(maker.aligned(), Pace.HINDERED)]
    return runs + maker.resets()


def core_loop_cases(core: Core, timing: Timing, rng: np.random.Generator, budget: Budget) -> list[Run]:
    """`loop_cases`, and those for what only the core has: overrun and a writable table."""
    runs = loop_cases(core.table, timing, True, rng, budget)
    runs += _Maker(core.table, timing, rng, budget).overruns()
    for bare in other_tables(core.table, rng) if core.writable else ():
        other = bare.with_parts(loops=core.table.loops)
        first = _Maker(other, timing, rng, budget).close()
        rest = _directed(other, timing, rng, budget.share(_SHARE_OF_EACH_TABLE))
        runs += [
            replace(run, label=f"{run.label} on a rewritten table")
            for run in (replace(first, table=other), *rest)
        ]
    return runs


def within_ticks(run: Run, table: Table, most: int) -> Run:
    """Spread each segment that has a tick of over `most` arrivals, and cut what still does not fit.

    The model cannot tell in which tick of a segment a molecule came.
    """
    arrivals = run.arrivals.copy()
    if arrivals.max() > most:
        edges = {*(np.flatnonzero(trace(run, table).ends_segment) + 1).tolist(), *run.aligns}
        for segment in np.split(arrivals, sorted(edges)):
            if segment.max(initial=0) > most:
                parts = np.arange(len(segment))[:, None]
                segment[:] = (segment.sum(axis=0) + parts) // len(segment)
    return replace(run, arrivals=np.minimum(arrivals, most))


def _directed(table: Table, timing: Timing, rng: np.random.Generator, budget: Budget) -> list[Run]:
    runs = directed_tick_runs(table, rng, budget, _most_in_read(table, timing))
    return [within_ticks(run, table, timing.most_arrivals) for run in runs] if timing.most_arrivals else runs


def _most_in_read(table: Table, timing: Timing) -> int | None:
    """What a timer leaves room for, even if it all comes in one segment."""
    assert table.loops
    if not timing.most_arrivals or not table.loops.timing:
        return timing.most_arrivals
    return timing.most_arrivals * int(_SHORTEST_SEGMENT * (1 << table.loops.timing.tick_bits))


def with_lost_ticks(run: Run, ticks: int, gap: int | None = None) -> Run:
    """`run`, and then empty ticks that are lost. With a `gap`, the first comes after that many cycles."""
    arrivals = np.pad(run.arrivals, ((0, ticks), (0, 0)))
    return replace(run, arrivals=arrivals, lost_from=len(run.arrivals), lost_after=gap)


class _Maker:
    """Makes runs from symbols that are beside a threshold.

    The first decision after a reset is then a close one. The loops are still at their widest, so a molecule
    that is lost, or a register that is not cleared, also moves the ticks of the next decisions.
    """

    def __init__(self, table: Table, timing: Timing, rng: np.random.Generator, budget: Budget) -> None:
        assert table.loops
        self._table = table
        self._timing = timing
        self._rng = rng
        self._sizes = sizes = table.architecture
        self._ticks = table.loops.ticks(sizes)
        self._slots = max(int(budget.ticks * _SHARE_OF_EACH_SWEEP) // self._ticks, 1)
        affordable = max(budget.molecules // (self._slots * sizes.reads), 1)
        most = min(affordable, _most_in_read(table, timing) or affordable)
        self._sharpener = Sharpener(table.with_parts(loops=None), rng, most)

    def close(self, symbols: int = _CLOSE_SYMBOLS) -> Run:
        return self._until("close decisions", max(min(symbols, self._slots), 3))

    def paced(self) -> list[Run]:
        runs = []
        for pace, slots in _PACED_SLOTS.items():
            if self._timing.holding is Holding.NEVER and pace in (Pace.CONGESTED, Pace.SHY):
                continue
            if self._timing.holding is Holding.ALWAYS and pace is Pace.CONGESTED:
                slots = _QUEUED_SLOTS
            runs.append(paced(self.close(slots), pace))
        return runs

    def aligned(self) -> Run:
        """`align` after ticks of each kind. The schedule moves it through each cycle that follows them."""
        sizes, spacing = self._sizes, self._timing.spacing
        assert spacing
        # The decisions, and then the further reads and ticks, that come before each `align`.
        waits = [(1 + number % 3, 0, 0) for number in range(self._offsets(spacing.after_decision + 2, 2))]
        if sizes.reads > 1:
            reads = self._rng.integers(1, sizes.reads, self._offsets(spacing.after_read + 2, 2))
            waits += [(1, each, 0) for each in reads.tolist()]
        waits += [(1, 0, 1), (0, 0, 1), (1, 0, self._ticks // 2), (0, sizes.reads, 0), (0, 0, 2)]
        model = TrackingReceiver(self._table)
        rows: list[list[int]] = []
        aligns = [0]
        for decisions, further_reads, further_ticks in [*waits, (2, 0, 0)]:
            if rows:
                aligns.append(len(rows))
                model.align()
            source = iter(self._arrivals(decisions + 1).tolist())
            while decisions or further_reads or further_ticks:
                rows.append(next(source))
                position = model.receiver.position
                decision = model.step(*rows[-1])
                if decisions:
                    decisions -= decision is not None
                elif further_reads:
                    further_reads -= model.receiver.position != position
                else:
                    further_ticks -= 1
        return Run("alignment", np.array(rows), aligns=tuple(sorted(set(aligns) - {len(rows)})))

    def resets(self) -> list[Run]:
        """The shortest reset: in each cycle after a decision, in mid-slot, and while a decision waits."""
        label = short_resets_label(self._timing)
        symbols = 2 * self._sizes.types
        cycles = self._timing.cycles_per_read
        delays = np.linspace(0, cycles, self._offsets(cycles + 1, symbols)).astype(int).tolist()
        stirring = [self._stirring(label, symbols) for _ in range(_FEWEST_OFFSETS)]
        runs = [replace(run, cut_after=delay) for run, delay in zip(cycle(stirring), delays)]
        for number in range(_FEWEST_OFFSETS):
            run = self._until(label, symbols + 1)
            cut = len(run.arrivals) - int(self._rng.integers(1, max(self._ticks, 2)))
            runs.append(replace(run.first(cut), cut_after=number))
        runs.append(replace(self._until(label, symbols), cut_after=3, pace=Pace.ABANDONED))
        return [*runs, self._until(label, symbols + 1)]

    def overruns(self) -> list[Run]:
        """A tick comes while a refused decision holds the next one up, or too soon after a read."""
        spacing = self._timing.spacing
        assert spacing
        ticks_of_a_symbol = 3 * self._ticks * (1 + self._sizes.delay) // 2 + 1
        runs = [with_lost_ticks(self._until("an overrun", 2), ticks_of_a_symbol)]
        if self._timing.period:  # a timer's ticks cannot come early
            return runs
        last = spacing.after_decision - 1
        gaps = np.linspace(1, last, self._offsets(last, 4)).astype(int).tolist()
        run = self._until("a tick too soon after a decision", 1)
        runs += [with_lost_ticks(run, ticks_of_a_symbol if gap == last else 1, gap) for gap in gaps]
        if self._sizes.window > 1:
            run = self._until("a tick too soon after a read", 1)
            run = run.first(int(trace(run, self._table).ends_read.argmax()) + 1)
            runs += [with_lost_ticks(run, 1, gap) for gap in sorted({1, spacing.after_read - 1})]
        return runs

    def _stirring(self, label: str, symbols: int) -> Run:
        """`_until`, if possible with a last decision that moves both loops, so that a reset has work to do.

        Even the smallest step down makes the first slot after the reset a tick longer.
        """
        for _ in range(_TRIES):
            run = self._until(label, symbols)
            model = TrackingReceiver(self._table)
            model.run(run.arrivals[:-1].tolist())
            gain_before = model.gain and model.gain.register
            model.step(*run.arrivals[-1].tolist())
            slows = not model.timing or model.timing.step < NOMINAL_STEP
            if slows and (not model.gain or model.gain.register != gain_before):
                break
        return run

    def _offsets(self, wanted: int, slots_each: int) -> int:
        """How many of `wanted` cases can be afforded."""
        return min(wanted, _MOST_OFFSETS, max(self._slots // slots_each, _FEWEST_OFFSETS))

    def _until(self, label: str, symbols: int) -> Run:
        """A run whose last tick decides the last of `symbols`."""
        run = Run(label, self._arrivals(symbols))
        return run.first(int(np.flatnonzero(trace(run, self._table).valid)[symbols - 1]) + 1)

    def _arrivals(self, symbols: int) -> Integers:
        """Ticks that are sure to give `symbols` decisions, however slow the oscillator gets."""
        sizes = self._sizes
        slots = 3 * (symbols + sizes.delay) // 2 + 2
        reads = self._sharpener.run("", slots * sizes.reads).arrivals
        ticks = self._ticks // sizes.reads
        spread = self._rng.multinomial(reads, np.full(ticks, 1 / ticks))
        arrivals = spread.transpose(0, 2, 1).reshape(-1, sizes.types)
        return np.minimum(arrivals, self._timing.most_arrivals or arrivals)
