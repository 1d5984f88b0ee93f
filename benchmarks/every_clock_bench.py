"""The usual cocotb bench, which drives and watches the core from Python in every cycle."""

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from nanorx.receiver import Receiver, load_table


@cocotb.test()
async def every_clock(dut):
    model, expected, seen, arrivals = Receiver(load_table("table.json")), [], [], 0
    dut.rst.value, dut.align.value, dut.m_axis_tready.value = 1, 0, 1
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    await ClockCycles(dut.clk, 3)
    dut.rst.value, edge = 0, RisingEdge(dut.clk)
    for pulse, read in np.load("cycles.npy").tolist():
        dut.pulse.value, dut.read.value = pulse, read
        if read:
            decision, arrivals = model.step(arrivals), 0
            expected += [decision.bit] if decision else []
        arrivals += pulse
        await edge
        if dut.m_axis_tvalid.value:
            seen.append(int(dut.m_axis_tdata.value))
    assert seen and seen == expected
