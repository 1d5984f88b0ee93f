"""What every bench does."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from ..job import HEARTBEAT, Job, Outcome, recording
from ..scoreboard import MismatchError, Scoreboard

CYCLE_NS = 10


@contextmanager
def bench() -> Iterator[tuple[Job, Outcome]]:
    cocotb.start_soon(_heartbeat())
    with recording() as outcome:
        yield Job.load(), outcome


@contextmanager
def scoring(job: Job, outcome: Outcome) -> Iterator[Scoreboard]:
    scoreboard = Scoreboard(job.table, internals=job.internals)
    try:
        yield scoreboard
        scoreboard.finish()
    finally:  # also reached when a monitor's failure cancels the test
        outcome.failure, outcome.compared = scoreboard.failure, scoreboard.symbols
        outcome.coverage = scoreboard.coverage.summary()


def start_clock(signal: Any) -> None:
    Clock(signal, CYCLE_NS, unit="ns").start(start_high=False)


def require_parameters(seen: Mapping[str, int | None], wanted: Mapping[str, int]) -> None:
    """A simulator only warns of a parameter that it could not set."""
    for name, value in wanted.items():
        require_equal(f"the parameter {name}", seen.get(name), value, "the design")


def parameters_of(dut: Any, names: Mapping[str, int]) -> dict[str, int]:
    return {name: int(getattr(dut, name).value) for name in names if hasattr(dut, name)}


def require_equal(what: str, seen: object, expected: object, source: str = "the model") -> None:
    if seen != expected:
        shown = "missing" if seen is None else seen
        when = f"at {get_sim_time('ns'):.0f} ns, " if source == "the model" else ""
        raise MismatchError(f"{when}{what} is {shown} in the Verilog and {expected} in {source}")


async def _heartbeat() -> None:
    """Show the runner that simulated time still moves."""
    while True:
        Path(HEARTBEAT).touch()
        await Timer(1000 * CYCLE_NS, "ns")
