"""The runs that a core with a front end gets beside its traffic. In all of them, `arrivals` are inputs."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Table
from nanorx.receiver.blocks.wake import Mode

from ..run import Pace, Run
from ..stimulus.front_end import FULL_TICKS, directed_packet_runs
from ..stimulus.loop_sequencer import SpentError
from ..stimulus.packet_sequencer import PacketDriver
from ..stimulus.rewriting import other_tables
from ..trace import trace
from .loop_cases import with_lost_ticks
from .runs import Budget, paced, short_resets_label
from .timing import Timing

_FEW_SYMBOLS = 3
_PACED_SYMBOLS = {Pace.HINDERED: 24, Pace.SHY: 6, Pace.PAUSED: 4}
_MOST_OFFSETS = 24
_SHORTEST_JOB = 3  # cycles in a packet; outside one it is 1
_PAST_THE_WORD = 3


def opening_packet(table: Table, timing: Timing, rng: np.random.Generator) -> Run:
    """A few symbols, so that a design that never answers fails at once."""
    return _symbols(table, timing, rng, "the start of a packet", _FEW_SYMBOLS)


def packet_cases(core: Core, timing: Timing, rng: np.random.Generator, budget: Budget) -> list[Run]:
    """The directed runs that the C gets too, and those for what happens between one tick and the next."""
    table = core.table
    directed = directed_packet_runs(table, rng, most=timing.most_arrivals)
    if not timing.sample_bits:
        full = core.sizes.count.highest
        directed = [
            replace(run, arrivals=run.arrivals + _PAST_THE_WORD * (run.arrivals == full)) for run in directed
        ]
    runs = _affordable([*directed, _aligned(table, timing, rng)], table, timing, budget.cycles)
    short = _symbols(table, timing, rng, "close decisions", _FEW_SYMBOLS)
    if len(trace(short, table).decisions) == _FEW_SYMBOLS:  # else no inputs were found for the preamble
        runs += [*_paced(table, timing, rng), *_resets(short, timing, rng), *_overruns(short, table, timing)]
    for other in _rewritten(table, rng) if core.writable else ():
        run = _symbols(other, timing, rng, "a rewritten table", _PACED_SYMBOLS[Pace.HINDERED])
        runs.append(replace(run, table=other))
    return runs


def _symbols(table: Table, timing: Timing, rng: np.random.Generator, label: str, symbols: int) -> Run:
    """A run whose last tick gives the last of `symbols`. `align` starts each packet, which saves the wait."""
    assert table.front_end
    wake = table.front_end.wake
    driver = PacketDriver(table, rng, FULL_TICKS, timing.most_arrivals)
    driver.reset(label, idle_share=0.0)
    with suppress(SpentError):
        driver.settle()
        for _ in range(0, symbols, wake.packet_symbols if wake else symbols):
            driver.align()
            driver.send_preamble()
            driver.send_close(symbols + table.architecture.delay)
    (run,) = driver.finish()
    ends = np.flatnonzero(trace(run, table).valid)[:symbols]
    return _first(run, int(ends[-1]) + 1) if len(ends) else run


def _first(run: Run, ticks: int) -> Run:
    return replace(run.first(ticks), aligns=tuple(tick for tick in run.aligns if tick < ticks))


def _aligned(table: Table, timing: Timing, rng: np.random.Generator) -> Run:
    """`align` after each kind of tick. The schedule moves it through each cycle of the job that follows."""
    assert timing.spacing
    driver = PacketDriver(table, rng, FULL_TICKS, timing.most_arrivals)
    driver.reset("alignment during a job", idle_share=0.0)
    with suppress(SpentError):
        driver.settle()
        for number in range(2 * min(timing.spacing.after_decision + 2, _MOST_OFFSETS)):
            driver.align()
            driver.send_close(1 + table.architecture.delay)
            if number % 2 and driver.mode is Mode.RECEIVING:
                driver.hold(driver.height_for(1))
    return driver.finish()[0]


def _paced(table: Table, timing: Timing, rng: np.random.Generator) -> list[Run]:
    """The congested run goes on into a second packet, while the first one's last symbol waits."""
    assert table.front_end
    wake = table.front_end.wake
    congested = (wake.packet_symbols if wake else _PACED_SYMBOLS[Pace.HINDERED]) + _FEW_SYMBOLS
    runs = [
        paced(_symbols(table, timing, rng, "close decisions", symbols), pace)
        for pace, symbols in (*_PACED_SYMBOLS.items(), (Pace.CONGESTED, congested))
    ]
    # A preamble is found by trial, and a run in which that failed has no decision to hold up.
    return [run for run in runs if len(trace(run, table).decisions) > 1]


