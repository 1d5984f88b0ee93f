"""The public testbench, on the design and with the arguments that the test has left in kit.json."""

import json
from pathlib import Path

import cocotb
import pytest
from cocotb.clock import Clock

from nanorx.receiver import InputError, load_design
from nanorx.sim.cosim import Driver, MismatchError, Ports, Scoreboard, Testbench


@cocotb.test()
async def agrees_with_the_model(dut):
    job = json.loads(Path("kit.json").read_text())
    design = load_design(job["design"]).with_values(job["values"])
    ports = job["ports"] and Ports(**job["ports"])
    Clock(getattr(dut, ports.clock if ports else "clk"), 10, unit="ns").start(start_high=False)
    bench = Testbench(dut, design, ports, cycles_per_read=2)
    try:
        await bench.traffic(10)
        assert bench.scoreboard.symbols >= 10
        for sequence in job["sequences"]:
            await getattr(bench, sequence)()
        await bench.send([[1] * design.architecture.types] * 20)
        bench.finish()
    except MismatchError as error:
        Path("mismatch.txt").write_text(str(error))

    for inputs, cause in (
        ([], "shape"),
        ([[1, 2, 3]], "shape"),
        ([[0.5] * design.architecture.types], "whole"),
    ):
        with pytest.raises(InputError, match=cause):
            await bench.send(inputs)
    with pytest.raises(InputError, match=r"no port absent.*Ports\(clock="):
        Testbench(dut, design, Ports(**{**(job["ports"] or {}), "clock": "absent"}))
    if hasattr(dut, "pulse"):
        with pytest.raises(InputError, match="use Testbench"):
            Driver(dut, Scoreboard(design.table.bare))
