"""The outside programs and optional packages on this machine."""

import tempfile
from importlib import metadata
from typing import Any

from nanorx.hdl_model.tools import GHDL, ICEPACK, IVERILOG, NEXTPNR, VVP, YOSYS
from nanorx.sim.cosim.simulators import VERILATOR, outdated_verilator
from nanorx.sim.cosim.trial import cocotb_fault
from nanorx.sim.targets.avr import SIMAVR
from nanorx.sim.targets.build import COMPILERS
from nanorx.support.tools import Tool, extra, temporary_folder_fault

_EXTRAS = (
    ("Unicorn", "unicorn", "--target cortex-m0, rv32", "emulators"),
    ("Dask", "distributed", "sweep --scheduler", "cluster"),
)


def installed() -> dict[str, dict[str, Any]]:
    """Each tool by name. `fault` says why one that was found does not work."""
    compilers = [each.tool for each in COMPILERS.values()]
    programs = [IVERILOG, VVP, VERILATOR, GHDL, YOSYS, NEXTPNR, ICEPACK, *compilers, SIMAVR]
    tools = {tool.name: _program(tool) for tool in programs}
    tools["cocotb"] = _package("cocotb", "co-simulation", "`pip install cocotb`")
    if IVERILOG.find() and VVP.find():
        tools["cocotb"]["fault"] = cocotb_fault()
    for name, package, purpose, part in _EXTRAS:
        tools[name] = _package(package, purpose, extra(part))
    folder = tempfile.gettempdir()
    tools["temporary folder"] = _entry(
        "builds", "set TMPDIR", found=True, path=folder, fault=temporary_folder_fault()
    )
    return tools


def _program(tool: Tool) -> dict[str, Any]:
    path = tool.find()
    return _entry(
        tool.purpose,
        tool.install,
        found=bool(path),
        too_old=tool is VERILATOR and bool(outdated_verilator()),
        path=path,
        version=tool.version(),
        fault=tool.fault(),
    )


def _package(name: str, purpose: str, install: str) -> dict[str, Any]:
    version = next((each.version for each in metadata.distributions(name=name)), None)
    return _entry(purpose, install, found=bool(version), version=version)


def _entry(purpose: str, install: str, **known: Any) -> dict[str, Any]:
    unknown = {"found": False, "too_old": False, "path": None, "version": None, "fault": None}
    return unknown | known | {"purpose": purpose, "install": install}
