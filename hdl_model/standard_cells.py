"""A core in the standard cells of a Liberty file: its area, and its netlist."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError
from nanorx.support.arguments import checked
from nanorx.support.tools import first_errors, scratch_folder

from .core import TOP, Core
from .single_file import single_file
from .tools import YOSYS

_NAND = "module nanorx_nand (input a, b, output y); assign y = ~(a & b); endmodule\n"
_MAP = (
    "read_verilog -defer nanorx.v",
    f"synth -flatten -top {TOP}",
    "setattr -unset init",  # those of a writable table: no cell has one
    "tee -o registers.txt select -count t:$_*DFF*",
    "dfflibmap -liberty cells.lib",
    "abc -liberty cells.lib",
    "opt_clean -purge",
    "select -assert-none t:$*",  # a cell that was not mapped would count as no area
)


@dataclass(frozen=True)
class CellArea:
    """A core's size in standard cells, without wires, a clock tree or pads.

    Parameters:
        area: In the library's unit, which is usually the square micrometre.
        nand_area: That of its smallest two-input NAND.
        cells, flip_flops: How many cells it takes, and how many of them are flip-flops.

    >>> CellArea(area=15360, nand_area=24, cells=400, flip_flops=57).gate_equivalents
    640
    """

    area: float
    nand_area: float
    cells: int
    flip_flops: int

    @property
    def gate_equivalents(self) -> int:
        """The area in two-input NANDs."""
        return round(self.area / self.nand_area)


@checked
def cell_area(core: Core, liberty: str | Path) -> CellArea:
    """Map a core's single file to standard cells with Yosys. Any table becomes logic, or flip-flops.

    Parameters:
        core: The table and the options to build.
        liberty: The library's `.lib` file.

    >>> from nanorx.receiver import load_design
    >>> core = Core.from_design(load_design("examples/design.toml"))
    >>> cell_area(core, "osu018_stdcells.lib").nand_area  # doctest: +SKIP
    24.0
    """
    script = [
        "read_verilog nand.v; techmap; abc -liberty cells.lib -script +strash;amap",
        "tee -o nand.txt stat -liberty cells.lib",
        "design -reset",
        *_MAP,
        "tee -o core.txt stat -liberty cells.lib",
        "tee -o cells.txt select -count t:*",
    ]
    nand, whole, *counts = _yosys(
        core, liberty, script, ["nand.txt", "core.txt", "cells.txt", "registers.txt"]
    )
    areas = [re.search(r"Chip area for .*: ([\d.]+)", report) for report in (whole, nand)]
    if not (areas[0] and areas[1]):
        raise InputError(f"{liberty} gives its cells no area; give the library's full Liberty file")
    cells, flip_flops = (int(count.split()[0]) for count in counts)
    return CellArea(float(areas[0][1]), float(areas[1][1]), cells, flip_flops)


def cell_netlist(core: Core, liberty: str | Path, seed: int) -> dict[str, str]:
    """The netlist that `cell_area` measures, with each cell's function from the library in its place.

    Its flip-flops start at random, since an X would pass through gates that a reset holds at a level.
    """
    if core.writable:
        raise InputError(
            "in standard cells a writable table starts empty, so its netlist cannot be simulated as it is; "
            'set core.table_memory = "rom"'
        )
    script = [
        *_MAP,
        "splitnets",
        "read_liberty -ignore_miss_func -ignore_miss_dir -ignore_miss_data_latch cells.lib",
        f"hierarchy -simcheck -top {TOP}",
        "flatten",
        "opt_clean -purge",
        f"setundef -init -random {seed % 2**30 + 1}",
        "write_verilog -noattr netlist.v",
    ]
    return {"netlist.v": _yosys(core, liberty, script, ["netlist.v"])[0]}


def _yosys(core: Core, liberty: str | Path, script: Sequence[str], results: Sequence[str]) -> list[str]:
    library = Path(liberty).read_bytes()
    if not re.search(rb"\blibrary\s*\(", library):
        raise InputError(f"{liberty} is no Liberty file; give the library's .lib file, unpacked and as text")
    files = {"nanorx.v": single_file(core), "nand.v": _NAND, "nanorx.ys": "\n".join(script)}
    with scratch_folder({**files, "cells.lib": library}) as folder:
        run = YOSYS.run("-q", "-s", "nanorx.ys", folder=folder)
        if run.returncode:
            raise InputError(
                f"Yosys could not map the core to {liberty}, which must be whole, and have an inverter, "
                f"a buffer, a NAND and a D flip-flop:\n{first_errors(run.stdout)}"
            )
        return [(folder / name).read_text(encoding="utf-8") for name in results]
