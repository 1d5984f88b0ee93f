"""The options that describe a user's own decoder or receiver."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from nanorx.sim.cosim import UserDesign

OWN_DESIGN = "Your own design"


def _option(flag: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=OWN_DESIGN, **limits)


Sources = Annotated[list[Path] | None, _option("--sources", "FILE...", "Its Verilog or VHDL files.")]
# An option takes one value, so the other files after --sources arrive as arguments.
MoreSources = Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")]
Top = Annotated[str | None, _option("--top", "NAME", "Its top module or entity.")]
PortNames = Annotated[
    list[str] | None,
    _option("--port", "ROLE=NAME", "Which port has which role, such as clock=clk,reset_n=rstn."),
]
Parameters = Annotated[
    list[str] | None, _option("--parameter", "NAME=INTEGER", "Set a parameter or generic. Repeatable.")
]
Includes = Annotated[list[Path] | None, _option("--include", "DIR", "A folder of include files. Repeatable.")]
Defines = Annotated[list[str] | None, _option("--define", "NAME[=TEXT]", "Define a macro. Repeatable.")]
CyclesPerRead = Annotated[
    int,
    _option(
        "--cycles-per-read", "N", "Clock cycles between reads, if it has no ready port.", min=1, max=100_000
    ),
]
MaxLatency = Annotated[
    int, _option("--max-latency", "N", "Clock cycles to wait for an answer.", min=4, max=10_000_000)
]
ResetCycles = Annotated[
    int,
    _option(
        "--reset-cycles",
        "N",
        "The shortest reset that it must cope with, in clock cycles.",
        min=1,
        max=100_000,
    ),
]


def own_design(
    sources: list[Path] | None,
    more_sources: list[Path] | None,
    top: str | None,
    ports: list[str] | None,
    parameters: list[str] | None,
    includes: list[Path] | None,
    defines: list[str] | None,
    **timing: int,
) -> "UserDesign | None":
    """The design that the options describe, if they do. `timing` has `UserDesign`'s numbers of cycles."""
    from nanorx.receiver import InputError
    from nanorx.sim.cosim import Ports, UserDesign

    if sources and top:
        return UserDesign(
            [*sources, *(more_sources or [])],
            top,
            Ports.parse(ports or []),
            _integers(parameters or []),
            includes=includes or [],
            defines=_macros(defines or []),
            **timing,
        )
    if sources or top or ports or parameters or includes or defines:
        raise InputError("to test your own design, give both --sources FILES and --top NAME")
    if more_sources:
        raise InputError(f"unexpected argument {more_sources[0]}: Verilog files follow --sources")
    return None


def _integers(pairs: list[str]) -> dict[str, int]:
    from nanorx.receiver import InputError

    try:
        return {name: int(value, 0) for name, value in (pair.split("=") for pair in pairs)}
    except ValueError:
        raise InputError("write each --parameter as NAME=INTEGER, such as WIDTH=8") from None


def _macros(defines: list[str]) -> dict[str, str]:
    parts = (define.partition("=") for define in defines)
    return {name: text if equals else "1" for name, equals, text in parts}