def _resets(short: Run, timing: Timing, rng: np.random.Generator) -> list[Run]:
    """The shortest reset: in each cycle of a decision's job, at other ticks, and while a decision waits."""
    assert timing.spacing
    run = replace(short, label=short_resets_label(timing))
    cycles = timing.spacing.after_decision
    delays = np.linspace(0, cycles, min(cycles + 1, _MOST_OFFSETS // 2)).astype(int).tolist()
    runs = [replace(run, cut_after=delay) for delay in delays]
    for delay in range(_SHORTEST_JOB + 1):
        runs.append(replace(_first(run, int(rng.integers(1, len(run.arrivals)))), cut_after=delay))
    return [*runs, replace(run, cut_after=_SHORTEST_JOB, pace=Pace.ABANDONED), run]


def _overruns(short: Run, table: Table, timing: Timing) -> list[Run]:
    """A tick comes while a refused decision holds the next one up, or during the job of the one before."""
    assert table.front_end
    course = trace(short, table)
    second = _first(short, int(np.flatnonzero(course.valid)[1]) + 1)
    ticks_of_a_symbol = 3 * table.front_end.ticks(table.architecture, table.loops) // 2 + 1
    runs = [with_lost_ticks(replace(second, label="an overrun"), ticks_of_a_symbol)]
    if timing.period:  # a timer's ticks cannot come early
        return runs
    soon = replace(second, label="a tick that comes too soon")
    runs += [with_lost_ticks(soon, 1, gap) for gap in range(1, _SHORTEST_JOB + 2)]
    return [*runs, with_lost_ticks(_first(soon, 1), 1, 1)]


def _rewritten(table: Table, rng: np.random.Generator) -> list[Table]:
    """The core's start states are fixed, so the moves stay. The decoder's bench rewrites those too."""
    others = (
        Table(table.architecture, other.weights, other.thresholds, table.next_state, table.symbols)
        for other in other_tables(table, rng)
    )
    return [other.with_parts(loops=table.loops, front_end=table.front_end) for other in others]


def _affordable(runs: list[Run], table: Table, timing: Timing, cycles: int) -> list[Run]:
    """Cut the longest runs, so that all together take about `cycles`."""
    costs = [_cycles(run, table, timing).cumsum() for run in runs]
    longest = cycles
    for done, total in enumerate(sorted(int(cost[-1]) for cost in costs)):
        longest = cycles // (len(runs) - done)
        if total > longest:
            break
        cycles -= total
    return [
        _first(run, max(int(np.searchsorted(cost, longest, side="right")), 1))
        for run, cost in zip(runs, costs, strict=True)
    ]


def _cycles(run: Run, table: Table, timing: Timing) -> Integers:
    """Roughly, for each tick."""
    assert timing.spacing
    cycles = np.full(len(run.arrivals), timing.period or timing.spacing.after_tick)
    if timing.period:
        return cycles
    if timing.cycles_per_molecule:
        cycles += timing.cycles_per_molecule * trace(run, table).molecules
    if timing.sample_bits or timing.can_load:
        return cycles
    return np.maximum(cycles, run.arrivals.max(axis=1) * (1 + timing.asynchronous))
