from typing import Annotated, Any

import typer

from nanorx.support.progress import working

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, Liberty, open_design


def synth(
    path: DesignFile,
    assignments: Assignments = None,
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The iCE40: lp384, lp1k, hx1k, up5k, lp8k or hx8k, the default."),
    ] = None,
    liberty: Liberty = None,
    as_json: AsJson = False,
) -> None:
    """Measure the Verilog's area, on an FPGA or in standard cells.

    It uses Yosys. For an iCE40 FPGA, nextpnr also gives the highest clock.

    Examples:
        nanorx synth design.toml --set core.multiplier=serial
        nanorx synth design.toml --liberty osu018_stdcells.lib
    """
    from nanorx.hdl_model import Core, cell_area, synthesise
    from nanorx.hdl_model.devices import DEFAULT_DEVICE, device_named

    from ..summaries.core import loop_facts
    from ..summaries.synthesis import cell_lines, synthesis_lines

    target = device_named(device or DEFAULT_DEVICE)
    core = Core.from_design(open_design(path, assignments))
    report: dict[str, Any] = {}
    lines = []
    with working("Synthesising"):
        if liberty:
            cells = cell_area(core, liberty)
            report |= {"liberty": liberty, **vars(cells), "gate_equivalents": cells.gate_equivalents}
            lines += cell_lines(cells, liberty.name)
        if device or not liberty:
            result = synthesise(core, device=target.key)
            report |= {"device": target.name, **vars(result)}
            lines += synthesis_lines(result, core, target.name)
    if core.loops:
        lines.append(f"These include tracking of {' and '.join(core.loops.names)}.")
    if core.front_end:
        lines.append(f"These include the front end: {' and '.join(core.front_end_blocks)}.")
    terminal.finish(report | loop_facts(core), lines, as_json)
