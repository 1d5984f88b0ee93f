"""The plots of `nanorx tune`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from nanorx.receiver import Table
from nanorx.receiver.tuning import Front

from . import new_figure
from .rates import draw_level, mark_unsettled

_COLOURS = ("tab:blue", "tab:red")


def state_diagram(table: Table) -> Figure:
    """States in a row. Arcs to the right pass above it, and arcs to the left below."""
    states = table.architecture.states
    figure = new_figure(min(2 + 1.1 * states, 40), 3.6 if states <= 16 else 9)
    axes, size = figure.subplots(), min(44, 1900 / states)
    axes.plot(range(states), np.zeros(states), "o", markersize=size, color="white", markeredgecolor="black")
    for state, (threshold, targets) in enumerate(zip(table.thresholds, table.next_state, strict=True)):
        axes.text(state, 0, f"{state}\n> {threshold}", ha="center", va="center", fontsize=size / 5)
        for bit, target in enumerate(targets):
            style: dict = {
                "color": _COLOURS[bit],
                "arrowstyle": "-|>",
                "mutation_scale": 14,
                "shrinkA": size / 2,
                "shrinkB": size / 2,
            }
            if target == state:
                offset = (0, (size / 2 + 9) * (2 * bit - 1))
                axes.annotate(
                    "↺",
                    (state, 0),
                    offset,
                    textcoords="offset points",
                    color=_COLOURS[bit],
                    fontsize=size / 2,
                    ha="center",
                    va="center",
                )
            else:
                bend = min(0.55, 3.2 / abs(target - state) * max(states / 16, 1))
                axes.add_patch(
                    FancyArrowPatch((state, 0), (target, 0), connectionstyle=f"arc3,rad={-bend}", **style)
                )
    axes.set(xlim=(-0.6, states - 0.4), ylim=(-1, 1), title="The memory: each state with its threshold")
    axes.axis("off")
    figure.legend(
        [Line2D([], [], color=colour) for colour in _COLOURS], ["decided 0", "decided 1"], loc="lower right"
    )
    return figure


def pareto_plot(front: Front, unit: str) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    costs, rates = [each.cost for each in front.points], [each.rate for each in front.points]
    heights = [rate.ber for rate in rates]
    bars = [[rate.ber - rate.low for rate in rates], [rate.high - rate.ber for rate in rates]]
    axes.step(costs, heights, "o-", where="post", markersize=4, label="Pareto front")
    axes.errorbar(costs, heights, bars, fmt="none", color="C0")
    mark_unsettled(axes, costs, heights, [rate.settled for rate in rates])
    axes.axhline(front.target, color="tab:red", linestyle="--", label="target")
    draw_level(axes, front.genie_rate, ":", f"genie bound, {front.most_reads} reads")
    if chosen := front.chosen:
        sizes = chosen.table.architecture
        axes.plot(
            chosen.cost,
            chosen.ber,
            "*",
            color="tab:red",
            markersize=14,
            label=f"chosen: N = {sizes.reads}, B = {sizes.memory_bits}",
        )
    axes.set(yscale="log", xlabel=f"cost ({unit})", ylabel="bit error rate")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
