"""What passes between the runner and a bench in the simulator's process."""

import json
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from nanorx.hdl_model.proving.contract import Contract
from nanorx.receiver import InputError, Table

from ..run import Run

JOB, OUTCOME, HEARTBEAT = "job.pickle", "outcome.json", "heartbeat"


@dataclass(frozen=True)
class Job:
    """One bench's work. `parameters` are those that it must see in the design, at the instance `scope`.

    With `lockstep`, the `watched` values are compared at each tick, as `Scoreboard.check_tick` describes.
    `port_roles` and `contract` are those of a `Watcher`. With `powers_up`, registers get random values.
    A design that `runs_on` has a timer that nothing stops, so it decides further symbols after each run.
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
    port_roles: list[str] = field(default_factory=list)
    contract: Contract | None = None
    powers_up: bool = False
    marks: list[str] = field(default_factory=list)  # those of `MARK_BITS` that the design has
    runs_on: bool = False

    @classmethod
    def load(cls) -> "Job":
        """The runner has just written it, in a folder of its own."""
        job: Job = pickle.loads(Path(JOB).read_bytes())
        return job


@dataclass
class BenchOutcome:
    """What a bench found. `finished` is set only by its last line, and `crashed` by a fault of its own."""

    finished: bool = False
    crashed: bool = False
    failure: str | None = None
    bad_input: str | None = None
    in_a_mix: bool = False  # as the bench ended
    power_ups: int = 0
    judged_cycles: int = 0
    pairs: list[tuple[str, str]] = field(default_factory=list)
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
