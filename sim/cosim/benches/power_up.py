"""Gives random values to the registers that start as X, whenever the stimulus allows it.

Simulation hides an X that is only tested, as in `if (flag)`. Real flip-flops start as 0 or 1.
"""

import random
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cocotb.triggers import RisingEdge, Timer

from ..job import BenchOutcome
from .common import signals_in

_PROGRAM = Path("sim.vvp")
_DECLARATION = re.compile(
    r'^(S_\w+) \.scope [\w.]+, "([^"]*)"[^;]*?(S_\w+)?;|^v\w+ \.var\S* "([^"]*)"', re.MULTILINE
)


async def power_up_at_random(harness: Any, seed: int, outcome: BenchOutcome) -> None:
    """Only Icarus has X, and only its program tells a register from a wire."""
    if not _PROGRAM.exists():
        return
    await Timer(1, "ns")
    names = set(_variables(_PROGRAM.read_text(errors="replace", encoding="utf-8")))
    starts = [(each, str(each.value)) for each, _ in signals_in(harness.dut) if each._path in names]
    unknown = [(signal, bits) for signal, bits in starts if "X" in bits]
    chance = random.Random(seed)
    while True:
        await RisingEdge(harness.power_up)
        # By way of X, so that every combinational block that reads them runs again.
        for signal, bits in unknown:
            signal.value = bits
        await Timer(1, "ns")
        for signal, bits in unknown:
            signal.value = "".join(chance.choice("01") if bit == "X" else bit for bit in bits)
        outcome.power_ups += 1


def _variables(program: str) -> Iterator[str]:
    scopes: dict[str, str] = {}
    path = ""
    for scope, name, parent, variable in _DECLARATION.findall(program):
        if scope:
            path = scopes[scope] = f"{scopes[parent]}.{name}" if parent in scopes else name
        else:
            yield f"{path}.{variable}"
