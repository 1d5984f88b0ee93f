"""A user's design, whose spare inputs the adapter stirs before each reset. The reset must undo what they did.

The table is the exception, since one that can be written outlasts a reset. So are other preloaded memories.
"""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, Timer

from nanorx.receiver import Table

from ..adapter import INSTANCE
from ..job import Job
from ..pins import sample
from .common import signals_in
from .playback import compare


@cocotb.test()
async def reset_undoes_spare_inputs(harness: Any) -> None:
    cocotb.start_soon(_reload_table(harness, Job.load().table))
    await compare(harness)


async def _reload_table(harness: Any, table: Table) -> None:
    """In each cycle of the reset, since a write may still be on its way as that begins."""
    await Timer(1, "ns")
    loaded, registers = [], []
    for signal, in_memory in signals_in(getattr(harness.dut, INSTANCE), memories=True):
        level = sample(signal)
        if isinstance(level, int) and in_memory:
            loaded.append((signal, level))
        elif isinstance(level, int) and _holds_words(level, len(signal), table):
            registers.append((signal, level))
    while sample(harness.dut.nanorx_stirs) != 1:  # what changes in the first run is no table
        registers = [(signal, level) for signal, level in registers if sample(signal) == level]
        await FallingEdge(harness.clk)
    loaded += registers
    while loaded:
        await FallingEdge(harness.dut.nanorx_stirs)
        await FallingEdge(harness.clk)
        while sample(harness.rst) == 1:
            for signal, level in loaded:
                signal.value = level
            await FallingEdge(harness.clk)


def _holds_words(level: int, bits: int, table: Table) -> bool:
    """Whether a register's bits are one of the table's words, or several side by side, and not all 0."""
    for array in table.stored_arrays:
        words = set(array.values.ravel().tolist())
        for lane in range(array.word.bits, bits + 1):
            lanes = (array.word.value(level >> low) for low in range(0, bits, lane))
            if level and bits % lane == 0 and words.issuperset(lanes):
                return True
    return False
