from typing import Annotated

import typer

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OptionalOutFolder, RtlFolder, open_design


def prove(
    path: DesignFile,
    assignments: Assignments = None,
    seconds: Annotated[float, typer.Option(min=1, max=1e6, help="The time for each property.")] = 120,
    rtl: RtlFolder = None,
    out: OptionalOutFolder = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Prove the Verilog's properties for every input, with Yosys. A failure's waveform goes to --out."""
    from nanorx.hdl_model import Core, proofs
    from nanorx.hdl_model.core import rtl_folder_files

    from ..outputs import write_outputs

    design = open_design(path, assignments)
    core = Core.from_design(design)
    with terminal.progress("Proving"):
        results = proofs.prove(core, seconds=seconds, files=rtl_folder_files(rtl) if rtl else None)
    rows, properties = [], {}
    for proof in results:
        verdict = {
            "proved": "proved for all time",
            "bounded": f"NOT PROVED in {seconds:g} s; holds for the first {proof.depth} cycles",
            "failed": f"FAILS in cycle {proof.depth}",
            "not_applicable": "does not apply: it is narrower by design, and saturates",
        }[proof.status]
        verdict += {True: "; reachable", False: "; NOT SHOWN to be reachable", None: ""}[proof.reachable]
        rows.append([proofs.PROPERTIES[proof.name], verdict])
        properties[proof.name] = {
            key: getattr(proof, key) for key in ("status", "depth", "reachable", "seconds")
        }
    traces = {f"{proof.name}.vcd": proof.trace for proof in results if proof.trace}
    written = (
        write_outputs(
            out, traces, command="prove", force=force, design=design, table=design.table, inputs=[rtl]
        )
        if out and traces
        else []
    )
    proved = all(proof.passed for proof in results)
    lines = [*terminal.columns(rows), *(f"Wrote {file}" for file in written)]
    lines += ["The proofs are for the RAM's first contents, with the write port idle."] * core.writable
    lines.append(
        "PROVED" if proved else "FAILED" if any(p.status == "failed" for p in results) else "NOT PROVED"
    )
    terminal.finish(
        {"proved": proved, "properties": properties, "files": written}, lines, as_json, passed=proved
    )
