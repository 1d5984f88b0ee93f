"""The ports of a user's top module, as the simulator's own compiler sees them."""

import math
import re
from typing import NamedTuple

from nanorx.hdl_model.core import VERILOG_SUFFIXES
from nanorx.hdl_model.tools import IVERILOG
from nanorx.support.tools import scratch_folder

from .simulators import (
    KEYWORD_FILES,
    VERILATOR,
    VERILATOR_LENIENCE,
    Simulator,
    as_verilog_2005,
    build_error,
    environment_for,
)
from .user_design import Gathered


class DeclaredPort(NamedTuple):
    is_input: bool
    bits: int


class Interface(NamedTuple):
    """`verilog_2005` says that the design compiles only without SystemVerilog's keywords."""

    ports: dict[str, DeclaredPort]
    verilog_2005: bool


def interface_of(top: str, design: Gathered, simulator: Simulator) -> Interface:
    """Compile the design alone, so that an error names the user's own file and line."""
    sources = [*map(str, design.sources), *(name for name in design.files if name.endswith(VERILOG_SUFFIXES))]
    settings = [f"{name}={value}" for name, value in design.parameters.items()]
    if simulator == "icarus":
        tool, product, parse = IVERILOG, "design.vvp", _icarus_ports
        options = ["-g2012", "-s", top, "-o", product, *(f"-P{top}.{each}" for each in settings)]
    else:
        tool, product, parse = VERILATOR, "Vdesign.h", _verilator_ports
        options = ["--cc", "--top-module", top, "--prefix", "Vdesign", "-Mdir", ".", *VERILATOR_LENIENCE]
        options += [f"-G{each}" for each in settings]
    options += [f"-I{folder}" for folder in (".", *design.includes)]
    options += [f"-D{name}={text}" for name, text in design.defines.items()]

    logs = []
    environment = environment_for(simulator)
    with scratch_folder({**design.files, **KEYWORD_FILES}) as folder:
        for verilog_2005 in (False, True):
            dialect, files = as_verilog_2005(simulator, sources) if verilog_2005 else ([], sources)
            result = tool.run(*options, *dialect, *files, folder=folder, environment=environment)
            if not result.returncode and (folder / product).exists():
                return Interface(
                    parse((folder / product).read_text(errors="replace", encoding="utf-8"), top), verilog_2005
                )
            logs.append(result.stdout)
    raise build_error(simulator, top, max(logs, key=first_line_at_fault))


def first_line_at_fault(log: str) -> float:
    """The language in which the compiler read further is the design's own."""
    place = re.search(r":(\d+):.*syntax error", log)
    return int(place[1]) if place else math.inf


def _icarus_ports(text: str, top: str) -> dict[str, DeclaredPort]:
    scope = text.partition(f'.scope module, "{top}" "{top}"')[2].partition(".scope")[0]
    ports = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(\w+)"', scope)
    return {name: DeclaredPort(direction == "INPUT", int(bits)) for direction, bits, name in ports}


def _verilator_ports(text: str, top: str) -> dict[str, DeclaredPort]:
    ports = re.findall(r"VL_(INOUT|IN|OUT)\w*\(&(?:__SYM__)?(\w+),(\d+),(\d+)", text)
    return {name: DeclaredPort(way == "IN", int(high) - int(low) + 1) for way, name, high, low in ports}
