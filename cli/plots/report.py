"""The plots of the report. Each raises `InputError` if the design does not allow it."""

import contextlib
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nanorx.receiver import Design, InputError, Table
from nanorx.sim.rates import quick_rate

from . import draw_response, new_figure
from .rates import draw_curve, draw_level, mark_unsettled

_SLOTS, _CYCLES = 6, 64


def response_plot(design: Design) -> Figure:
    link, figure = design.link, new_figure(9, 3)
    taps = link.channel.taps(link.slot_s, link.reads, _SLOTS)
    draw_response(figure.subplots(), (link.levels[1] - link.levels[0]) * taps, link.slot_s)
    return figure


def word_length_plot(design: Design) -> Figure:
    """Derived tables at other word lengths, and this design's own table."""
    sizes, figure = design.table.architecture, new_figure(9, 3.8)
    names = ["golden", *["genie_threshold"] * (sizes.window == 1), "genie"]
    levels, own = {name: quick_rate(design, name) for name in names}, quick_rate(design)
    if not levels["golden"].ber:
        raise InputError(f"golden's error rate is {levels['golden']}, too low to draw")
    derived = design.with_values(
        {f"receiver.{key}": None for key in ("table", "accumulator_bits", "fraction_bits")}
    )
    panels = {"weight_bits": range(1, min(max(sizes.weight_bits + 2, 8), 12) + 1)} if sizes.window > 1 else {}
    panels["counter_bits"] = range(max(sizes.counter_bits - 6, 1), min(sizes.counter_bits + 1, 24) + 1)
    for axes, (key, widths) in zip(
        figure.subplots(1, len(panels), squeeze=False, sharey=True)[0], panels.items(), strict=True
    ):
        for number, scaling in enumerate(("per_state", "q_format")):
            if scaling == design.settings.receiver.scaling or key == "weight_bits":
                rates = {}
                for bits in widths:
                    with contextlib.suppress(InputError):
                        rates[bits] = quick_rate(
                            derived.with_values({f"receiver.{key}": bits, "receiver.scaling": scaling})
                        )
                if rows := [rate.as_dict() for rate in rates.values()]:
                    draw_curve(axes, list(rates), rows, "fixed", f"C{number}", scaling)
        axes.plot(getattr(sizes, key), own.ber, "*", color="tab:red", markersize=13, label="this design")
        mark_unsettled(axes, [getattr(sizes, key)], [own.ber], [own.settled])
        for (name, rate), style in zip(levels.items(), ("--", "-.", ":")[-len(levels) :], strict=True):
            if rate.ber:
                draw_level(axes, rate, style, name)
        axes.set(xlabel=key, yscale="log", xticks=list(widths))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("bit error rate")
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside right upper")
    return figure


def timing_diagram(samples: Mapping[str, list[Any]], table: Table) -> Figure:
    """Some cycles up to the first decision, as the simulator logged them."""
    if not samples:
        raise InputError("the simulation ended before it logged a cycle")
    valid = samples["m_axis_tvalid"]
    stop = min(max((valid.index(1) if 1 in valid else 0) + 8, _CYCLES), len(valid))
    cycles, figure = np.arange(max(stop - _CYCLES, 0), stop + 1), new_figure(12, 3.6)
    axes = figure.subplots()
    clock = np.arange(2 * len(cycles) - 1)
    axes.step(cycles[0] + clock / 2, 0.7 * (1 - clock % 2), where="post", color="0.5", linewidth=0.7)
    for row, (name, values) in enumerate(samples.items(), 1):
        shown = values[cycles[0] : stop]
        if name == "sum":
            shown = [
                each if isinstance(each, str) else table.architecture.accumulator.value(each)
                for each in shown
            ]
        if name in ("count", "sum", "state"):
            _draw_bus(axes, cycles, shown, -row)
        else:
            levels = [np.nan if isinstance(each, str) else 0.7 * each - row for each in shown]
            axes.step(cycles, [*levels, levels[-1]], where="post", color="C0", linewidth=1)
    axes.set_yticks(0.35 - np.arange(len(samples) + 1), ["clk", *samples], family="monospace")
    axes.set(xlabel="clock cycle after reset", xlim=(cycles[0], stop))
    return figure


def _draw_bus(axes: Axes, cycles: np.ndarray, values: list[Any], base: float) -> None:
    changes = [0, *(i for i in range(1, len(values)) if values[i] != values[i - 1]), len(values)]
    for start, stop in itertools.pairwise(changes):
        left, right, text = cycles[start], cycles[stop], str(values[start])
        corners = [left, left + 0.15, right - 0.15, right, right - 0.15, left + 0.15]
        axes.fill(
            corners,
            base + np.array([0.35, 0.7, 0.7, 0.35, 0, 0]),
            facecolor="#eef4fa",
            edgecolor="C0",
            linewidth=0.7,
        )
        turned = 90 * (len(text) > 1.4 * (right - left))
        axes.text(
            (left + right) / 2, base + 0.33, text, ha="center", va="center", fontsize=6.5, rotation=turned
        )
