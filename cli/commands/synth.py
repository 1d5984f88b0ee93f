from .. import terminal
from ..options import AsJson, Assignments, DesignFile, open_design


def synth(path: DesignFile, assignments: Assignments = None, as_json: AsJson = False) -> None:
    """Measure the core's area and highest clock on an iCE40, with Yosys and nextpnr."""
    from nanorx.hdl_model import Core, synthesise
    from nanorx.hdl_model.synthesis import DEVICE

    from ..summaries.synthesis import synthesis_lines

    core = Core.from_design(open_design(path, assignments))
    with terminal.progress("Synthesising"):
        result = synthesise(core)
    terminal.finish({"device": DEVICE, **vars(result)}, synthesis_lines(result), as_json)
