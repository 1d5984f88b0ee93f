"""The public driver and monitor on `nanorx_decoder`, for the table in table.json."""

import cocotb
import numpy as np
from cocotb.clock import Clock

from nanorx.receiver import load_table
from nanorx.sim.cosim import Driver, Monitor, Scoreboard

SYMBOLS = 60


@cocotb.test()
async def agrees_with_the_model(dut):
    table = load_table("table.json")
    sizes = table.architecture
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    scoreboard = Scoreboard(table)
    driver = Driver(dut, scoreboard, gaps=0.3)
    monitor = Monitor(dut, scoreboard, back_pressure=0.7)
    await driver.reset()
    await driver.send(
        np.random.default_rng(1).integers(sizes.count.highest + 1, size=(SYMBOLS, sizes.window))
    )
    await monitor.drain()
    scoreboard.finish()
    assert scoreboard.symbols == SYMBOLS
