import contextlib
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working

from .. import terminal
from ..options import (
    AsJson,
    Assignments,
    DesignFile,
    Errors,
    Force,
    OutFolder,
    Precision,
    Seed,
    Symbols,
    listed,
    open_design,
    stop_rule,
)

_SECONDS_BETWEEN_TABLES = 0.2
_WHERE = "Where it runs"


def sweep(
    path: DesignFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key of the design, and its values: a list (1,2,4), a range (1..4), or "
            "first:last:number in even steps (lin:0.5:2:4) or even ratios (log:0.1:10:5). Repeatable.",
        ),
    ],
    out: OutFolder = Path("sweep"),
    decoders: Annotated[
        list[str] | None,
        typer.Option(
            "--decoder",
            metavar="NAMES",
            help="Those of `nanorx ber`, with commas between them. Default: fixed,golden; with wake, fixed.",
        ),
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="NAMES", help="Those of `nanorx ber`, likewise.")
    ] = None,
    assignments: Assignments = None,
    symbols: Symbols = None,
    errors: Errors = None,
    precision: Precision = None,
    seed: Seed = 1,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1024,
            metavar="N",
            help="Local processes. Default: one for each core.",
            rich_help_panel=_WHERE,
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_WHERE)
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    r"""Give error rates over a grid of designs, as CSV and plots.

    After a stop, the same command goes on from where it was.

    Examples:
        nanorx sweep design.toml --vary receiver.weight_bits=2..6
        nanorx sweep design.toml --vary link.slot_s=log:0.5:4:4 \
            --vary receiver.reads=1,4 --out slots
    """
    from nanorx.sim import sweep as grid

    from ..outputs import OutputFolder
    from ..plots import as_pngs
    from ..plots.rates import plot_name, sweep_plots
    from ..summaries.sweep import sweep_csv, sweep_lines, sweep_warnings

    design = open_design(path, assignments)
    stop = stop_rule(symbols, errors, precision)
    variations = dict(map(grid.parse_variation, vary))
    if len(variations) < len(vary):
        raise InputError("a key is varied twice; give all its values in one --vary")
    folder = OutputFolder(out, "sweep", force, design)
    folder.require_writable(["sweep.csv", *(f"{plot_name(key)}.png" for key in variations)], table=None)
    states = grid.sweep(
        design,
        variations,
        out,
        decoders=listed(decoders) or (["fixed"] if design.wakes else ["fixed", "golden"]),
        methods=listed(methods) or ["montecarlo" if stop else None],
        stop=stop,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )

    def finished(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [row for row in rows if "ber" in row or "error" in row]

    def save(rows: list[dict[str, Any]], plots: dict[str, bytes]) -> list[Path]:
        return folder.write({"sweep.csv": sweep_csv(rows, list(variations)), **plots}, table=None)

    rows = next(states)
    interrupted = False
    saved_at = 0.0
    resumed = sum("ber" in row for row in rows)
    try:
        with working("Sweeping") as progress, contextlib.closing(states):
            for rows in states:
                if time.monotonic() - saved_at > _SECONDS_BETWEEN_TABLES * (1 + len(rows) / 1000):
                    done = finished(rows)
                    saved_at = time.monotonic()
                    progress(len(done) / len(rows), f"{len(done):,} of {len(rows):,} points")
                    if any("ber" in row for row in done):
                        save(done, {})
    except KeyboardInterrupt:
        interrupted = True
    done = finished(rows)
    good = [row for row in done if "ber" in row]
    failed = [row for row in done if "error" in row]
    if failed and not good and not interrupted:
        raise InputError(f"no point is valid. The first: {failed[0]['error']}")
    for warning in sweep_warnings(good, failed, list(variations), len(rows)):
        terminal.warn(warning)
    written = save(done, as_pngs(sweep_plots(good, list(variations), design.name)))
    lines = sweep_lines(good, list(variations))
    lines.append(
        f"{len(good):,} of {len(rows):,} points done ({resumed:,} were saved before), {len(failed):,} invalid"
    )
    if interrupted:
        lines.append("Interrupted: the same command goes on from here.")
    report = {
        "points": done,
        "resumed": resumed,
        "invalid": len(failed),
        "interrupted": interrupted,
        "files": written,
    }
    lines.append(f"Wrote to {out}: {', '.join(file.name for file in written)}")
    terminal.finish(report, lines, as_json, interrupted=interrupted)
