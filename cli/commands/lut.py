from typing import Annotated, Literal

import typer

from nanorx.support.errors import InputError

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, Prefix, listed, open_design


def lut(
    path: DesignFile,
    out: OutFolder,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="NAMES",
            help="Any of mem, json, csv, verilog, vhdl, coe, mif, hex, quartus-hex, bin, c and rust, "
            "with commas between them, or all. Default: mem.",
        ),
    ] = None,
    assignments: Assignments = None,
    prefix: Prefix = "nanorx",
    base_address: Annotated[str, typer.Option(metavar="ADDRESS", help="For hex, such as 0x08004000.")] = "0",
    byte_order: Annotated[
        Literal["little", "big"], typer.Option(metavar="ORDER", help="For hex and bin.")
    ] = "little",
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write the lookup table, for FPGA tools and firmware.

    It always writes table.json too.

    Examples:
        nanorx lut design.toml --out tables --format coe,vhdl
        nanorx lut design.toml --out tables --format hex --base-address 0x08004000
    """
    from nanorx.receiver.formats import FORMATS, table_files
    from nanorx.receiver.formats.table_files import left_out
    from nanorx.sim.rates.guessing import table_fault
    from nanorx.sim.rates.real_link import trial_warnings

    from ..outputs import OutputFolder
    from ..summaries.table import table_json, table_lines

    try:
        address = int(base_address, 0)
    except ValueError:
        raise InputError(
            f"--base-address is {base_address!r}; give a number such as 0x4000 or 16384"
        ) from None
    design, chosen = open_design(path, assignments), listed(formats) or ["mem"]
    kinds = [kind for each in chosen for kind in (FORMATS if each == "all" else [each])]
    files = table_files(
        design.table,
        ["json", *kinds],
        name=design.name,
        design=design.values,
        prefix=prefix,
        byte_order=byte_order,
        base_address=address,
    )
    written = OutputFolder(out, "lut", force, design).write(files, design.table)
    fault = table_fault(design)
    for warning in [fault] if fault else trial_warnings(design):
        terminal.warn(warning)
    lines = [*table_lines(design.table), f"Wrote to {out}: {', '.join(files)}"]
    if (lacking := left_out(design.table, kinds)) and len(files) > 1:
        terminal.warn(
            f"only table.json has the constants of the {lacking}, and the other files hold the table "
            "alone; `nanorx rtl` and `nanorx firmware` write the whole receiver"
        )
    terminal.finish(table_json(design.table) | {"files": written}, lines, as_json)
