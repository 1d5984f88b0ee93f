from typing import Annotated, Literal

import typer

from nanorx.support.errors import InputError

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, OutFolder, Seed, open_design, share

_OUTPUTS = ("design.toml", "table.json", "robustness.csv", "states.png", "pareto.csv", "pareto.png")
_SMALLEST = "The smallest hardware"


def tune(
    path: DesignFile,
    out: OutFolder,
    free_memory: Annotated[
        bool, typer.Option("--free-memory", help="Also search what the memory stores.")
    ] = False,
    choose_levels: Annotated[
        bool, typer.Option("--choose-levels", help="Also choose the inner levels, of 4 or 8.")
    ] = False,
    target_ber: Annotated[
        float | None,
        typer.Option(
            metavar="RATE", help="Find the cheapest sizes with this error rate.", rich_help_panel=_SMALLEST
        ),
    ] = None,
    max_loss: Annotated[
        float | None,
        typer.Option(
            metavar="FACTOR",
            help="The same, for this many times the design's error rate in floating point.",
            rich_help_panel=_SMALLEST,
        ),
    ] = None,
    cost: Annotated[
        Literal["bits", "lut4"] | None,
        typer.Option(
            metavar="NAME",
            help="What to save: the table's bits, or an FPGA's logic. Default: lut4 if Yosys is found.",
            rich_help_panel=_SMALLEST,
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            parser=share, metavar="SHARE", help="Tune for the worst channel within this, such as 10%."
        ),
    ] = 0.0,
    assignments: Assignments = None,
    seed: Seed = 1,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Search for a better table, or for smaller hardware.

    It writes design.toml and table.json, which the other commands take. Ctrl-C keeps the best so far.

    Examples:
        nanorx tune design.toml --set receiver.weight_bits=2 --out tuned
        nanorx tune design.toml --target-ber 2e-3 --cost bits --out small
    """

    from .. import tuning
    from ..outputs import OutputFolder

    design = open_design(path, assignments)
    if target_ber is not None and max_loss is not None:
        raise InputError("give only one of --target-ber and --max-loss")
    folder = OutputFolder(out, "tune", force, design)
    folder.require_writable(_OUTPUTS, table=None)
    options = {
        "free_memory": free_memory,
        "choose_levels": choose_levels,
        "tolerance": tolerance,
        "seed": seed,
    }
    if target_ber is None and max_loss is None:
        outcome = tuning.better_table(design, options)
    else:
        outcome = tuning.smallest_design(design, target_ber, max_loss, cost, options)
    # The table is saved before the slower checks, so that stopping those loses nothing.
    written = folder.write(outcome.files, outcome.table)
    if outcome.table and not outcome.interrupted:
        tuning.examine(outcome, design, seed, target_ber)
        written = folder.write(outcome.files, outcome.table)
    lines = list(outcome.lines)
    if outcome.interrupted:
        lines.append("Interrupted: this is the best so far.")
    terminal.finish(
        outcome.report | {"interrupted": outcome.interrupted, "files": written},
        [*lines, f"Wrote to {out}: {', '.join(outcome.files)}"],
        as_json,
        passed=outcome.table is not None and not outcome.missed,
        interrupted=outcome.interrupted,
    )
