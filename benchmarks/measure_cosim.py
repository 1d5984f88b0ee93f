"""All of `cosimulate`, directed cases included, beside a bench that wakes Python on every clock."""

import argparse
import io
import logging
import os
import subprocess
import sys

import numpy as np
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from common import EXAMPLE, EXAMPLE_PATH
from figures import record, table

from nanorx.hdl_model import Core
from nanorx.receiver.design.table_file import table_json
from nanorx.sim.cosim import cosimulate
from nanorx.sim.cosim.frames import CONTROL, CYCLES, PULSES, START, Control
from nanorx.sim.cosim.schedule import schedule
from nanorx.sim.cosim.timing import DutTiming
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.trace import trace
from nanorx.support.tools import scratch_folder

SYMBOLS = 10_000


def same_pulses(core):
    """`[cycle][pulse, read]` for the traffic, scheduled as `cosimulate` does it."""
    traffic = traffic_of(EXAMPLE, None, SYMBOLS, np.random.default_rng(1))
    timing = DutTiming.of(core, traffic, can_load=True)
    frames = np.vstack(
        schedule(traffic, [trace(run, core.table) for run in traffic], core, timing, np.random.default_rng(1))
    )
    frames = frames[frames[:, CONTROL] & Control.RESET == 0]
    each = np.repeat(frames, frames[:, CYCLES], axis=0)
    cycle = np.concatenate([np.arange(length) for length in frames[:, CYCLES]])
    pulse = (cycle >= each[:, START]) & (cycle < each[:, START] + each[:, PULSES])
    np.save(
        file := io.BytesIO(),
        np.column_stack([pulse, (cycle == 0) & (each[:, CONTROL] & Control.READ > 0)]).astype(np.uint8),
    )
    return file.getvalue()


def every_clock(files):
    with scratch_folder(files) as folder:
        runner, common = (
            get_runner("icarus"),
            {"hdl_toplevel": "nanorx_top", "build_dir": folder, "log_file": folder / "log"},
        )
        runner.build(sources=sorted(folder.glob("*.v")), **common)
        results = runner.test(
            test_module="every_clock_bench", extra_env={"COCOTB_REWRITE_ASSERTION_FILES": ""}, **common
        )
        assert get_results(results) == (1, 0)


def ours():
    assert cosimulate(EXAMPLE, symbols=SYMBOLS).passed


def cpu_seconds(function):
    """The least of two runs, with the simulators' time included."""
    times = []
    for _ in range(2):
        start = sum(os.times()[:4])
        function()
        times.append(sum(os.times()[:4]) - start)
    return min(times)


def command_seconds(program):
    command = [*program, "cosim", EXAMPLE_PATH]
    return cpu_seconds(lambda: subprocess.run(command, check=True, capture_output=True))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--against", metavar="NANORX", help="another version's program, to compare the command with"
)
other = parser.parse_args().against
if other:
    before = command_seconds([other])
    after = command_seconds([sys.executable, "-m", "nanorx.cli"])
    rows = [(other, f"{before:.1f}", 1), ("this version", f"{after:.1f}", f"{after / before:.2f}")]
    table(["`cosim` on the example", "CPU seconds", "ratio"], rows)

logging.disable(logging.INFO)
core = Core.from_design(EXAMPLE)
files = core.files() | {"table.json": table_json(core.table), "cycles.npy": same_pulses(core)}
slow = cpu_seconds(lambda: every_clock(files))
fast = cpu_seconds(ours)
rows = [
    ("Python on every clock", f"{SYMBOLS / slow:,.0f}", 1),
    ("`cosim`", f"{SYMBOLS / fast:,.0f}", f"{slow / fast:.1f}"),
]
record(
    "Speed of co-simulation",
    """All of `cosimulate` on the example, directed cases included, beside a testbench that wakes Python
    on every clock.""",
    [f"bench, {SYMBOLS:,} symbols", "symbols a CPU second", "ratio"],
    rows,
)
