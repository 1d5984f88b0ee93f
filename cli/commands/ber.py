from contextlib import nullcontext
from typing import Annotated, Literal

import typer

from nanorx.support.errors import InputError

from .. import terminal
from ..options import (
    MONTE_CARLO,
    AsJson,
    Assignments,
    DesignFile,
    Errors,
    Precision,
    Seed,
    Symbols,
    command_line,
    open_design,
    stop_rule,
)


def ber(
    context: typer.Context,
    path: DesignFile,
    decoder: Annotated[
        Literal["fixed", "golden", "conventional", "genie", "genie_threshold"], typer.Option(metavar="NAME")
    ] = "fixed",
    method: Annotated[
        Literal["analytic", "saddle", "montecarlo"] | None,
        typer.Option(
            metavar="NAME",
            help="Default: analytic, or montecarlo if that does not settle or is told when to stop.",
        ),
    ] = None,
    assignments: Assignments = None,
    symbols: Symbols = None,
    errors: Errors = None,
    precision: Precision = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="Stop after this many seconds.", rich_help_panel=MONTE_CARLO),
    ] = None,
    seed: Seed = 1,
    threads: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1024,
            metavar="N",
            help="Threads to run. Default: one for each core.",
            rich_help_panel=MONTE_CARLO,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give the bit error rate, by analysis or by simulation.

    The decoder `fixed` is the integer receiver, as it is built. `golden` is the same in floating point, and
    `conventional` is one threshold with no memory. The two genies are told the earlier symbols, and so give
    bounds. Ctrl-C ends a simulation with its result so far.

    Examples:
        nanorx ber design.toml --set receiver.weight_bits=3
        nanorx ber design.toml --decoder golden --method montecarlo --errors 2000
    """
    from nanorx.golden.analysis import TooLargeError
    from nanorx.sim.rates import find_rate
    from nanorx.sim.rates.real_link import rate_warnings

    from ..summaries.rate import lock_text, packet_lines, rate_text, tell_caveats

    design = open_design(path, assignments)
    stop = stop_rule(symbols, errors, precision, seconds)
    chosen = method or ("montecarlo" if stop else None)
    try:
        with terminal.stoppable("Simulating") if chosen == "montecarlo" else nullcontext() as progress:
            rate = find_rate(
                design, decoder, chosen, stop, seed=seed, threads=threads, progress=progress, partial=True
            )
    except TooLargeError as error:
        if decoder == "genie_threshold":  # its simulation takes the thresholds from the analysis
            raise InputError(f"{path}: {error}; use --decoder genie") from None
        raise InputError(
            f"{path}: {error}; use: {command_line(context, without=['method'])} --method montecarlo"
        ) from None
    tell_caveats({decoder: rate})
    result = {"decoder": decoder, **rate.as_dict()}
    interrupted = result.get("stopped_by") == "interrupt"
    if decoder == "fixed" and not interrupted:
        for warning in rate_warnings(design, rate):
            terminal.warn(warning)
    line = f"{decoder}: {rate_text(rate)}"
    if interrupted:
        line += " (interrupted)"
    lines = [line, *packet_lines(rate)]
    if lock := lock_text(rate):
        lines.append(f"lock: {lock}")
    terminal.finish(result, lines, as_json, interrupted=interrupted)
