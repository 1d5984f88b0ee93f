"""A cocotb test of your own, from nanorx's driver, monitor and scoreboard."""

from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock

from nanorx.golden import generate_traffic
from nanorx.receiver import load_design
from nanorx.sim.cosim import Driver, Monitor, Ports, Scoreboard

DESIGN = Path(__file__).parent.parent / "design.toml"
PORTS = Ports(
    clock="clock", reset_n="reset_n", count="molecules", count_valid="strobe", bit="symbol", bit_valid="done"
)


@cocotb.test()
async def decides_as_the_model_does(dut):
    design = load_design(DESIGN)
    scoreboard = Scoreboard(design.table)
    driver = Driver(dut, scoreboard, PORTS, cycles_per_read=2, gaps=0.3)
    monitor = Monitor(dut, scoreboard, PORTS)
    Clock(dut.clock, 10, unit="ns").start(start_high=False)

    await driver.reset()
    await driver.send(generate_traffic(design.link, 300, np.random.default_rng(1)).counts)
    await monitor.drain()
    scoreboard.finish()
