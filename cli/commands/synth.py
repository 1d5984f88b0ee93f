from nanorx.support.progress import working

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, open_design


def synth(path: DesignFile, assignments: Assignments = None, as_json: AsJson = False) -> None:
    """Measure the Verilog's area and highest clock on an iCE40 FPGA.

    It uses Yosys and nextpnr.

    Examples:
        nanorx synth design.toml --set core.multiplier=serial
    """
    from nanorx.hdl_model import Core, synthesise
    from nanorx.hdl_model.synthesis import DEVICE

    from ..summaries.core import loop_facts, loop_names
    from ..summaries.synthesis import synthesis_lines

    core = Core.from_design(open_design(path, assignments))
    with working("Synthesising"):
        result = synthesise(core)
    lines = synthesis_lines(result, core)
    if core.loops:
        lines.append(f"These include tracking of {' and '.join(loop_names(core))}.")
    if core.front_end:
        lines.append(f"These include the front end: {' and '.join(core.front_end_blocks)}.")
    terminal.finish({"device": DEVICE, **vars(result), **loop_facts(core)}, lines, as_json)
