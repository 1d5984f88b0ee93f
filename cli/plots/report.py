"""The plots of the report. Each raises `InputError` if the design does not allow it."""

import contextlib
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nanorx.golden.analysis import ErrorRate
from nanorx.receiver import Architecture, Design, InputError, Table
from nanorx.receiver.design.ideal import ideal_design
from nanorx.receiver.table.architecture import LIMITS
from nanorx.sim.rates import quick_rate
from nanorx.support.arguments import checked

from . import draw_response, new_figure
from .rates import draw_curve, draw_level, mark_unsettled

_SLOTS = 6
_CYCLES = 64
_CYCLES_AFTER_DECISION = 8
_MOST_WIDTHS = 12
_DEEPEST_BOUND = 1e4  # a bound further below golden would flatten the curves, so the legend states it
_HIGH = 0.7  # of a signal, in rows
_REFERENCE_STYLES = {"golden": "--", "genie_threshold": "-.", "genie": ":"}


@checked
def response_plot(design: Design) -> Figure:
    """The mean counts that a release of the last level adds over one of the first, read by read.

    Parameters:
        design: With a channel model. If its receiver has a delay, the reads that decide are shaded.

    >>> import nanorx
    >>> response_plot(nanorx.load_design("examples/design.toml")).axes[0].get_ylabel()
    'counts in a read'
    """
    link = design.link
    figure = new_figure(9, 3)
    axes = figure.subplots()
    taps = link.channel.taps(link.slot_s, link.reads, _SLOTS + link.delay)
    draw_response(axes, (link.levels[-1] - link.levels[0]) * taps, link.slot_s, len(link.levels))
    if link.delay:
        end = (1 + link.delay) * link.slot_s
        axes.axvspan(0, end, color="tab:orange", alpha=0.2, zorder=0, label="the reads that decide it")
        figure.legend(loc="outside right upper")
    return figure


