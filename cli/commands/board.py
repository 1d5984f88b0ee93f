from typing import Annotated

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, open_design


def board(
    path: DesignFile,
    name: Annotated[str, typer.Option("--board", metavar="NAME", help="icebreaker or icestick.")],
    out: OutFolder,
    assignments: Assignments = None,
    baud: Annotated[int, typer.Option(min=300, metavar="N", help="The serial port's rate.")] = 115200,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Build a bitstream for an FPGA board.

    The top level counts pulses on a pin, and prints the bits or packets on the serial port. It uses Yosys,
    nextpnr and icepack.

    Examples:
        nanorx board design.toml --board icebreaker --out board
    """
    from nanorx.hdl_model.board.bitstream import BITSTREAM, bitstream
    from nanorx.hdl_model.board.boards import BOARDS
    from nanorx.hdl_model.board.top_level import BOARD_TOP, TopLevel
    from nanorx.support.processes import shell_line

    from ..outputs import OutputFolder

    if not (chosen := BOARDS.get(name.lower())):
        raise InputError(f"the board is {name!r}; give {' or '.join(BOARDS)}")
    design = open_design(path, assignments)
    top = TopLevel.of(design, chosen, baud)
    sources = top.files()
    folder = OutputFolder(out, "board", force, design)
    folder.require_writable([*sources, BITSTREAM], design.table)
    with working("Building the bitstream"):
        built = bitstream(top)
    written = folder.write({**sources, BITSTREAM: built.data}, design.table)
    report = {
        "board": name.lower(),
        "device": chosen.device.name,
        "top": BOARD_TOP,
        "files": written,
        "bitstream": out / BITSTREAM,
        **{key: value for key, value in vars(built).items() if key != "data"},
        "clock_mhz": chosen.clock_hz / 1e6,
        "slot_s": top.slot_s,
        "baud": baud,
        "pins": {port: pin.number for port, pin in top.pins.items()},
    }
    lines = [
        f"{chosen.name}: {built.lut4:,} of {chosen.device.logic_cells:,} LUT4s, "
        f"{built.flip_flops:,} flip-flops, {built.block_rams} block RAMs; "
        f"it meets {report['clock_mhz']:g} MHz, and would reach {built.fmax_mhz:g}",
        *terminal.columns([[f"  {port}", pin.place] for port, pin in top.pins.items()]),
        f"Wrote {len(written)} files to {out}. Load it with `{shell_line('iceprog', out / BITSTREAM)}`, "
        f"and listen at {baud} baud.",
        "nanorx's top level has been tested only in simulation. It has not run on a board.",
    ]
    terminal.finish(report, lines, as_json)
