from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, open_design


def rtl(
    path: DesignFile,
    out: OutFolder,
    assignments: Assignments = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write the receiver as Verilog, with a testbench.

    The folder needs nothing else. It holds the core, its table, a plain Verilog testbench with the model's
    answers, and a FuseSoC core file.

    Examples:
        nanorx rtl design.toml --out rtl
    """
    from nanorx.hdl_model.core import TOP, Core
    from nanorx.sim.cosim.folder import rtl_folder

    from ..outputs import write_outputs
    from ..summaries.core import loop_facts, loop_lines

    design = open_design(path, assignments)
    written = write_outputs(
        out, rtl_folder(design), command="rtl", force=force, design=design, table=design.table
    )
    summary = (
        f"Wrote {len(written)} files to {out}. The top module is {TOP}; "
        "README.md says how to run its testbench."
    )
    core = Core.from_design(design)
    terminal.finish({"top": TOP, "files": written, **loop_facts(core)}, [summary, *loop_lines(core)], as_json)
