"""The synchroniser alone: each rising edge is one arrival, two cycles later."""

import random
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge

from ..agents import sample
from .common import bench, require_equal, start_clock

_CYCLES = 200


@cocotb.test()
async def each_rising_edge_is_one_arrival(dut: Any) -> None:
    with bench() as (job, outcome):
        chance = random.Random(job.seed)
        levels = [chance.getrandbits(1) for _ in range(_CYCLES)]
        start_clock(dut.clk)
        await FallingEdge(dut.clk)
        for cycle, level in enumerate(levels):
            dut.pulse.value = level
            await FallingEdge(dut.clk)
            if cycle >= 2:
                require_equal("arrival", sample(dut.arrival), int(levels[cycle - 1] > levels[cycle - 2]))
                outcome.compared += 1
