from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, open_design


def rtl(
    path: DesignFile,
    out: OutFolder,
    assignments: Assignments = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write self-contained Verilog for the design, with a plain test bench and a FuseSoC core file."""
    from nanorx.hdl_model.core import TOP
    from nanorx.sim.cosim.folder import rtl_folder

    from ..outputs import write_outputs

    design = open_design(path, assignments)
    written = write_outputs(
        out, rtl_folder(design), command="rtl", force=force, design=design, table=design.table
    )
    summary = (
        f"Wrote {len(written)} files to {out}. The top module is {TOP}; README.md says how to run its bench."
    )
    terminal.finish({"top": TOP, "files": written}, [summary], as_json)
