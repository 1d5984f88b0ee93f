"""What every bench does."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cocotb
from cocotb.handle import ArrayObject, HierarchyArrayObject, HierarchyObject
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer
from cocotb.types import Logic, LogicArray

from ...scoreboard import MismatchError, Scoreboard
from ..job import HEARTBEAT, BenchOutcome, Job, recording

CYCLE_NS = 10
_HEARTBEAT_S = 0.1


@contextmanager
def bench() -> Iterator[tuple[Job, BenchOutcome]]:
    cocotb.start_soon(_heartbeat())
    with recording() as outcome:
        yield Job.load(), outcome


@contextmanager
def scoring(job: Job, outcome: BenchOutcome) -> Iterator[Scoreboard]:
    scoreboard = Scoreboard(job.table, internals=job.internals, whole_receiver=True)
    try:
        yield scoreboard
        scoreboard.finish()
    finally:  # also reached when a monitor's failure cancels the test
        outcome.failure, outcome.compared = scoreboard.failure, scoreboard.symbols
        outcome.coverage = scoreboard.coverage.summary()


def require_parameters(instance: Any, wanted: Mapping[str, int]) -> None:
    """A simulator only warns of a parameter that it could not set."""
    for name, value in wanted.items():
        seen = getattr(instance, name).value if hasattr(instance, name) else None
        if isinstance(seen, LogicArray):  # its bits do not say whether it has a sign
            seen = seen.to_signed() if value < 0 else seen.to_unsigned()
        if seen != value:
            shown = "missing" if seen is None else seen
            raise MismatchError(f"the parameter {name} is {shown} in the Verilog and {value} in the design")


def signals_in(scope: Any, *, memories: bool = False) -> Iterator[tuple[Any, bool]]:
    """Each wire and register at any depth, and each word of the `memories`, with whether it is such a word.

    The value tells a signal, since the class of a vector's handle differs between versions of cocotb.
    """
    for child in scope:
        if isinstance(child, HierarchyObject | HierarchyArrayObject | ArrayObject):
            if memories or not isinstance(child, ArrayObject):
                yield from signals_in(child, memories=memories)
        elif not child.is_const and isinstance(child.value, Logic | LogicArray):
            yield child, isinstance(scope, ArrayObject)


async def _heartbeat() -> None:
    """Show the runner that simulated time still moves, and how many cycles have passed."""
    while True:
        Path(HEARTBEAT).write_bytes(b"%d" % (get_sim_time("ns") // CYCLE_NS))
        due = time.monotonic() + _HEARTBEAT_S
        while time.monotonic() < due:
            await Timer(1000 * CYCLE_NS, "ns")
