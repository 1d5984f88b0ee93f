"""Area and speed on an iCE40, from Yosys and nextpnr."""

import json
import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from nanorx.support.arguments import checked
from nanorx.support.errors import warn
from nanorx.support.tools import BrokenToolError, explain_failure, scratch_folder

from .core import TOP, Core
from .devices import DEFAULT_DEVICE, DEVICES, Device, device_named
from .tools import NEXTPNR, YOSYS, verilog_names

DEVICE = DEVICES[DEFAULT_DEVICE].name
_TIMEOUT_S = 1800
_GENERIC = f"synth -flatten -top {TOP}"
_GENERIC_BESIDE_MEMORIES = f"{_GENERIC} -run :fine; opt -full; techmap; opt -fast"
_GENERIC_BESIDE_RING = _GENERIC_BESIDE_MEMORIES.replace(
    "techmap", "memory_map c:* c:*.ring %d; opt -full; techmap"
)
_TO_GATES = "dffunmap; abc -g AND,NAND,OR,NOR,XOR,XNOR; opt_clean"


@dataclass(frozen=True)
class Synthesis:
    """A core's area and speed on an iCE40.

    Parameters:
        lut4, flip_flops, carries, block_rams, dsps: How many cells of each kind it takes.
        gates: Generic two-input gates and inverters, without the flip-flops, or memories with clocked reads.
        fmax_mhz: The highest clock in MHz, or None if the design was not placed and routed.
        note: Why it was not, and what would make it fit.
        fits: Whether the device has room for it, or None if that is not known.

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
    fits: bool | None = None


class Placement(NamedTuple):
    fmax_mhz: float | None
    note: str | None
    fits: bool | None = None


@checked
def synthesise(core: Core, *, place: bool = True, device: str = DEFAULT_DEVICE) -> Synthesis:
    """Synthesise a core with Yosys.

    Parameters:
        core: The table and the options to build.
        place: Also place and route it with nextpnr, which gives the highest clock.
        device: The iCE40: lp384, lp1k, hx1k, up5k, lp8k or hx8k.

    >>> from nanorx.receiver import load_design
    >>> synthesise(Core.from_design(load_design("examples/design.toml"))).flip_flops  # doctest: +SKIP
    48
    """
    target = device_named(device)
    if place:
        NEXTPNR.require()
    if core.writable and not core.clocked_table and _table_bits(core) > target.logic_cells:
        warn(
            f"a writable table of {_table_bits(core):,} bits is slow to build from flip-flops, "
            f"and an {target.name} has only {target.logic_cells:,}; {cure(core, target)}"
        )
    files = core.files()
    generic_script = _GENERIC_BESIDE_MEMORIES if core.clocked_table else _GENERIC
    if core.table.correlate and not core.clocked_table:
        generic_script = _GENERIC_BESIDE_RING
    with scratch_folder(files) as folder:
        cells = ice40_cells(folder, files, target)
        generic = _cells(folder, files, f"{generic_script}; {_TO_GATES}", "generic.json")
        pins = sum(port.bits or 1 for port in core.ports)
        if lacking := shortage(cells, target):
            placed = Placement(None, lacking, fits=False)
        elif not place:
            placed = Placement(None, "not placed and routed")
        elif pins > target.pins:
            placed = Placement(None, f"not placed, since its ports would take {pins} of {target.pins} pins")
        else:
            placed = place_and_route(folder, target)

    gates = sum(number for kind, number in generic.items() if kind.startswith("$_") and "DFF" not in kind)
    return Synthesis(
        lut4=count_cells(cells, "SB_LUT4"),
        flip_flops=count_cells(cells, "SB_DFF"),
        carries=count_cells(cells, "SB_CARRY"),
        block_rams=count_cells(cells, "SB_RAM"),
        dsps=count_cells(cells, "SB_MAC"),
        gates=gates,
        fmax_mhz=placed.fmax_mhz,
        note=f"{placed.note}; {cure(core, target)}" if placed.fits is False else placed.note,
        fits=placed.fits,
    )


def lut4(core: Core) -> int:
    """The LUT4s of `synthesise`, at half its cost."""
    files = core.files()
    with scratch_folder(files) as folder:
        return ice40_cells(folder, files, DEVICES[DEFAULT_DEVICE])["SB_LUT4"]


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


def ice40_cells(folder: Path, files: dict[str, str], device: Device, top: str = TOP) -> Counter[str]:
    """Synthesise the `files` in `folder`, and leave the netlist there for `place_and_route`."""
    script = f"synth_ice40 -top {top}{'' if device.block_rams else ' -nobram'}"
    return _cells(folder, files, script, "ice40.json", top)


def _cells(folder: Path, files: dict[str, str], script: str, output: str, top: str = TOP) -> Counter[str]:
    # Newer Yosys notes the hierarchy in $scopeinfo cells, which older nextpnr cannot place.
    _yosys(folder, files, f"{script}; delete t:$scopeinfo; write_json {output}")
    cells = json.loads((folder / output).read_bytes())["modules"][top]["cells"]
    return Counter(cell["type"] for cell in cells.values())


def count_cells(cells: Counter[str], start: str) -> int:
    return sum(number for kind, number in cells.items() if kind.startswith(start))


def _table_bits(core: Core) -> int:
    return sum(array.values.size * array.word.bits for array in core.table.stored_arrays)


def shortage(cells: Counter[str], device: Device) -> str:
    """What the device has too few of, if anything."""
    resources = (
        ("block RAMs", "SB_RAM", device.block_rams),
        ("LUT4s", "SB_LUT4", device.logic_cells),
        ("flip-flops", "SB_DFF", device.logic_cells),
    )
    return " and ".join(
        f"it needs {count_cells(cells, kind):,} {name} of the {available:,} there are"
        for name, kind, available in resources
        if count_cells(cells, kind) > available
    )


def cure(core: Core, device: Device) -> str:
    """What would make the core smaller."""
    if _table_bits(core) < device.logic_cells and not core.writable:  # the table is not what fills it
        serial = 'set core.multiplier = "serial", ' if core.options.multiplier != "serial" else ""
        return f"{serial}use shorter words or fewer blocks, or take a larger device"
    if core.clocked_table or not device.block_rams:
        return (
            "lower receiver.memory_bits, each of which doubles the table, or the reads, zones or word lengths"
        )
    memory = "block_ram" if core.writable else "block_rom"
    return f'set core.table_memory = "{memory}", or lower receiver.memory_bits'


def place_and_route(folder: Path, device: Device, *options: str) -> Placement:
    """Run nextpnr on what `ice40_cells` left in `folder`."""
    arguments = f"--{device.key} --package {device.package} --json ice40.json --report report.json --seed 1"
    try:
        result = NEXTPNR.run(
            *arguments.split(), "--timing-allow-fail", *options, folder=folder, timeout_s=_TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        return Placement(None, f"nextpnr did not finish in {_TIMEOUT_S} s")
    if result.returncode or not (folder / "report.json").exists():
        # Packing can take more cells than Yosys's counts show. Only the log says how many.
        for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", result.stdout):
            if int(used) > int(available):
                lacking = f"it needs {int(used):,} {kind} cells of the {int(available):,} there are"
                return Placement(None, lacking, fits=False)
        raise BrokenToolError(
            f"{NEXTPNR.name} failed; check that it is whole, and as new as Yosys:\n"
            f"{explain_failure(result.stdout)}"
        )
    clocks = [
        clock["achieved"] for clock in json.loads((folder / "report.json").read_bytes())["fmax"].values()
    ]
    if not clocks:
        return Placement(None, "it has no path from one register to another", fits=True)
    return Placement(round(min(clocks), 1), None, fits=True)
