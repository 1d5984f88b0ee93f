"""Arguments and options that several commands share."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nanorx.support.errors import InputError
from nanorx.support.processes import shell_line

from .help import COMMON

if TYPE_CHECKING:
    from nanorx.receiver import Design
    from nanorx.receiver.captures import Capture
    from nanorx.sim.montecarlo import Stop

INPUT = "Input"
MONTE_CARLO = "Monte Carlo"

DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="The design file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the design for this run, such as receiver.reads=8. Repeatable.",
        rich_help_panel=COMMON,
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the result as one JSON object.", rich_help_panel=COMMON)
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
OptionalOutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A folder to write to.")]
Force = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Replace files that nanorx did not write, or that were edited.",
        rich_help_panel=COMMON,
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        min=0, max=2**63 - 1, metavar="N", help="The same seed gives the same result.", rich_help_panel=COMMON
    ),
]
CaptureFile = Annotated[
    list[Path] | None,
    typer.Option(
        "--capture",
        metavar="FILE...",
        help="Use these recordings, not simulated traffic.",
        rich_help_panel=INPUT,
    ),
]
BitsFile = Annotated[
    Path | None,
    typer.Option(
        "--bits", metavar="FILE", help="The bits that were sent in the recordings.", rich_help_panel=INPUT
    ),
]
RtlFolder = Annotated[
    Path | None,
    typer.Option("--rtl", metavar="PATH", help="Test this folder or single file from `nanorx rtl` as it is."),
]
Liberty = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Map the core to the standard cells of this .lib file.")
]
Prefix = Annotated[str, typer.Option(metavar="NAME", help="The start of every name in generated code.")]
TrafficSymbols = Annotated[
    int,
    typer.Option(
        "--symbols", min=1, metavar="N", help="Symbols of simulated traffic.", rich_help_panel=INPUT
    ),
]


def count(text: str) -> int:
    """A whole number that may be written as 1e7."""
    value = float(text)
    if not (value.is_integer() and 1 <= value < 2**62):
        raise typer.BadParameter(f"{text} is not a whole number from 1")
    return int(value)


def share(text: str | float) -> float:
    """0.1, or 10%."""
    return float(str(text).removesuffix("%")) / (100 if str(text).endswith("%") else 1)


def _stop_option(parser: Any, metavar: str, text: str) -> Any:
    return typer.Option(parser=parser, metavar=metavar, help=text, rich_help_panel=MONTE_CARLO)


Symbols = Annotated[
    int | None, _stop_option(count, "N", "Stop after this many symbols. Default: 1e8, or 1000 errors.")
]
Errors = Annotated[int | None, _stop_option(count, "N", "Stop after this many errors.")]
Precision = Annotated[
    float | None,
    _stop_option(
        share, "SHARE", "Stop when the confidence interval is within this share of the rate, such as 5%."
    ),
]


def stop_rule(
    symbols: int | None, errors: int | None, precision: float | None, seconds: float | None = None
) -> "Stop | None":
    from nanorx.sim.montecarlo import Stop

    if all(limit is None for limit in (symbols, errors, precision, seconds)):
        return None
    return Stop(symbols=symbols, errors=errors, precision=precision, seconds=seconds)


def listed(values: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or given as a list with commas."""
    return list(dict.fromkeys(filter(None, (each.strip() for each in ",".join(values or []).split(",")))))


def open_design(path: Path, assignments: list[str] | None) -> "Design":
    from nanorx.receiver.design.file import load_design, parse_assignments

    return load_design(path, parse_assignments(assignments or []))


def open_capture(path: list[Path] | None, design: "Design", bits: Path | None = None) -> "Capture | None":

    if not path:
        if bits:
            raise InputError("--bits goes with a recording; give --capture too")
        return None
    from nanorx.receiver.captures import read_capture

    return read_capture(path, design, bits)


def command_line(context: typer.Context, without: Collection[str] = (), command: str | None = None) -> str:
    """The running command, or another `command`, with the parameters that `without` does not name."""
    words = ["nanorx", command or str(context.info_name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in without or value is None or str(value) == str(parameter.default):
            continue
        flag = parameter.opts[:1] if parameter.param_type_name == "option" else []
        for each in value if isinstance(value, list | tuple) else [value]:
            words += flag if each is True else [*flag, str(each)]
    return shell_line(*words)
