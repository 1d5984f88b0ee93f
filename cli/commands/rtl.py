from typing import Annotated

import typer

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, Prefix, open_design


def rtl(
    path: DesignFile,
    out: OutFolder,
    assignments: Assignments = None,
    single_file: Annotated[
        bool,
        typer.Option("--single-file", help="One Verilog file with its ROM as logic, for an ASIC."),
    ] = False,
    prefix: Prefix = "nanorx",
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write the receiver as Verilog, with a testbench.

    The folder needs nothing else. It holds the core, its table, a plain Verilog testbench with the model's
    answers, timing constraints and a FuseSoC core file.

    Examples:
        nanorx rtl design.toml --out rtl
        nanorx rtl design.toml --out asic --single-file --prefix rx
    """
    from nanorx.hdl_model import Core
    from nanorx.hdl_model.names import with_prefix
    from nanorx.receiver.formats.names import require_prefix
    from nanorx.sim.cosim.folder import rtl_folder, rtl_single_file

    from ..outputs import OutputFolder
    from ..summaries.core import loop_facts, loop_lines

    require_prefix(prefix)
    design = open_design(path, assignments)
    files = with_prefix(rtl_single_file(design) if single_file else rtl_folder(design), prefix)
    # A single file needs no other, so those of several designs may share a folder.
    table = None if single_file else design.table
    written = OutputFolder(out, "rtl", force, design).write(files, table)
    top = f"{prefix}_top"
    if single_file:
        summary = f"Wrote {' and '.join(map(str, written))}. The top module is {top}."
    else:
        summary = (
            f"Wrote {len(written)} files to {out}. The top module is {top}; "
            "README.md says how to run its testbench."
        )
    core = Core.from_design(design)
    lines = [summary, *(line.replace("nanorx_", f"{prefix}_") for line in loop_lines(core))]
    terminal.finish({"top": top, "files": written, **loop_facts(core)}, lines, as_json)
