"""The page that `nanorx check --out` writes. It needs no other file and runs no script."""

import base64
import platform
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Any, TypeVar, get_args

import tomli_w
from matplotlib.figure import Figure

from nanorx.golden.arrays import Integers
from nanorx.golden.symbols import gray_codes
from nanorx.hdl_model import Core, synthesise
from nanorx.hdl_model.synthesis import DEVICE
from nanorx.hdl_model.tools import NEXTPNR
from nanorx.receiver import InputError, Table
from nanorx.receiver.captures import Capture
from nanorx.sim.check import Check
from nanorx.sim.targets import FirmwareResult
from nanorx.sim.targets.build import Target
from nanorx.sim.targets.session import FirmwareTest
from nanorx.support.progress import working_through
from nanorx.support.templating import render

from .installed import installed
from .plots import as_png
from .plots.report import response_plot, timing_diagram, word_length_plot
from .plots.tracking import tracking_plot
from .summaries.real_link import real_link_lines
from .summaries.synthesis import synthesis_lines
from .summaries.tail import tail_lines
from .verdict import BARE_TABLE, loss_lines, rate_rows, recorded_lines, verdict, verilog_lines

_SHOWN_STATES = 256
_MOST_SYNTHESISED_BITS = 32_768
_TARGET_SYMBOLS = 200

Part = TypeVar("Part")


def with_targets(result: Check) -> tuple[Check, dict[str, FirmwareResult | str]]:
    """The C on every target that has its tools. A mismatch there fails the check, as one on the host does."""
    targets: dict[str, FirmwareResult | str] = {"host": result.firmware or result.why_not_run}
    failures = list(result.failures)
    test = FirmwareTest(result.design, _TARGET_SYMBOLS)
    for target in working_through("Testing the C on each target", get_args(Target)[1:]):
        try:
            targets[target] = run = test.run(target)
            if not run.passed:
                failures.append(f"the C differs from the model on {target}")
        except InputError as error:
            targets[target] = str(error)
    return replace(result, failures=failures), targets


def report_html(
    result: Check,
    targets: dict[str, FirmwareResult | str],
    command: str,
    progress: Callable[[float, str], None],
    capture: Capture | None = None,
) -> str:
    """Each optional part is its value, or the text of why it did not run."""
    design = result.design
    table = design.table
    sizes = table.architecture

    def attempt(done: float, name: str, part: Callable[[], Part]) -> Part | str:
        progress(done, name)
        try:
            return part()
        except InputError as error:
            return str(error)

    def image(figure: Figure) -> dict[str, str]:
        return {"data": base64.b64encode(as_png(figure)).decode()}

    def area() -> list[str]:
        if table.size_bits > _MOST_SYNTHESISED_BITS:
            raise InputError("a table this large takes long to synthesise; run `nanorx synth`")
        core = Core.from_design(design)
        return synthesis_lines(synthesise(core, place=bool(NEXTPNR.find())), core, DEVICE)

    samples = result.cosim.samples if result.cosim else {}
    parts: dict[str, Any] = {
        "response": attempt(0.0, "plots", lambda: image(response_plot(design))),
        "word_lengths": attempt(0.1, "word lengths", lambda: image(word_length_plot(design))),
        "timing": attempt(0.4, "plots", lambda: image(timing_diagram(samples, table))),
        "area": attempt(0.5, "synthesis", area),
        "targets": targets,
    }
    parts["loops"] = {}
    if design.tracks and not design.wakes and design.has_channel:
        parts["loops"]["One simulated start"] = attempt(0.9, "plots", lambda: image(tracking_plot(design)))
    if design.tracks and not design.table.front_end and capture and capture.ticks:
        ticks = capture.ticks[0].counts
        title = "The capture" if len(capture.ticks) == 1 else "The capture's first run"
        parts["loops"][title] = attempt(0.9, "plots", lambda: image(tracking_plot(design, ticks)))
    packages = {name: version(name) for name in ("nanorx", "numpy", "scipy", "numba", "fxpmath", "cocotb")}
    tools = {name: tool["version"] for name, tool in installed().items() if tool["version"]}
    return render(
        __package__,
        "report.html.j2",
        result=result,
        name=design.name,
        tail_registers=design.tail_registers,
        verdict=verdict(result),
        design=tomli_w.dumps(design.values),
        table=table,
        table_parts=_table_parts(table),
        codes=[f"{code:0{sizes.bits_per_symbol}b}" for code in gray_codes(sizes.levels)],
        states=min(sizes.states, _SHOWN_STATES),
        rates=result.loss and rate_rows(result.loss),
        loss=result.loss and loss_lines(result),
        bare=design.adapts and BARE_TABLE,
        real_link=result.real_link
        and "\n".join(real_link_lines(design, result.real_link) + tail_lines(result.tail)),
        recorded=result.recorded and recorded_lines(result.recorded),
        cosim=_paragraphs(verilog_lines(result)),
        versions=packages | {"Python": platform.python_version()} | tools,
        command=command,
        **parts,
    )


def _paragraphs(lines: list[str]) -> list[str]:
    """Join the lines that a terminal's text breaks after a comma."""
    return "\n".join(line.strip() for line in lines).replace(",\n", ", ").splitlines()


def _table_parts(table: Table) -> dict[str, Integers]:
    parts = {"weight of read": table.weights, "threshold": table.threshold_rows}
    if table.stores_symbols:
        parts["symbol in zone"] = table.symbols
    return parts | {"next state in zone": table.next_state}
