"""Arguments and options that several commands share."""

import shlex
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from nanorx.receiver import Design
    from nanorx.receiver.captures import Capture

DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="The design file.", show_default=False)]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a key of the design. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
OptionalOutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A folder to write to.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace files that nanorx did not write, or that were edited.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same result.")]
CaptureFile = Annotated[
    Path | None, typer.Option("--capture", metavar="FILE", help="Use this recording, not simulated traffic.")
]
BitsFile = Annotated[Path | None, typer.Option("--bits", metavar="FILE", help="The bits that were sent.")]


RtlFolder = Annotated[
    Path | None, typer.Option("--rtl", metavar="DIR", help="Test this folder from `nanorx rtl` as it is.")
]
Prefix = Annotated[str, typer.Option(metavar="NAME", help="The start of every name in generated code.")]
TrafficSymbols = Annotated[int, typer.Option("--symbols", min=1, help="Symbols of channel traffic.")]


def listed(values: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or given as a list with commas."""
    return list(dict.fromkeys(filter(None, (each.strip() for each in ",".join(values or []).split(",")))))


def open_design(path: Path, assignments: list[str] | None) -> "Design":
    from nanorx.receiver.design.file import load_design, parse_assignments

    return load_design(path, parse_assignments(assignments or []))


def open_capture(path: Path | None, design: "Design", bits: Path | None = None) -> "Capture | None":
    from nanorx.receiver import InputError

    if path is None:
        if bits:
            raise InputError("--bits goes with a recording; give --capture too")
        return None
    from nanorx.receiver.captures import read_capture

    return read_capture(path, design, bits)


def command_line(context: typer.Context, without: Collection[str] = ()) -> str:
    """The running command as it could be typed again, leaving out the parameters named in `without`."""
    words = ["nanorx", str(context.info_name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in without or value is None or str(value) == str(parameter.default):
            continue
        flag = parameter.opts[:1] if parameter.param_type_name == "option" else []
        for each in value if isinstance(value, list | tuple) else [value]:
            words += flag if each is True else [*flag, str(each)]
    return shlex.join(words)
