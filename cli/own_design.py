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
    _option("--port", "ROLE=NAME", "Which port has which role, such as reset_n=rstn,count=data[7:0]."),
]
Ties = Annotated[list[str] | None, _option("--tie", "NAME=VALUE", "Hold an input at a value. Repeatable.")]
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
PulseDelay = Annotated[
    int | None,
    _option("--pulse-delay", "N", "Clock cycles from a pulse to its counter, such as a synchroniser's."),
]
TimerLag = Annotated[
    int, _option("--timer-lag", "N", "Clock cycles by which its own timer starts later than the core's.")
]

_SPELLINGS = {
    "port": "--port {name}={value}",
    "tie": "--tie {name}={value}",
    "ports": "--port",
    "ties": "--tie",
    "user": "--sources",
    **{
        name: f"--{name.replace('_', '-')}"
        for name in ("rtl", "netlist", "reset_cycles", "pulse_delay", "timer_lag")
    },
}


def own_design(
    context: typer.Context,
    sources: list[Path] | None,
    more_sources: list[Path] | None,
    top: str | None,
    ports: list[str] | None,
    parameters: list[str] | None,
    includes: list[Path] | None,
    defines: list[str] | None,
    ties: list[str] | None,
    **timing: Any,
) -> "UserDesign | None":
    """The design that the options describe, if they do. `timing` has `UserDesign`'s numbers of cycles."""
    from nanorx.receiver import InputError
    from nanorx.sim.cosim import Ports, UserDesign
    from nanorx.sim.cosim.spelling import spelled_as

    context.with_resource(spelled_as(_SPELLINGS))
    if sources and top:
        return UserDesign(
            [*sources, *(more_sources or [])],
            top,
            Ports.parse(ports or []),
            _integers(parameters or [], "--parameter", "WIDTH=8"),
            includes=includes or [],
            defines=_macros(defines or []),
            ties=_integers([tie for each in ties or [] for tie in each.split(",")], "--tie", "enable=1"),
            **timing,
        )
    if sources or top or ports or parameters or includes or defines or ties:
        raise InputError("to test your own design, give both --sources FILES and --top NAME")
    if more_sources:
        raise InputError(f"unexpected argument {more_sources[0]}: Verilog files follow --sources")
    return None


def _integers(pairs: list[str], flag: str, example: str) -> dict[str, int]:
    from nanorx.receiver import InputError

    try:
        return {name.strip(): int(value, 0) for name, value in (pair.split("=") for pair in pairs)}
    except ValueError:
        raise InputError(f"write each {flag} as NAME=INTEGER, such as {example}") from None


def _macros(defines: list[str]) -> dict[str, str]:
    parts = (define.partition("=") for define in defines)
    return {name: text if equals else "1" for name, equals, text in parts}
