"""What passes between the runner and a bench in the simulator's process."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nanorx.receiver import InputError, Table
from nanorx.receiver.design.table_file import parse_table, table_json

from ..run import Run

JOB, OUTCOME, HEARTBEAT = "job.json", "outcome.json", "heartbeat"


@dataclass(frozen=True)
class Job:
    """One bench's work. `parameters` are those that it must see in the design, at the instance `scope`.

    With `lockstep`, the `watched` values are compared at each tick, as `Scoreboard.check_tick` describes.
    """

    table: Table
    runs: list[Run]
    parameters: dict[str, int]
    seed: int
    internals: bool = True
    scope: str = "dut"
    watched: list[str] = field(default_factory=list)
    latency: int = 0
    lockstep: bool = False

    def to_json(self) -> str:
        def plain(value: Any) -> Any:
            if isinstance(value, Table):
                return table_json(value)
            return value.tolist() if isinstance(value, np.ndarray | np.integer) else vars(value)

        return json.dumps(self, default=plain)

    @classmethod
    def load(cls) -> "Job":
        values = json.loads(Path(JOB).read_text(encoding="utf-8"))
        runs = [
            replace(
                Run(**run),
                arrivals=np.array(run["arrivals"], dtype=np.int64),
                table=run["table"] and parse_table(run["table"], JOB),
            )
            for run in values["runs"]
        ]
        return cls(**values | {"table": parse_table(values["table"], JOB), "runs": runs})


@dataclass
class BenchOutcome:
    """What a bench found. `finished` is set only by its last line, and `crashed` by a fault of its own."""

    finished: bool = False
    crashed: bool = False
    failure: str | None = None
    bad_input: str | None = None
    near_short_reset: bool = False  # the latest run ends in one, or follows one
    compared: int = 0
    traffic_symbols: int = 0
    coverage: dict[str, int] = field(default_factory=dict)
    samples: list[list[int | str]] = field(default_factory=list)


@contextmanager
def recording() -> Iterator[BenchOutcome]:
    """Save the outcome however the bench ends."""
    outcome = BenchOutcome()
    try:
        yield outcome
        outcome.finished = True
    except InputError as error:
        outcome.bad_input = str(error)
        raise
    except AssertionError as error:
        outcome.failure = outcome.failure or str(error)
        raise
    except Exception:
        outcome.crashed = True
        raise
    finally:
        Path(OUTCOME).write_text(json.dumps(asdict(outcome)), encoding="utf-8")
