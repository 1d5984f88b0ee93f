from pathlib import Path
from typing import Annotated, Literal

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working

from .. import own_design as own
from .. import terminal
from ..options import (
    INPUT,
    AsJson,
    Assignments,
    CaptureFile,
    DesignFile,
    Force,
    Liberty,
    RtlFolder,
    Seed,
    TrafficSymbols,
    command_line,
    open_capture,
    open_design,
)


def cosim(
    context: typer.Context,
    path: DesignFile,
    more_sources: own.MoreSources = None,
    assignments: Assignments = None,
    capture: CaptureFile = None,
    symbols: TrafficSymbols = 2000,
    seed: Seed = 1,
    rtl: RtlFolder = None,
    netlist: Annotated[bool, typer.Option("--netlist", help="Test the synthesised iCE40 netlist.")] = False,
    liberty: Liberty = None,
    simulator: Annotated[
        Literal["icarus", "verilator"], typer.Option(metavar="NAME", help="Verilator suits long runs.")
    ] = "icarus",
    waves: Annotated[
        bool, typer.Option("--waves", help="Write a waveform of each testbench to --out.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for waveforms.")] = Path("waves"),
    replay: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Run only this counterexample from `nanorx prove`.", rich_help_panel=INPUT
        ),
    ] = None,
    sources: own.Sources = None,
    top: own.Top = None,
    ports: own.PortNames = None,
    ties: own.Ties = None,
    parameters: own.Parameters = None,
    includes: own.Includes = None,
    defines: own.Defines = None,
    cycles_per_read: own.CyclesPerRead = 32,
    max_latency: own.MaxLatency = 1000,
    reset_cycles: own.ResetCycles = 3,
    pulse_delay: own.PulseDelay = None,
    timer_lag: own.TimerLag = 0,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    r"""Simulate Verilog, and compare it with the integer model.

    It tests nanorx's own core, a folder from `nanorx rtl`, or your own design, in cocotb.

    Examples:
        nanorx cosim design.toml --waves
        nanorx cosim design.toml --sources my_decoder.v --top my_decoder \
            --port clock=clock,reset_n=reset_n,count=molecules,count_valid=strobe \
            --port bit=symbol,bit_valid=done
    """
    from nanorx.hdl_model import Core
    from nanorx.sim.cosim import cosimulate
    from nanorx.sim.formal.dut import dut_of
    from nanorx.sim.formal.replay import replay_file

    from ..outputs import OutputFolder
    from ..summaries.cosim import cosim_json, cosim_lines
    from ..summaries.proof import replay_json, replay_lines

    design = open_design(path, assignments)
    if waves and more_sources and not sources:
        raise InputError(
            f"unexpected argument {more_sources[0]}: --waves takes no file; name a folder with --out"
        )
    user = own.own_design(
        context,
        sources,
        more_sources,
        top,
        ports,
        parameters,
        includes,
        defines,
        ties,
        cycles_per_read=cycles_per_read,
        max_latency=max_latency,
        reset_cycles=reset_cycles,
        pulse_delay=pulse_delay,
        timer_lag=timer_lag,
    )
    if replay:
        if capture or netlist or liberty:
            raise InputError(
                "--replay brings its own stimulus for the Verilog; drop --capture, --netlist and --liberty"
            )
        with working("Replaying"):
            replayed = replay_file(dut_of(Core.from_design(design), rtl, user), replay, simulator, waves)
        report, lines, dumps = replay_json(replayed), replay_lines(replayed), replayed.waves
    else:
        with working("Co-simulating"):
            result = cosimulate(
                design,
                symbols=symbols,
                seed=seed,
                capture=open_capture(capture, design),
                rtl=rtl,
                netlist=netlist,
                liberty=liberty,
                user=user,
                simulator=simulator,
                waves=waves,
            )
        report, lines, dumps = cosim_json(result), cosim_lines(result), result.waves
    written = []
    if waves:
        source_folders = [each.parent for each in (sources or []) + (more_sources or [])]
        inputs = [rtl, *(includes or []), *source_folders]
        written = OutputFolder(out, "cosim", force, design).write(dumps, design.table, inputs)
    lines += [f"Wrote {file}" for file in written]
    report |= {"seed": seed, "simulator": simulator, "waves": written}
    if not report["passed"]:
        again = command_line(context, without=("seed", "waves", "as_json"))
        report["replay"] = f"{again} --seed {seed} --waves"
        lines.append(f"Replay with waveforms: {report['replay']}")
    terminal.finish(report, lines, as_json, passed=report["passed"])
