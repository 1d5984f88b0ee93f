from typing import Annotated

import typer

from nanorx.support.progress import working

from .. import terminal
from ..options import (
    INPUT,
    AsJson,
    Assignments,
    BitsFile,
    CaptureFile,
    DesignFile,
    Force,
    OptionalOutFolder,
    Seed,
    command_line,
    count,
    open_capture,
    open_design,
    stop_rule,
)


def check(
    context: typer.Context,
    path: DesignFile,
    out: OptionalOutFolder = None,
    capture: CaptureFile = None,
    bits: BitsFile = None,
    assignments: Assignments = None,
    symbols: Annotated[
        int | None,
        typer.Option(
            parser=count,
            metavar="N",
            help="Symbols to simulate for the error rates.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    cosim_symbols: Annotated[
        int,
        typer.Option(min=1, metavar="N", help="Symbols for the Verilog and the C.", rich_help_panel=INPUT),
    ] = 2000,
    seed: Seed = 1,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Check a design from end to end, and give a verdict.

    It makes the table, compares its error rate with that of floating point, and runs the Verilog and the C
    against the integer model. The limits are in the design's [check] section. With --out, it also writes the
    table and report.html.

    Examples:
        nanorx check design.toml
        nanorx check design.toml --out review
        nanorx check fitted/design.toml --capture trace.csv --bits bits.txt
    """
    from nanorx.receiver.formats import table_files
    from nanorx.sim.check import check as run_check

    from ..outputs import OutputFolder
    from ..verdict import check_json, check_lines

    design = open_design(path, assignments)
    files = table_files(design.table, design=design.values)
    folder = OutputFolder(out, "check", force, design) if out else None
    if folder:
        folder.require_writable([*files, "report.html"], design.table)
    recorded = open_capture(capture, design, bits)
    stop = stop_rule(symbols, None, None)
    with working("Checking") as progress:
        result = run_check(
            design, recorded, seed=seed, stop=stop, cosim_symbols=cosim_symbols, progress=progress
        )
    written = []
    if folder:
        from ..report import report_html, with_targets

        with working("Writing the report") as progress:
            result, targets = with_targets(result)
            command = command_line(context, without=("force", "as_json"))
            files["report.html"] = report_html(result, targets, command, progress, recorded)
        written = folder.write(files, design.table)
    *lines, verdict = check_lines(result)
    if result.cosim and not result.cosim.passed:
        without = ("out", "bits", "symbols", "cosim_symbols", "force", "as_json")
        cosim = command_line(context, without, command="cosim")
        lines.append(f"Replay with waveforms: {cosim} --symbols {cosim_symbols} --waves")
    if out:
        lines.append(f"Wrote to {out}: {', '.join(files)}")
    terminal.finish(check_json(result) | {"files": written}, [*lines, verdict], as_json, passed=result.passed)
