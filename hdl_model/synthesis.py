"""Area and speed on an iCE40, from Yosys and nextpnr."""

import json
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from nanorx.support.tools import first_errors, scratch_folder

from .core import TOP, Core
from .tools import NEXTPNR, YOSYS, verilog_names

DEVICE = "iCE40 HX8K"
_TIMEOUT_S = 1800
_GENERIC = f"synth -flatten -top {TOP}; dffunmap; abc -g AND,NAND,OR,NOR,XOR,XNOR; opt_clean"


@dataclass(frozen=True)
class Synthesis:
    """A core's area and speed on an iCE40 HX8K.

    Parameters:
        lut4, flip_flops, carries, block_rams, dsps: How many cells of each kind it takes.
        gates: Generic two-input gates and inverters, without the flip-flops.
        fmax_mhz: The highest clock in MHz, or None if the design was not placed and routed.
        note: Why it was not.

    >>> Synthesis(85, 63, 30, 0, 0, gates=400, fmax_mhz=None, note="not placed and routed").lut4
    85
    """

    lut4: int
    flip_flops: int
    carries: int
    block_rams: int
    dsps: int
    gates: int
    fmax_mhz: float | None
    note: str | None


def synthesise(core: Core, *, place: bool = True) -> Synthesis:
    """Synthesise a core with Yosys.

    Parameters:
        core: The table and the options to build.
        place: Also place and route it with nextpnr, which gives the highest clock.

    >>> from nanorx.receiver import load_design
    >>> synthesise(Core.from_design(load_design("examples/design.toml"))).flip_flops  # doctest: +SKIP
    48
    """
    if place:
        NEXTPNR.require()
    files = core.files()
    with scratch_folder(files) as folder:
        cells = _cells(folder, files, f"synth_ice40 -top {TOP}", "ice40.json")
        generic = _cells(folder, files, _GENERIC, "generic.json")
        fmax_mhz, note = _highest_clock(folder) if place else (None, "not placed and routed")

    def count(start: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(start))

    gates = sum(number for kind, number in generic.items() if kind.startswith("$_") and "DFF" not in kind)
    return Synthesis(
        lut4=count("SB_LUT4"),
        flip_flops=count("SB_DFF"),
        carries=count("SB_CARRY"),
        block_rams=count("SB_RAM"),
        dsps=count("SB_MAC"),
        gates=gates,
        fmax_mhz=fmax_mhz,
        note=note,
    )


def lut4(core: Core) -> int:
    """The LUT4s of `synthesise`, at half its cost."""
    files = core.files()
    with scratch_folder(files) as folder:
        return _cells(folder, files, f"synth_ice40 -top {TOP}", "ice40.json")["SB_LUT4"]


def netlist(core: Core) -> dict[str, str]:
    """The iCE40 netlist as Verilog, and models of its cells."""
    files = core.files()
    # Single-bit nets spare an event-driven simulator from re-evaluating whole buses.
    script = f"synth_ice40 -top {TOP}; splitnets; write_verilog -noattr netlist.v"
    script += "; write_file cells.v +/ice40/cells_sim.v"
    with scratch_folder(files) as folder:
        _yosys(folder, files, script)
        return {name: (folder / name).read_text(encoding="utf-8") for name in ("cells.v", "netlist.v")}


def _yosys(folder: Path, files: dict[str, str], script: str) -> None:
    YOSYS.output(
        "-q",
        "-p",
        f"read_verilog -defer {verilog_names(files)}; {script}",
        folder=folder,
        timeout_s=_TIMEOUT_S,
    )


def _cells(folder: Path, files: dict[str, str], script: str, output: str) -> Counter[str]:
    _yosys(folder, files, f"{script}; write_json {output}")
    cells = json.loads((folder / output).read_bytes())["modules"][TOP]["cells"]
    return Counter(cell["type"] for cell in cells.values())


def _highest_clock(folder: Path) -> tuple[float | None, str | None]:
    arguments = (
        "--hx8k --package ct256 --json ice40.json --report report.json --seed 1 --timing-allow-fail -q"
    )
    try:
        result = NEXTPNR.run(*arguments.split(), folder=folder, timeout_s=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        return None, f"nextpnr did not finish in {_TIMEOUT_S} s"
    if result.returncode or not (folder / "report.json").exists():
        return None, f"nextpnr could not fit it on an {DEVICE}: {first_errors(result.stdout).strip()}"
    clocks = [
        clock["achieved"] for clock in json.loads((folder / "report.json").read_bytes())["fmax"].values()
    ]
    return (round(min(clocks), 1), None) if clocks else (None, "it has no path from one register to another")
