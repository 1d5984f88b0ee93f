"""Running one bench, and refusing to call it a pass unless it shows that it did its work."""

import json
import os
import pickle
import re
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from nanorx.hdl_model.core import VERILOG_SUFFIXES
from nanorx.hdl_model.vhdl.translation import Translation
from nanorx.receiver import InputError
from nanorx.support.processes import DEAF_TO_CTRL_C, started
from nanorx.support.progress import working
from nanorx.support.tools import BrokenToolError, first_errors, scratch_folder

from . import launch
from .job import HEARTBEAT, JOB, OUTCOME, BenchOutcome, Job
from .simulators import (
    KEYWORD_FILES,
    VERILATOR_LENIENCE,
    Simulator,
    as_verilog_2005,
    build_error,
    environment_for,
)

STALL_S = 30
_POLL_S = 0.06

# Icarus also warns of a memory that is declared in descending order, which loads well.
_UNLOADED = re.compile(
    r"^.*(warning|error).*readmem(?!.*Standard inconsistency).*$", re.IGNORECASE | re.MULTILINE
)

_BUILD_ARGUMENTS = {
    "icarus": ["-DNO_ICE40_DEFAULT_ASSIGNMENTS"],
    "verilator": [
        "-DNO_ICE40_DEFAULT_ASSIGNMENTS",
        *VERILATOR_LENIENCE,
        "-CFLAGS",
        "-std=c++20",
    ],
}


@dataclass(frozen=True)
class Bench:
    """A module of `benches` on the design `top`.

    `files` are written to the build folder, and those that are Verilog are compiled, after `sources`.
    """

    name: str
    module: str
    top: str
    job: Job
    files: Mapping[str, str | bytes]
    sources: tuple[Path, ...] = ()
    parameters: Mapping[str, int] = field(default_factory=dict)
    includes: tuple[Path, ...] = ()
    defines: Mapping[str, str] = field(default_factory=dict)
    verilog_2005: bool = False
    cycles: int | None = None  # the fewest that it runs for, if that is known
    translation: Translation | None = None  # of a design in VHDL, which the run must not contradict


@dataclass(frozen=True)
class BenchResult:
    outcome: BenchOutcome
    failure: str | None
    waves: dict[str, bytes]


def run_bench(bench: Bench, simulator: Simulator, waves: bool, cancelled: threading.Event) -> BenchResult:
    environment = environment_for(simulator)
    sources = [*map(str, bench.sources), *(name for name in bench.files if name.endswith(VERILOG_SUFFIXES))]
    dialect, sources = as_verilog_2005(simulator, sources) if bench.verilog_2005 else ([], sources)
    plan = {
        "simulator": simulator,
        "top": bench.top,
        "bench": bench.module,
        "sources": sources,
        "includes": [".", *map(str, bench.includes)],
        "defines": dict(bench.defines),
        "parameters": dict(bench.parameters),
        "build_arguments": [*_BUILD_ARGUMENTS[simulator], *dialect],
        "waves": waves,
    }
    files = {**bench.files, **KEYWORD_FILES, JOB: pickle.dumps(bench.job), "plan.json": json.dumps(plan)}
    with scratch_folder(files) as folder:
        status = _supervise(bench, folder, environment, cancelled)
        if status == launch.BUILD_FAILED:
            log = _text(folder / "build.log").replace(f"{folder.resolve()}{os.sep}", "")
            raise build_error(simulator, bench.top, log)
        outcome = BenchOutcome(**json.loads(_text(folder / OUTCOME) or "{}"))
        if outcome.bad_input:
            raise InputError(outcome.bad_input)
        if status is not None and (outcome.crashed or not (folder / OUTCOME).exists()):
            raise _broken_tool(simulator, folder)
        if bench.translation and status is not None:
            bench.translation.check(folder, two_state=simulator == "verilator")
        dumps = [*folder.glob("*.fst"), *folder.glob("*.vcd")] if waves else []
        return BenchResult(
            outcome,
            _failure(folder, outcome, status),
            {f"{bench.name}{dump.suffix}": dump.read_bytes() for dump in dumps},
        )


def _broken_tool(simulator: Simulator, folder: Path) -> BrokenToolError:
    """A bench saves an outcome whatever the design does, so without one the tools are at fault."""
    log = _text(folder / "run.log").strip() or _text(folder / "launch.log")
    cure = "check that both are installed whole"
    if "libpython" in log:
        cure = "cocotb needs Python's shared library: install libpython3, or set LIBPYTHON_LOC to it"
    return BrokenToolError(f"cocotb could not run a testbench in {simulator}; {cure}:\n{first_errors(log)}")


def _failure(folder: Path, outcome: BenchOutcome, status: int | None) -> str | None:
    log = _text(folder / "run.log")
    if status is None:
        return f"simulated time stood still for {STALL_S} s; look for a combinational loop"
    if outcome.failure:
        # A simulator carries on after a memory file that is missing, short or malformed.
        if unloaded := _UNLOADED.search(log.replace(f"{folder.resolve()}{os.sep}", "")):
            return f"{outcome.failure}; perhaps a memory file did not load: {unloaded[0].strip()}"
        return outcome.failure
    if status or not (outcome.finished and outcome.compared and _one_test_passed(folder / "results.xml")):
        return (
            f"the testbench did not run to its end; does the design stop the simulation?\n{first_errors(log)}"
        )
    return None


def _one_test_passed(results: Path) -> bool:
    try:
        cases = list(ElementTree.parse(results).iter("testcase"))
    except (OSError, ElementTree.ParseError):
        return False
    return len(cases) == 1 and all(part.tag not in ("failure", "error", "skipped") for part in cases[0])


def _supervise(
    bench: Bench, folder: Path, environment: Mapping[str, str], cancelled: threading.Event
) -> int | None:
    """The launcher's exit status, or None if it had to be stopped."""
    heartbeat = folder / HEARTBEAT
    command = [sys.executable, "-P", launch.__file__]
    with (
        working(f"Testbench {bench.name}") as progress,
        (folder / "launch.log").open("wb") as log,
        started(command, cwd=folder, env=environment, stdout=log, stderr=log, **DEAF_TO_CTRL_C) as process,
    ):
        while process.poll() is None:
            if not heartbeat.exists():
                progress(None, "building")
            elif cycles := _text(heartbeat):  # it is empty while it is being written
                progress(bench.cycles and min(int(cycles) / bench.cycles, 1), f"{int(cycles):,} cycles")
            has_stalled = heartbeat.exists() and time.time() - heartbeat.stat().st_mtime > STALL_S
            if has_stalled or cancelled.wait(_POLL_S):
                return None
        return process.returncode


def _text(path: Path) -> str:
    return path.read_text(errors="replace", encoding="utf-8") if path.exists() else ""
