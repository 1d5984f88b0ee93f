"""The ports of a user's top module, as the simulator's own compiler sees them."""

import re
from typing import NamedTuple

from nanorx.hdl_model.core import VERILOG_SUFFIXES
from nanorx.hdl_model.tools import IVERILOG
from nanorx.receiver.tools import scratch_folder

from .simulators import VERILATOR, VERILATOR_LENIENCE, Simulator, build_error, environment_for
from .user_design import Gathered


class Port(NamedTuple):
    is_input: bool
    bits: int


def ports_of(top: str, design: Gathered, simulator: Simulator) -> dict[str, Port]:
    """Compile the design alone, so that an error names the user's own file and line."""
    arguments = [
        *(f"-I{folder}" for folder in (".", *design.includes)),
        *(f"-D{name}={text}" for name, text in design.defines.items()),
        *map(str, design.sources),
        *(name for name in design.files if name.endswith(VERILOG_SUFFIXES)),
    ]
    settings = [f"{name}={value}" for name, value in design.parameters.items()]
    if simulator == "icarus":
        tool, product, parse = IVERILOG, "design.vvp", _icarus_ports
        options = ["-g2012", "-s", top, "-o", product, *(f"-P{top}.{each}" for each in settings)]
    else:
        tool, product, parse = VERILATOR, "Vdesign.h", _verilator_ports
        options = ["--cc", "--top-module", top, "--prefix", "Vdesign", "-Mdir", ".", *VERILATOR_LENIENCE]
        options += [f"-G{each}" for each in settings]
    with scratch_folder(design.files) as folder:
        result = tool.run(*options, *arguments, folder=folder, environment=environment_for(simulator))
        if result.returncode or not (folder / product).exists():
            raise build_error(simulator, top, result.stdout)
        return parse((folder / product).read_text(errors="replace"), top)


def _icarus_ports(text: str, top: str) -> dict[str, Port]:
    scope = text.partition(f'.scope module, "{top}" "{top}"')[2].partition(".scope")[0]
    ports = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(\w+)"', scope)
    return {name: Port(direction == "INPUT", int(bits)) for direction, bits, name in ports}


def _verilator_ports(text: str, top: str) -> dict[str, Port]:
    ports = re.findall(r"VL_(INOUT|IN|OUT)\w*\(&(?:__SYM__)?(\w+),(\d+),(\d+)", text)
    return {name: Port(direction == "IN", int(high) - int(low) + 1) for direction, name, high, low in ports}
