"""The counter alone, compared with the model in every cycle."""

import random
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge

from nanorx.receiver import Counter

from ..agents import sample
from .common import bench, require_equal, require_parameters, start_clock

_CYCLES = 30


@cocotb.test()
async def counter_agrees(dut: Any) -> None:
    with bench() as (job, outcome):
        require_parameters(dut, job.parameters)
        chance, sizes = random.Random(job.seed), job.table.architecture
        model = Counter(sizes)
        start_clock(dut.clk)
        await FallingEdge(dut.clk)
        for number in range(2 * sizes.counter_bits + 2):
            for cycle in range(_CYCLES):
                if cycle == 1 and number % 2:
                    # Start just below each carry in turn: counting there could take 2**24 cycles.
                    dut.count.value = model.count = max((1 << number // 2) - 3, 0)
                arrival = chance.random() < 0.8
                read = chance.random() < 0.2 and (cycle > 10 or number % 2 == 0)
                dut.rst.value, dut.arrival.value, dut.read.value = int(cycle == 0), int(arrival), int(read)
                await FallingEdge(dut.clk)
                model.step(arrival, read)
                if cycle == 0:
                    model.reset()
                require_equal("the count", sample(dut.count), model.count)
                require_equal("the overflow flag", sample(dut.overflow), int(model.overflowed))
                outcome.compared += 1
