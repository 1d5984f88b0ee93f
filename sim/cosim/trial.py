"""Whether this machine can co-simulate at all."""

import threading

import numpy as np

from nanorx.hdl_model import Core
from nanorx.receiver import Architecture, InputError, Table

from ..run import Run
from .plans import bench_for
from .playback import Playback
from .runner import run_bench
from .timing import DutTiming
from .wiring import top_wiring


def cocotb_fault() -> str | None:
    """Run the smallest bench in Icarus, on Verilog that is known to be right, and say what went wrong."""
    sizes = Architecture(reads=1, memory_bits=0)
    core = Core(Table(sizes, np.ones((1, 1), dtype=np.int64), np.zeros(1, dtype=np.int64)))
    traffic = [Run("a trial", np.ones((2, 1), dtype=np.int64))]
    bench = bench_for(
        "trial",
        Playback(core, traffic, DutTiming.of(core, traffic, False), top_wiring(core), 1),
        core.files(),
        {},
    )
    try:
        return run_bench(bench, "icarus", waves=False, cancelled=threading.Event()).failure
    except InputError as error:
        return str(error)
