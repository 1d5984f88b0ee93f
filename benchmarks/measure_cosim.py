"""All of `cosimulate`, directed cases included, beside a bench that wakes Python on every clock."""

import io
import logging

import numpy as np
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from common import EXAMPLE, seconds, table

from nanorx.hdl_model import Core
from nanorx.receiver.table_file import table_json
from nanorx.receiver.tools import scratch_folder
from nanorx.sim.cosim import cosimulate
from nanorx.sim.cosim.frames import CONTROL, CYCLES, PULSES, START, Control
from nanorx.sim.cosim.subjects import plan_core
from nanorx.sim.sequences import traffic_for

SYMBOLS = 40_000


def same_pulses(core):
    """`[cycle][pulse, read]` for the traffic, exactly as `cosimulate` plays it with seed 1."""
    plan = plan_core(core, {}, traffic_for(EXAMPLE, None, SYMBOLS, np.random.default_rng(1)), 1, parts=True)
    frames = np.vstack(
        [
            rows[1:]
            for playback in plan.playbacks
            for run, rows in zip(
                playback.runs,
                np.split(playback.frames, np.flatnonzero(playback.frames[:, CONTROL] & Control.RESET))[1:],
                strict=True,
            )
            if run.traffic
        ]
    )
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


logging.disable(logging.INFO)
core = Core.from_design(EXAMPLE)
files = core.files() | {"table.json": table_json(core.table), "cycles.npy": same_pulses(core)}
slow, fast = seconds(lambda: every_clock(files), 2), seconds(ours, 2)
rows = [
    ("Python on every clock", f"{SYMBOLS / slow:,.0f}", 1),
    ("`cosim`", f"{SYMBOLS / fast:,.0f}", f"{slow / fast:.1f}"),
]
table([f"bench, {SYMBOLS:,} symbols", "symbols a second", "ratio"], rows)
