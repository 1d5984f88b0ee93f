from pathlib import Path
from typing import Annotated, Literal

import typer

from .. import terminal
from ..options import (
    AsJson,
    Assignments,
    CaptureFile,
    DesignFile,
    Force,
    RtlFolder,
    Seed,
    TrafficSymbols,
    command_line,
    open_capture,
    open_design,
)

_OWN = "Your own design"


def cosim(
    context: typer.Context,
    path: DesignFile,
    more_sources: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    assignments: Assignments = None,
    capture: CaptureFile = None,
    symbols: TrafficSymbols = 2000,
    seed: Seed = 1,
    rtl: RtlFolder = None,
    netlist: Annotated[bool, typer.Option("--netlist", help="Test the synthesised iCE40 netlist.")] = False,
    simulator: Annotated[
        Literal["icarus", "verilator"], typer.Option(help="Verilator suits long runs.")
    ] = "icarus",
    waves: Annotated[bool, typer.Option("--waves", help="Write a waveform of each bench to --out.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for waveforms.")] = Path("waves"),
    sources: Annotated[
        list[Path] | None, typer.Option(metavar="FILES", help="Its Verilog files.", rich_help_panel=_OWN)
    ] = None,
    top: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its top module.", rich_help_panel=_OWN)
    ] = None,
    ports: Annotated[
        list[str] | None,
        typer.Option(
            "--port", metavar="ROLE=NAME", help="Such as `clock=clk,reset_n=rstn`.", rich_help_panel=_OWN
        ),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--parameter", metavar="NAME=INTEGER", help="Set a parameter.", rich_help_panel=_OWN),
    ] = None,
    cycles_per_read: Annotated[
        int,
        typer.Option(
            min=1, max=100_000, help="Spacing of reads, if it has no ready port.", rich_help_panel=_OWN
        ),
    ] = 32,
    max_latency: Annotated[
        int, typer.Option(min=4, max=10_000_000, help="Cycles to wait for an answer.", rich_help_panel=_OWN)
    ] = 1000,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Compare Verilog with the integer model, in cocotb."""
    from nanorx.receiver import InputError
    from nanorx.sim.cosim import Ports, UserDesign, cosimulate

    from ..outputs import write_outputs
    from ..summaries.cosim import cosim_json, cosim_lines

    design = open_design(path, assignments)
    user = None
    if sources and top:
        files = [*sources, *(more_sources or [])]
        user = UserDesign(
            files, top, Ports.parse(ports or []), _integers(parameters or []), cycles_per_read, max_latency
        )
    elif sources or top or ports or parameters:
        raise InputError("to test your own design, give both --sources FILES and --top NAME")
    elif more_sources:
        cure = (
            "--waves takes no file; name a folder with --out" if waves else "Verilog files follow --sources"
        )
        raise InputError(f"unexpected argument {more_sources[0]}: {cure}")
    with terminal.progress("Co-simulating"):
        result = cosimulate(
            design,
            symbols=symbols,
            seed=seed,
            capture=open_capture(capture, design),
            rtl=rtl,
            netlist=netlist,
            user=user,
            simulator=simulator,
            waves=waves,
        )
    written = (
        write_outputs(
            out,
            result.waves,
            command="cosim",
            force=force,
            design=design,
            table=design.table,
            inputs=[rtl, *(sources or []), *(more_sources or [])],
        )
        if waves
        else []
    )
    lines = [*cosim_lines(result), *(f"Wrote {file}" for file in written)]
    report = cosim_json(result) | {"seed": seed, "simulator": simulator, "waves": written}
    if not result.passed:
        report["replay"] = (
            f"{command_line(context, without=('seed', 'waves', 'as_json'))} --seed {seed} --waves"
        )
        lines.append(f"Replay with waveforms: {report['replay']}")
    terminal.finish(report, lines, as_json, passed=result.passed)


def _integers(pairs: list[str]) -> dict[str, int]:
    from nanorx.receiver import InputError

    try:
        return {name: int(value, 0) for name, value in (pair.split("=") for pair in pairs)}
    except ValueError:
        raise InputError("write each --parameter as NAME=INTEGER, such as WIDTH=8") from None
