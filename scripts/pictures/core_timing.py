"""One symbol through the example's core, as Icarus simulates it."""

import numpy as np
from matplotlib.figure import Figure

from nanorx import Receiver, cosimulate, plots
from nanorx.receiver.captures import Capture

from .sheet import DARK_ORANGE, FAINT, PALE_ORANGE, POINTS_AN_INCH, SMALL, example, spaced

COUNTS = [[12, 7, 3, 2], [5, 3, 2, 2]]  # the first symbol is worked by hand in arithmetic.md

_INNER_SIGNALS = ("count", "sum", "state")
_CYCLES_AFTER_DECISION = 4


def figure() -> Figure:
    design = example("design.toml")
    result = cosimulate(design, capture=Capture(np.array(COUNTS), None, np.array([0])))
    assert result.passed, result.failures
    decided = result.samples["m_axis_tvalid"].index(1)
    samples = {name: values[: decided + _CYCLES_AFTER_DECISION] for name, values in result.samples.items()}
    reads = [cycle for cycle in range(decided) if samples["read"][cycle]]

    drawn = plots.timing_diagram(samples, design.table)
    drawn.set_size_inches(920 / POINTS_AN_INCH, 400 / POINTS_AN_INCH)
    drawn.set_layout_engine("constrained", w_pad=0.15, h_pad=0.12)
    (axes,) = drawn.axes
    for value in axes.texts:
        value.set(size=SMALL, rotation=0)
    for name in axes.get_yticklabels():
        name.set(**({"color": FAINT} if name.get_text() in _INNER_SIGNALS else {"weight": "bold"}))
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(-len(samples) - 0.3, 2.4)
    axes.set_xlabel(f"{axes.get_xlabel()} (bold signals are ports; grey ones are inside the core)")

    def note(cycle: float, height: float, text: str, ha: str) -> None:
        axes.text(cycle, height, text, size=SMALL, color=DARK_ORANGE, ha=ha)

    for cycle in reads:
        axes.axvspan(cycle, cycle + 1, ymax=0.85, color=PALE_ORANGE, zorder=0)
        note(cycle + 0.5, 1.1, f"takes {samples['count'][cycle]}", "center")
    axes.axvline(decided, ymax=0.92, color=DARK_ORANGE, linestyle="--", linewidth=1)
    note(0, 1.1, "Each high cycle of pulse is one molecule.", "left")
    note(
        0,
        1.9,
        f"Each read adds a product to the sum. The weights are {spaced(design.table.weights[0])}.",
        "left",
    )
    note(decided + 3.8, 1.9, f"The bit comes {decided - reads[-1]} cycles after the last read.", "right")
    (decision,) = Receiver(design.table).trace(COUNTS[:1])
    total = f"{samples['sum'][decided - 1]} + {decision.weights[-1]} × {decision.counts[-1]} = {decision.sum}"
    bit = samples["m_axis_tdata"][decided]
    verdict = f"{total} exceeds the threshold of {decision.threshold}, so the bit is {bit}."
    note(decided - 2.3, 0.25 - len(samples), verdict, "right")
    return drawn
