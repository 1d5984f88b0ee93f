import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from nanorx.support.processes import shell_line
from nanorx.support.progress import working

from .. import own_design as own
from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Force, RtlFolder, command_line, open_design

_REPLAY_FILE = "counterexample.json"


def prove(
    context: typer.Context,
    path: DesignFile,
    more_sources: own.MoreSources = None,
    assignments: Assignments = None,
    seconds: Annotated[
        float,
        typer.Option(min=1, max=1e6, metavar="S", help="The processor time for each property, in seconds."),
    ] = 120,
    rtl: RtlFolder = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for a counterexample. Default: a temporary one."),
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
    r"""Prove that Verilog decides as the model does, for every input.

    It takes nanorx's own core, a folder from `nanorx rtl`, or your own design, and uses Yosys. Where a
    property fails, it writes a counterexample that `nanorx cosim --replay` runs.

    Examples:
        nanorx prove design.toml
        nanorx prove design.toml --sources my_decoder.v --top my_decoder \
            --port clock=clock,reset_n=reset_n,count=molecules,count_valid=strobe \
            --port bit=symbol,bit_valid=done --cycles-per-read 2
    """
    from nanorx.hdl_model import Core
    from nanorx.sim.formal.dut import dut_of
    from nanorx.sim.formal.own_design import prove_dut

    from ..outputs import OutputFolder
    from ..summaries.proof import proofs_json, property_lines, verdict_line

    design = open_design(path, assignments)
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
    with working("Proving"):
        dut = dut_of(Core.from_design(design), rtl, user)
        proofs = prove_dut(dut, seconds)
    not_covered = dut.contract.not_covered
    if dut.gathered.translation:
        not_covered.append("GHDL's synthesis of the VHDL, which is checked only by simulation")
    report: dict[str, Any] = proofs_json(proofs) | {"not_covered": not_covered, "files": []}
    lines = property_lines(proofs)

    if failure := next((proof.counterexample for proof in proofs if proof.counterexample), None):
        folder = out or Path(tempfile.mkdtemp(prefix="nanorx-counterexample-"))
        files = {f"{proof.name}.vcd": proof.trace for proof in proofs if proof.trace}
        files[_REPLAY_FILE] = failure.waveform.inputs.to_json().encode()
        inputs = [rtl, *(sources or []), *(more_sources or [])]
        report["files"] = OutputFolder(folder, "prove", force, design).write(files, design.table, inputs)
        cosim = command_line(context, without=("seconds", "out", "force", "as_json"), command="cosim")
        replay = f"{cosim} --replay {shell_line(folder / _REPLAY_FILE)}"
        report |= {"counterexample": failure.story, "replay": replay}
        lines += [f"Counterexample: {failure.story}", *(f"Wrote {file}" for file in report["files"])]
        lines.append(f"Replay: {replay}")
    else:
        lines.append(f"Not covered: {'; '.join(not_covered)}.")
    terminal.finish(report, [*lines, verdict_line(proofs, seconds)], as_json, passed=report["proved"])
