"""A receiver or a decoder in the harness, which plays and logs. This compares the log, batch by batch."""

from collections.abc import AsyncIterator, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ...stimulus import Run
from ..agents import parse_bits, sample
from ..job import Job, Outcome
from ..scoreboard import Scoreboard, Seen
from ..tick_scoreboard import TickScoreboard
from .common import CYCLE_NS, bench, require_parameters, scoring

_BATCH_CYCLES = 2000
_CYCLE_FIELDS = {"tick": 0, "read": -1, "decision": -1}  # where these lines of the log have their clock cycle


@cocotb.test()
async def design_agrees(harness: Any) -> None:
    with bench() as (job, outcome), scoring(job, outcome) as scoreboard:
        require_parameters(reduce(getattr, job.scope.split("."), harness), job.parameters)
        lines = _log(harness)
        for run in job.runs:
            before = scoreboard.symbols
            await _compare_run(run, lines, scoreboard, job, outcome)
            if run.traffic:
                outcome.traffic_symbols += scoreboard.symbols - before
        async for line in lines:  # the timer's check may outlast the runs
            scoreboard.fail(" ".join(line[1:]))


async def _compare_run(
    run: Run, lines: AsyncIterator[list[str]], scoreboard: Scoreboard, job: Job, outcome: Outcome
) -> None:
    scoreboard.reset(run.label, run.table)
    # A receiver with loops or a front end logs each tick, and the model follows those.
    ticks = _Ticks(run, scoreboard) if isinstance(scoreboard, TickScoreboard) else None
    reads = iter(()) if ticks else _expecting(run, scoreboard)
    given = 0
    async for kind, *fields in lines:
        scoreboard.time_ns = _time_ns(kind, fields)
        if ticks and kind == "tick":
            ticks.take(fields)
        elif ticks and kind == "decision":
            ticks.scoreboard.check_at(parse_bits(fields[0], 16), int(fields[2]))
        elif kind == "sample":
            outcome.samples.append(_values(fields))
        elif kind == "read":
            next(reads, None)
            scoreboard.check_read(*_values(fields[:-1]))
        elif kind == "decision":
            # The model gets only the reads that the design has had, so an early decision is not yet due.
            while not job.internals and given < int(fields[1], 16):
                next(reads, None)
                given += 1
            scoreboard.check(parse_bits(fields[0], 16))
        elif kind == "cut":
            all(reads)
            scoreboard.abandon()
            return
        elif kind == "end":
            all(reads)
            if ticks:
                ticks.require_all()
            flags = dict(zip(fields[::2], _values(fields[1::2]), strict=True))
            scoreboard.check_flags(flags, overrun=run.lost_from is not None)
            return
        else:
            scoreboard.fail(f"{' '.join(fields)} (in {run.label})")
    scoreboard.fail(f"the stimulus ended before {run.label} did")


def _time_ns(kind: str, fields: list[str]) -> int | None:
    """The rising edge at which a line was logged. The simulation has gone on since, to the batch's end."""
    if kind not in _CYCLE_FIELDS:
        return None
    return int(fields[_CYCLE_FIELDS[kind]]) * CYCLE_NS + CYCLE_NS // 2


class _Ticks:
    """Gives the scoreboard a run's ticks, each with its line of the log."""

    def __init__(self, run: Run, scoreboard: TickScoreboard) -> None:
        self.scoreboard = scoreboard
        self._run = run
        self._aligns = set(run.aligns)
        self._arrivals = run.arrivals[: run.lost_from]
        self._given = 0

    def take(self, fields: list[str]) -> None:
        if self._given < len(self._arrivals):
            if self._given in self._aligns:
                self.scoreboard.align()
            cycle, valid, *seen = _numbers(fields)
            self.scoreboard.tick(self._arrivals[self._given].tolist(), int(cycle), valid == 1, seen)
        self._given += 1

    def require_all(self) -> None:
        if self._given != len(self._run.arrivals):
            self.scoreboard.fail(
                f"{self._given} of the {len(self._run.arrivals)} ticks of {self._run.label} were compared"
            )


def _numbers(fields: list[str]) -> list[Seen]:
    try:
        return list(map(int, fields))
    except ValueError:
        return [parse_bits(field, 10) for field in fields]


def _values(fields: list[str]) -> list[Seen]:
    return [parse_bits(field, 16) for field in fields]


def _expecting(run: Run, scoreboard: Scoreboard) -> Iterator[bool]:
    """Give the scoreboard one more read at each step, so that it holds only what is in flight."""
    for read, arrivals in enumerate(run.arrivals[: run.lost_from]):
        if read in run.aligns:
            scoreboard.align()
        scoreboard.expect(*arrivals.tolist())
        yield True


async def _log(harness: Any) -> AsyncIterator[list[str]]:
    await Timer(1, "ns")
    with Path("observed.txt").open(encoding="utf-8") as log:
        while True:
            await Timer(_BATCH_CYCLES * CYCLE_NS - 1, "ns")
            done = sample(harness.done) == 1
            harness.flush.value = int(sample(harness.flush) == 0)
            await Timer(1, "ns")  # nothing is logged in this step, so no line is half written
            for line in log.readlines():
                yield line.split()
            if done:
                return
