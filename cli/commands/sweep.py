from pathlib import Path
from typing import Annotated, Any

import typer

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

_COLUMNS = (
    "decoder",
    "method",
    "ber",
    "low",
    "high",
    "errors",
    "symbols",
    "error",
    "uncertainty",
    "settled",
    "fallback",
)
_SECONDS_BETWEEN_TABLES = 0.2
_WHERE = "Where it runs"
_SHOWN_ROWS = 60
_SHOWN_CLOCK_COLUMNS = (
    "slips",
    "lock_p95",
    "lock_never",
    "packets_error_rate",
    "packets_false_wakes_an_hour",
)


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
    import collections
    import contextlib
    import time

    from nanorx.receiver import InputError
    from nanorx.sim import sweep as grid
    from nanorx.sim.rates import clock_faults, rate_from
    from nanorx.support.csv_text import csv_text

    from ..outputs import require_writable, write_outputs
    from ..plots import as_pngs
    from ..plots.rates import plot_name, sweep_plots
    from ..summaries.rate import caveat

    design = open_design(path, assignments)
    stop = stop_rule(symbols, errors, precision)
    variations = dict(map(grid.parse_variation, vary))
    if len(variations) < len(vary):
        raise InputError("a key is varied twice; give all its values in one --vary")
    require_writable(
        out,
        ["sweep.csv", *(f"{plot_name(key)}.png" for key in variations)],
        command="sweep",
        force=force,
        design=design,
        table=None,
    )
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
        columns = [*variations, *_COLUMNS]
        if any(row.get("bits") != row.get("symbols") for row in rows):
            columns.append("bits")
        rows = [row | _clock_cells(row) for row in rows]
        files: dict[str, str | bytes] = {"sweep.csv": csv_text(rows, columns + _clock_columns(rows)), **plots}
        return write_outputs(out, files, command="sweep", force=force, design=design, table=None)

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
    for row in failed[:_SHOWN_ROWS]:
        terminal.warn(
            f"{', '.join(f'{key}={row[key]}' for key in variations)}, {row['decoder']}, "
            f"{row['method']}: {row['error']}"
        )
    for remark, points in collections.Counter(caveat(rate_from(row)) for row in good).items():
        if remark:
            terminal.warn(f"at {points:,} of {len(rows):,} points, {remark}")
    if faulty := sum(bool(clock_faults(rate_from(row))) for row in good):
        terminal.warn(
            f"at {faulty:,} of {len(rows):,} points the receiver slips or fails to lock, which the "
            "error rate and the plots leave out"
        )
    written = save(done, as_pngs(sweep_plots(good, list(variations), design.name)))
    keys = [*variations, "decoder", "method"]
    shown = [row | _clock_cells(row) | {"ber": rate_from(row)} for row in good[:_SHOWN_ROWS]]
    keys += ["ber", *(key for key in _clock_columns(shown) if key in _SHOWN_CLOCK_COLUMNS)]
    lines = terminal.columns(
        [keys, *(["" if row.get(key) is None else row[key] for key in keys] for row in shown)]
    )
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
    terminal.finish(
        report,
        [*lines, f"Wrote to {out}: {', '.join(file.name for file in written)}"],
        as_json,
        interrupted=interrupted,
    )


def _clock_cells(row: dict[str, Any]) -> dict[str, Any]:
    cells = {
        f"{part}_{key}": value for part in ("lock", "packets") for key, value in row.get(part, {}).items()
    }
    return {key: value for key, value in cells.items() if not isinstance(value, list)}


def _clock_columns(rows: list[dict[str, Any]]) -> list[str]:
    """Those for slips, the time to lock and packets, if any row has them."""
    slips = ["slips"] if any("slips" in row for row in rows) else []
    return slips + list(dict.fromkeys(key for row in rows for key in _clock_cells(row)))
