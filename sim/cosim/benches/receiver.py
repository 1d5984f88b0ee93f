"""A whole receiver, fed with pulses. The harness plays and logs; this compares the log, batch by batch."""

from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ...stimulus import Run
from ..agents import parse_bits, sample
from ..job import Job, Outcome
from ..scoreboard import Scoreboard
from .common import CYCLE_NS, bench, require_parameters, scoring

_BATCH_CYCLES = 2000
_FLAGS = ("counter_overflow", "accumulator_overflow", "overrun")
_PROTOCOL_FAULTS = {
    "unknown": "the decision's valid output is X or Z after reset; is every register reset?",
    "withdrawn": "a decision changed or was withdrawn before it was taken",
}


@cocotb.test()
async def receiver_agrees(dut: Any) -> None:
    with bench() as (job, outcome), scoring(job, outcome) as scoreboard:
        lines = _log(dut)
        if job.internals:
            seen = [await anext(lines) for _ in job.parameters]
            require_parameters({name: int(value) for _, name, value in seen}, job.parameters)
        for run in job.runs:
            before = scoreboard.symbols
            await _compare_run(run, lines, scoreboard, job, outcome)
            outcome.traffic_symbols += run.traffic * (scoreboard.symbols - before)


async def _compare_run(
    run: Run, lines: AsyncIterator[list[str]], scoreboard: Scoreboard, job: Job, outcome: Outcome
) -> None:
    scoreboard.reset(run.label, run.table)
    reads = _expecting(run, scoreboard)
    async for kind, *fields in lines:
        values = [parse_bits(field, 16) for field in fields]
        if kind == "sample":
            outcome.samples.append(values)
        elif kind == "read":
            next(reads, None)
            scoreboard.check_read(*values)
        elif kind == "decision":
            while not job.internals and not scoreboard.outstanding and next(reads, False):
                pass
            scoreboard.check(*values)
        elif kind == "end":
            all(reads)
            scoreboard.check_flags(dict(zip(_FLAGS, values, strict=False)), overrun=run.lost_from is not None)
            return
        else:
            scoreboard.fail(f"in {run.label}, {_PROTOCOL_FAULTS[kind]}")
    scoreboard.fail(f"the stimulus ended before {run.label} did")


def _expecting(run: Run, scoreboard: Scoreboard) -> Iterator[bool]:
    """Give the scoreboard one more read at each step, so that it holds only what is in flight."""
    for read, arrivals in enumerate(run.arrivals[: run.lost_from]):
        if read in run.aligns:
            scoreboard.align()
        scoreboard.expect(*arrivals.tolist())
        yield True


async def _log(dut: Any) -> AsyncIterator[list[str]]:
    await Timer(1, "ns")
    with Path("observed.txt").open() as log:
        while True:
            await Timer(_BATCH_CYCLES * CYCLE_NS - 1, "ns")
            done = sample(dut.done) == 1
            dut.flush.value = int(sample(dut.flush) == 0)
            await Timer(1, "ns")  # no clock edge falls in this step, so no line is half written
            for line in log.readlines():
                yield line.split()
            if done:
                return
