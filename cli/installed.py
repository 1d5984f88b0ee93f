"""The outside programs and optional packages on this machine."""

from importlib import metadata
from typing import Any

from nanorx.hdl_model.tools import IVERILOG, NEXTPNR, VVP, YOSYS
from nanorx.receiver.tools import extra
from nanorx.sim.cosim.simulators import VERILATOR, outdated_verilator
from nanorx.sim.targets.avr import SIMAVR
from nanorx.sim.targets.build import COMPILERS

_PACKAGES = (
    ("Unicorn", "unicorn", "--target cortex-m0, rv32", "emulators"),
    ("Dask", "distributed", "sweep --scheduler", "cluster"),
)


def installed() -> dict[str, dict[str, Any]]:
    tools = {}
    for tool in (
        IVERILOG,
        VVP,
        VERILATOR,
        YOSYS,
        NEXTPNR,
        *(each.tool for each in COMPILERS.values()),
        SIMAVR,
    ):
        path = tool.find()
        tools[tool.name] = {
            "found": bool(path),
            "too_old": tool is VERILATOR and bool(outdated_verilator()),
            "path": path,
            "version": tool.version(),
            "purpose": tool.purpose,
            "install": tool.install,
        }
    for name, package, purpose, part in _PACKAGES:
        version = next((each.version for each in metadata.distributions(name=package)), None)
        tools[name] = {
            "found": bool(version),
            "too_old": False,
            "path": None,
            "version": version,
            "purpose": purpose,
            "install": extra(part),
        }
    return tools
