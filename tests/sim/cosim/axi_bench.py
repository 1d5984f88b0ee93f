"""The decoder between cocotbext-axi's own source and sink. test_cosim.py runs it."""

import itertools
import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from nanorx.receiver import Receiver, load_table


@cocotb.test(timeout_time=5, timeout_unit="ms")
@cocotb.parametrize(gaps=[0.0, 0.5], back_pressure=[0.0, 0.9])
async def decisions_survive_gaps_and_back_pressure(dut, gaps, back_pressure):
    table, chance = load_table(os.environ["TABLE"]), random.Random(1)
    counts = np.random.default_rng(1).integers(0, 18, (40, 4))
    dut.rst.value = 1
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk)
    source.set_pause_generator(chance.random() < gaps for _ in itertools.count())
    sink.set_pause_generator(chance.random() < back_pressure for _ in itertools.count())
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    await source.send(counts.ravel().tolist())
    bits = [(await sink.recv()).tdata[0] for _ in counts]
    await ClockCycles(dut.clk, 100)
    assert bits == Receiver(table).decode(counts).tolist() and 0 < sum(bits) < len(bits) and sink.empty()