@checked
def word_length_plot(design: Design) -> Figure:
    """The error rates of derived tables at other word lengths, beside golden's and the lower bounds.

    Parameters:
        design: With a channel model. A star marks its own table. Its impairments apply, unless it has
            loops: then the plot is of the bare table on the ideal link, and says so.

    >>> import nanorx
    >>> word_length_plot(nanorx.load_design("examples/design.toml")).savefig("words.png")  # doctest: +SKIP
    """
    title = None if design.impairments.ideal else f"With {design.impairments}"
    if design.adapts:
        title = "The bare table, with no loops, on the ideal link"
        design = ideal_design(design)
    sizes = design.table.architecture
    has_one_threshold = sizes.window == 1 and sizes.levels == 2 and design.impairments.fixed
    names = [name for name in _REFERENCE_STYLES if name != "genie_threshold" or has_one_threshold]
    references = {name: quick_rate(design, name) for name in names}
    own = quick_rate(design)
    if not references["golden"].ber:
        raise InputError(f"golden's error rate is {references['golden']}, too low to draw")
    figure = new_figure(9, 3.8)
    if title:
        figure.suptitle(title)
    panels = _word_lengths(sizes)
    grid = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    for axes, (key, widths) in zip(grid, panels.items(), strict=True):
        for number, scaling in enumerate(("per_state", "q_format")):
            if scaling == design.settings.receiver.scaling or key == "weight_bits":
                rates = _derived_rates(design, scaling, key, widths)
                if rows := [rate.as_dict() for rate in rates.values()]:
                    draw_curve(axes, list(rates), rows, "fixed", f"C{number}", scaling)
        axes.plot(getattr(sizes, key), own.ber, "*", color="tab:red", markersize=13, label="this design")
        mark_unsettled(axes, [getattr(sizes, key)], [own.ber], [own.settled])
        axes.set(xlabel=key, yscale="log", xticks=list(widths))
        axes.grid(alpha=0.3)
    for name, rate in references.items():
        for axes in grid:
            if rate.ber >= references["golden"].ber / _DEEPEST_BOUND:
                draw_level(axes, rate, _REFERENCE_STYLES[name], name)
            else:
                axes.plot([], [], " ", label=f"{name}: {rate.high:.0e} or less")
    grid[0].set_ylabel("bit error rate")
    handles = {
        label: handle
        for axes in grid
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside right upper")
    return figure


def _word_lengths(sizes: Architecture) -> dict[str, range]:
    """Around the design's own. One read has no weights."""
    widest_weight = min(max(sizes.weight_bits + 2, 8), LIMITS["weight_bits"][1])
    widest_count = min(sizes.counter_bits + 1, LIMITS["counter_bits"][1])
    weights = range(max(widest_weight - _MOST_WIDTHS, 0) + 1, widest_weight + 1)
    counts = range(max(sizes.counter_bits - 6, 1), widest_count + 1)
    return {"weight_bits": weights, "counter_bits": counts} if sizes.window > 1 else {"counter_bits": counts}


def _derived_rates(design: Design, scaling: str, key: str, widths: range) -> dict[int, ErrorRate]:
    """For each width at which a table can be derived. It gets golden's memory, which is whole symbols."""
    removed = {f"receiver.{each}": None for each in ("table", "zones", "accumulator_bits", "fraction_bits")}
    sizes = design.table.architecture
    derived = removed | {
        "receiver.scaling": scaling,
        "receiver.memory_bits": design.golden.memory_bits,
        "receiver.tail_registers": design.tail_registers,
        "receiver.counter_bits": sizes.counter_bits,
    }
    if sizes.window > 1:
        derived["receiver.weight_bits"] = sizes.weight_bits
    rates = {}
    for bits in widths:
        with contextlib.suppress(InputError):
            rates[bits] = quick_rate(design.with_values(derived | {f"receiver.{key}": bits}))
    return rates


@checked
def timing_diagram(samples: Mapping[str, list[Any]], table: Table) -> Figure:
    """Some cycles up to the first decision, as the simulator logged them.

    Parameters:
        samples: `CosimResult.samples`: each signal's value in each clock cycle.
        table: The simulated one. It tells whether the sum is signed, and how many bits a decision has.

    >>> import nanorx
    >>> samples = {"sum": [0, 180, 305, 305], "m_axis_tvalid": [0, 0, 0, 1]}
    >>> timing_diagram(samples, nanorx.load_design("examples/design.toml").table).axes[0].get_xlabel()
    'clock cycle after reset'
    """
    if not samples:
        raise InputError("the simulation ended before it logged a cycle")
    sizes = table.architecture
    valid = samples["m_axis_tvalid"]
    decided = valid.index(1) if 1 in valid else 0
    stop = min(max(decided + _CYCLES_AFTER_DECISION, _CYCLES), len(valid))
    cycles = np.arange(max(stop - _CYCLES, 0), stop + 1)
    figure = new_figure(12, 3.6)
    axes = figure.subplots()
    clock = np.arange(2 * len(cycles) - 1)
    axes.step(cycles[0] + clock / 2, _HIGH * (1 - clock % 2), where="post", color="0.5", linewidth=0.7)
    for row, (name, values) in enumerate(samples.items(), 1):
        shown = values[cycles[0] : stop]
        if name == "sum":
            shown = [each if isinstance(each, str) else sizes.accumulator.value(each) for each in shown]
        if name in ("count", "sum", "state") or (name.startswith("m_axis_tdata") and sizes.levels > 2):
            _draw_bus(axes, cycles, shown, -row)
        else:
            levels = [np.nan if isinstance(each, str) else _HIGH * each - row for each in shown]
            axes.step(cycles, [*levels, levels[-1]], where="post", color="C0", linewidth=1)
    axes.set_yticks(_HIGH / 2 - np.arange(len(samples) + 1), ["clk", *samples], family="monospace")
    axes.set(xlabel="clock cycle after reset", xlim=(cycles[0], stop))
    return figure


def _draw_bus(axes: Axes, cycles: np.ndarray, values: list[Any], base: float) -> None:
    changes = [0, *(i for i in range(1, len(values)) if values[i] != values[i - 1]), len(values)]
    for start, stop in itertools.pairwise(changes):
        left = cycles[start]
        right = cycles[stop]
        text = str(values[start])
        corners = [left, left + 0.15, right - 0.15, right, right - 0.15, left + 0.15]
        axes.fill(
            corners,
            base + _HIGH * np.array([0.5, 1, 1, 0.5, 0, 0]),
            facecolor="#eef4fa",
            edgecolor="C0",
            linewidth=0.7,
        )
        turned = 90 if len(text) > 1.4 * (right - left) else 0
        axes.text(
            (left + right) / 2, base + 0.33, text, ha="center", va="center", fontsize=6.5, rotation=turned
        )
