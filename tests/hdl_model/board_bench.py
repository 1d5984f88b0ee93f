"""Keeps what comes out of the serial port while board_bench.v plays its pulses."""

import json
from pathlib import Path

import cocotb
from cocotb.triggers import RisingEdge
from cocotbext.uart import UartSink


@cocotb.test()
async def listen(dut):
    sink = UartSink(dut.tx, baud=json.loads(Path("job.json").read_text())["baud"])
    await RisingEdge(dut.done)
    heard = {"text": sink.read_nowait().decode(), "led_fault": int(dut.led_fault.value)}
    Path("heard.json").write_text(json.dumps(heard))
