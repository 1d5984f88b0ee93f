"""The plots of `nanorx tune`."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.ticker import MaxNLocator

from nanorx.receiver import Table
from nanorx.receiver.tuning import Front
from nanorx.support.arguments import checked

from . import new_figure
from .rates import draw_level, mark_unsettled

_COLOURS = ("tab:blue", "tab:red")
_MOST_INCHES = 40
_BAR_OPACITY = 0.45
_ROOM_FOR_AN_ARROW = 0.04  # of the axis: a narrower zone shows only its next state
_MOST_LABELLED_STATES = 64
_GENIE_DEPTH = 100  # a bound further below the front would flatten it, and is only named


class _Zone(NamedTuple):
    """The sums above `low`, up to `high`."""

    low: float
    high: float
    symbol: int
    next_state: int


@checked
def state_diagram(table: Table) -> Figure:
    """What each state decides, and where that leads.

    Parameters:
        table: With two zones its states are joined by arrows. With more, arrows would hide each other, and
            each state is a bar of its zones.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=1, memory_bits=1), [[1], [1]], thresholds=[22, 30])
    >>> state_diagram(table).axes[0].get_title()
    'The memory: each state with its threshold'
    """
    sizes = table.architecture
    colours = _COLOURS if sizes.levels == 2 else colormaps["turbo"](np.linspace(0.12, 0.9, sizes.levels))
    if sizes.zones == 2:
        figure = new_figure(min(2 + 1.1 * sizes.states, _MOST_INCHES), 3.6 if sizes.states <= 16 else 9)
        _draw_arrows(figure.subplots(), table)
    else:
        figure = new_figure(max(9, sizes.zones), min(1.8 + 0.55 * sizes.states, _MOST_INCHES))
        _draw_zones(figure.subplots(), table, list(colours))
    opacity = 1.0 if sizes.zones == 2 else _BAR_OPACITY
    keys = [
        Patch(color=each, alpha=opacity, label=f"decided {symbol}") for symbol, each in enumerate(colours)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=sizes.levels, frameon=False, fontsize=9)
    return figure


def _draw_arrows(axes: Axes, table: Table) -> None:
    """States in a row. Arcs to the right pass above it, and arcs to the left below."""
    states = table.architecture.states
    size = min(44, 1900 / states)
    axes.plot(range(states), np.zeros(states), "o", markersize=size, color="white", markeredgecolor="black")
    for state, (threshold, targets) in enumerate(zip(table.thresholds, table.next_state, strict=True)):
        label = f"{state}\n> {threshold}"
        axes.text(state, 0, label, ha="center", va="center", fontsize=size / max(5, len(str(threshold)) + 1))
        for zone, target in enumerate(targets):
            colour = _COLOURS[table.symbols[state, zone]]
            if target == state:
                offset = (0, (size / 2 + 9) * (2 * zone - 1))
                place: dict = {"textcoords": "offset points", "ha": "center", "va": "center"}
                axes.annotate("↺", (state, 0), offset, color=colour, fontsize=size / 2, **place)
                continue
            bend = min(0.55, 3.2 / abs(target - state) * max(states / 16, 1))
            if zone and target == targets[0]:  # or it would hide the other zone's arc
                bend *= 0.7
            arc = FancyArrowPatch(
                (state, 0),
                (target, 0),
                connectionstyle=f"arc3,rad={-bend}",
                color=colour,
                arrowstyle="-|>",
                mutation_scale=14,
                shrinkA=size / 2,
                shrinkB=size / 2,
            )
            axes.add_patch(arc)
    axes.set(xlim=(-0.6, states - 0.4), ylim=(-1, 1), title="The memory: each state with its threshold")
    axes.axis("off")


def _draw_zones(axes: Axes, table: Table, colours: list) -> None:
    states = table.architecture.states
    margin = max(0.1 * float(np.ptp(table.threshold_rows)), 1.0)
    left = float(table.threshold_rows.min()) - margin
    right = float(table.threshold_rows.max()) + margin
    has_labels = states <= _MOST_LABELLED_STATES
    for state in range(states):
        zones = _zones_of(table, state, left, right)
        spans = [(zone.low, zone.high - zone.low) for zone in zones]
        fills = [(colours[zone.symbol], _BAR_OPACITY) for zone in zones]
        axes.broken_barh(spans, (state - 0.25, 0.5), facecolors=fills, edgecolor="black", linewidth=0.6)
        for zone in zones if has_labels else ():
            share = (zone.high - zone.low) / (right - left)
            text = f"→{zone.next_state}" if share > _ROOM_FOR_AN_ARROW else str(zone.next_state)
            axes.text((zone.low + zone.high) / 2, state, text, ha="center", va="center", fontsize=9)
            if zone.high < right and share > _ROOM_FOR_AN_ARROW:
                axes.text(zone.high, state - 0.27, f"{zone.high:.0f}", ha="center", va="bottom", fontsize=7)
    if has_labels:
        axes.set_yticks(range(states))
    axes.set(xlim=(left, right), ylim=(states - 0.5, -0.7), ylabel="state")
    axes.set(xlabel="weighted sum" if table.stores_weights else "count")
    axes.set_title("The memory: each state's zones, and the state to which each leads")


def _zones_of(table: Table, state: int, left: float, right: float) -> list[_Zone]:
    """Without the empty ones, and with neighbours that do the same as one."""
    edges = [left, *table.threshold_rows[state].tolist(), right]
    zones: list[_Zone] = []
    for zone in map(_Zone, edges, edges[1:], table.symbols[state].tolist(), table.next_state[state].tolist()):
        if zones and (zone.symbol, zone.next_state) == (zones[-1].symbol, zones[-1].next_state):
            zones[-1] = zones[-1]._replace(high=zone.high)
        elif zone.low < zone.high:
            zones.append(zone)
    return zones


@checked
def pareto_plot(front: Front, unit: str) -> Figure:
    """The error rate against the cost, with the target and the genie bound.

    Parameters:
        front: From `cheapest`.
        unit: That of its costs, such as "bits".

    >>> front = Front([], None, 1e-3, genie_ber=0.0, most_reads=8, interrupted=False, genie_rate=None)
    >>> pareto_plot(front, "bits").axes[0].get_xlabel()
    'cost (bits)'
    """
    figure = new_figure(height=4.8)
    axes = figure.subplots()
    costs = [each.cost for each in front.points]
    rates = [each.rate for each in front.points]
    heights = [rate.ber for rate in rates]
    bars = [[rate.ber - rate.low for rate in rates], [rate.high - rate.ber for rate in rates]]
    axes.step(costs, heights, "o-", where="post", markersize=4, label="Pareto front")
    axes.errorbar(costs, heights, bars, fmt="none", color="C0")
    mark_unsettled(axes, costs, heights, [rate.settled for rate in rates])
    axes.axhline(front.target, color="tab:red", linestyle="--", label="target")
    if genie := front.genie_rate:
        label = f"genie bound, N = {front.most_reads}"
        if genie.ber >= min([front.target, *heights]) / _GENIE_DEPTH:
            draw_level(axes, genie, ":", label)
        else:
            axes.plot([], [], " ", label=f"{label}: {genie.ber:.0e}")
    if chosen := front.chosen:
        sizes, tail = chosen.table.architecture, chosen.table.tail
        registers = f", tail_registers = {tail.registers}" if tail else ""
        axes.plot(
            chosen.cost,
            chosen.ber,
            "*",
            color="tab:red",
            markersize=14,
            label=f"chosen: N = {sizes.reads}, B = {sizes.memory_bits}{registers}",
        )
    axes.set(yscale="log", xlabel=f"cost ({unit})", ylabel="bit error rate")
    axes.grid(alpha=0.3)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
