"""Whether this machine can co-simulate at all."""

import threading

import numpy as np

from nanorx.hdl_model import Core
from nanorx.receiver import Architecture, InputError, Table

from .plans import block_bench
from .runner import run_bench


def cocotb_fault() -> str | None:
    """Run the smallest bench in Icarus, on Verilog that is known to be right, and say what went wrong."""
    sizes = Architecture(reads=1, memory_bits=0)
    core = Core(Table(sizes, np.ones((1, 1), dtype=np.int64), np.zeros(1, dtype=np.int64)))
    bench = block_bench("counter", core, core.files(), seed=1)
    try:
        return run_bench(bench, "icarus", waves=False, cancelled=threading.Event()).failure
    except InputError as error:
        return str(error)
