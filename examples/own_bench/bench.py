"""A complete cocotb test of `nanorx_top`, for the design file that DESIGN names."""

import os

import cocotb
from cocotb.clock import Clock

from nanorx.receiver import load_design
from nanorx.sim.cosim import Testbench


@cocotb.test()
async def receiver_agrees(dut):
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    bench = Testbench(dut, load_design(os.environ["DESIGN"]))
    await bench.traffic(symbols=50)
    await bench.directed()
    await bench.mixes()
    bench.finish()
