"""Drives a design with a recorded run, cycle for cycle, and notes what its outputs do."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, ReadWrite, Timer

from ..cosim.benches.common import CYCLE_NS, bench
from ..cosim.pins import parse_bits

_BEFORE_EDGE_NS = CYCLE_NS // 2 - 1


@cocotb.test()
async def replay(dut: Any) -> None:
    """Each sample is the number of a step, a number of cycles, and the outputs' levels in those cycles."""
    with bench() as (_, outcome):
        plan = json.loads(Path("replay.json").read_text(encoding="utf-8"))
        outputs = [(_signal(dut, name), bits) for name, bits in plan["outputs"]]
        await _power_up(dut, plan["first_values"], plan["has_unknowns"])
        # The simulator's own clock is safe, since inputs change only at its falling edge.
        Clock(getattr(dut, plan["clock"]), CYCLE_NS, unit="ns", impl="gpi").start(start_high=False)
        cycle = 0
        for number, (cycles, levels) in enumerate(plan["steps"]):
            for name, level in levels.items():
                getattr(dut, name).value = level
            end = cycle + cycles
            while cycle < end:
                await Timer(_BEFORE_EDGE_NS, "ns")
                seen = [parse_bits(str(port.value)[-bits:]) for port, bits in outputs]
                # Python sleeps through the cycles in which nothing changes.
                await First(Timer(_ps_until(end), "ps"), *(port.value_change for port, _ in outputs))
                following = end - _ps_until(end) // (1000 * CYCLE_NS)
                if rest := _ps_until(following):
                    await Timer(rest, "ps")
                outcome.samples.append([number, following - cycle, *seen])
                cycle = following
        outcome.compared = cycle


async def _power_up(dut: Any, first_values: dict[str, int], has_unknowns: bool) -> None:
    """Start each register as the proof did. An X may hide the fault, since `if` takes it for 0."""
    await ReadWrite()  # after the design's own initial values, which stand
    for path, value in first_values.items():
        with suppress(AttributeError, IndexError, KeyError):  # the design has been edited since
            register = _signal(dut, path)
            levels = str(register.value)
            wanted = f"{value:0{len(levels)}b}"[-len(levels) :]
            if has_unknowns:
                wanted = "".join(new if old == "X" else old for old, new in zip(levels, wanted, strict=True))
            register.value = wanted


def _signal(dut: Any, path: str) -> Any:
    """A port, or a register such as `receiver.molecule[0].counter.count`."""
    if "." not in path and "[" not in path:
        return getattr(dut, path)
    for name, index in re.findall(r"(\w+)(?:\[(\d+)\])?", path):
        dut = getattr(dut, name)[int(index)] if index else getattr(dut, name)
    return dut


def _ps_until(cycle: int) -> int:
    return 1000 * CYCLE_NS * cycle - round(get_sim_time("ps"))
