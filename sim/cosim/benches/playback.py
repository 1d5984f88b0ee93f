"""A receiver or a decoder in the harness, which plays and logs. This compares the log, batch by batch."""

from collections.abc import AsyncIterator
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ...run import Run
from ...scoreboard import Scoreboard, Seen, aligned_ticks
from ..job import BenchOutcome, Job
from ..pins import parse_bits, sample
from ..watching import Watcher
from ..wiring import MARK_BITS
from .common import CYCLE_NS, bench, require_parameters, scoring
from .power_up import power_up_at_random

_BATCH_CYCLES = 2000
_CYCLE_FIELDS = {"tick": 0, "read": -1, "decision": -1}  # where these lines of the log have their clock cycle


@cocotb.test()
async def design_agrees(harness: Any) -> None:
    await compare(harness)


async def compare(harness: Any) -> None:
    with bench() as (job, outcome), scoring(job, outcome) as scoreboard:
        require_parameters(reduce(getattr, job.scope.split("."), harness), job.parameters)
        if job.powers_up:
            cocotb.start_soon(power_up_at_random(harness, job.seed, outcome))
        watcher = Watcher(job.port_roles, job.contract)
        lines = _log(harness, watcher, scoreboard)
        for run in job.runs:
            outcome.in_a_mix = run.mixed
            before = scoreboard.symbols
            await _compare_run(run, lines, scoreboard, job, outcome)
            if run.traffic:
                outcome.traffic_symbols += scoreboard.symbols - before
        async for line in lines:  # the timer's check may outlast the runs
            scoreboard.fail(" ".join(line[1:]))
        outcome.judged_cycles = watcher.cycles
        outcome.pairs = watcher.pairs


async def _compare_run(
    run: Run, lines: AsyncIterator[list[str]], scoreboard: Scoreboard, job: Job, outcome: BenchOutcome
) -> None:
    scoreboard.reset(run.label, run.table)
    # The model gets only the ticks that the design has had. So an early decision is not yet due, and the
    # scoreboard holds only what is in flight.
    ticks = aligned_ticks(run, scoreboard)
    given = 0

    def expect(count: int) -> None:
        nonlocal given
        if not job.lockstep:
            for inputs in islice(ticks, max(count, 0)):
                scoreboard.expect(*inputs)
                given += 1

    async for kind, *fields in lines:
        scoreboard.time_ns = _time_ns(kind, fields)
        if kind == "tick":
            given += 1
            if inputs := next(ticks, None):
                cycle, valid, *levels = _numbers(fields)
                seen = dict(zip(job.watched, levels, strict=True))
                scoreboard.check_tick(inputs, seen, valid == 1, int(cycle), job.latency)
        elif kind == "read":
            expect(1)
            scoreboard.check_read(*_values(fields[:-1]))
        elif kind == "decision":
            if not job.internals:
                expect(int(fields[1], 16) - given)
            if job.runs_on and given == len(run.arrivals) and not scoreboard.outstanding:
                continue
            bits, marks = _decision(fields[0])
            scoreboard.check(bits, cycle=int(fields[2]), **{name: marks.get(name) for name in job.marks})
        elif kind == "sample":
            outcome.samples.append(_values(fields))
        elif kind == "cut":
            expect(len(run.arrivals))
            scoreboard.abandon()
            return
        elif kind == "end":
            expect(len(run.arrivals))
            if job.lockstep and given != len(run.arrivals):
                scoreboard.fail(f"{given} of the {len(run.arrivals)} ticks of {run.label} were compared")
            flags = dict(zip(fields[::2], _values(fields[1::2]), strict=True))
            scoreboard.check_flags(flags, overrun=run.lost_from is not None)
            return
        else:
            scoreboard.fail(f"{' '.join(fields)} (in {run.label})")
    scoreboard.fail(f"the stimulus ended before {run.label} did")


def _decision(field: str) -> tuple[Seen, dict[str, Seen]]:
    """The bits, and the marks that came with them."""
    data = parse_bits(field, 16)
    if isinstance(data, str):
        return data, {}
    marks: dict[str, Seen] = {name: data >> bit & 1 for name, bit in MARK_BITS.items()}
    return data & ~sum(1 << bit for bit in MARK_BITS.values()), marks


def _time_ns(kind: str, fields: list[str]) -> int | None:
    """The rising edge at which a line was logged. The simulation has gone on since, to the batch's end."""
    if kind not in _CYCLE_FIELDS:
        return None
    return int(fields[_CYCLE_FIELDS[kind]]) * CYCLE_NS + CYCLE_NS // 2


def _numbers(fields: list[str]) -> list[Seen]:
    try:
        return list(map(int, fields))
    except ValueError:
        return [parse_bits(field, 10) for field in fields]


def _values(fields: list[str]) -> list[Seen]:
    return [parse_bits(field, 16) for field in fields]


async def _log(harness: Any, watcher: Watcher, scoreboard: Scoreboard) -> AsyncIterator[list[str]]:
    await Timer(1, "ns")
    with Path("observed.txt").open(encoding="utf-8") as log:
        while True:
            await Timer(_BATCH_CYCLES * CYCLE_NS - 1, "ns")
            done = sample(harness.done) == 1
            harness.flush.value = int(sample(harness.flush) == 0)
            await Timer(1, "ns")  # nothing is logged in this step, so no line is half written
            for line in map(str.split, log.readlines()):
                if line[0] != "ports":
                    yield line
                elif failure := watcher.change(int(line[1]), line[2:]):
                    scoreboard.time_ns = None
                    scoreboard.fail(f"in a random mix, {failure}")
            if done:
                return
