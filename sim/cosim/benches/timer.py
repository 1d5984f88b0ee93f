"""The read timer at its full period, which the receiver's bench may have shortened."""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge

from ..agents import sample
from .common import bench, parameters_of, require_equal, require_parameters, start_clock

_WATCHED = 20


@cocotb.test()
async def timer_keeps_its_period(dut: Any) -> None:
    with bench() as (job, outcome):
        require_parameters(parameters_of(dut, job.parameters), job.parameters)
        period = job.parameters["CLOCKS_PER_READ"]
        start_clock(dut.clk)
        await FallingEdge(dut.clk)
        dut.rst.value, dut.align.value = 1, 0
        await FallingEdge(dut.clk)
        dut.rst.value = 0
        cycle = 0
        while cycle <= 3 * period:
            require_equal(
                f"read, in cycle {cycle},", sample(dut.read), int(cycle > 0 and cycle % period == 0)
            )
            if cycle % period == _WATCHED and period > 2 * _WATCHED:
                skipped = period - 2 * _WATCHED
                dut.elapsed.value = (int(dut.elapsed.value) + skipped) % (1 << len(dut.elapsed))
                cycle += skipped
            await FallingEdge(dut.clk)
            cycle += 1
            outcome.compared += 1
