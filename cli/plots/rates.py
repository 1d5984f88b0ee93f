"""Curves of error rates, for sweeps and for the paper's figures."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from nanorx.golden.analysis import ErrorRate
from nanorx.support.arguments import checked

from . import literal, new_figure

_STYLES = {
    "fixed": "-",
    "golden": "--",
    "conventional": "-.",
    "genie_threshold": (0, (3, 1, 1, 1, 1, 1)),
    "genie": ":",
}
_MOST_CURVES = 30
_UNSETTLED = "not settled"
_BAND_DEPTH = 10  # a band that reaches 0 ends this many times below its rate

Row = Mapping[str, Any]


def plot_name(key: str) -> str:
    return f"ber-{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:60]}"


@checked
def sweep_plots(rows: Sequence[Row], keys: list[str], title: str) -> dict[str, Figure]:
    """A plot against each varied key, with a curve for each combination of the others.

    Parameters:
        rows: A sweep's results. Each has the varied keys, "decoder" and the keys of `ErrorRate.as_dict`.
        keys: The varied design keys.
        title: Stands over each plot.

    >>> rates = {2: ErrorRate(2e-3), 3: ErrorRate(9e-4)}
    >>> rows = [{"receiver.reads": reads, "decoder": "fixed", **rates[reads].as_dict()} for reads in rates]
    >>> list(sweep_plots(rows, ["receiver.reads"], "Example"))
    ['ber-receiver-reads']
    """
    if not rows:
        return {}
    plots = {}
    for key in keys:
        others = [each for each in keys if each != key]
        figure = new_figure(8.6, 4.8)
        axes = figure.subplots()
        curves: dict[tuple[str, str, str], list[Row]] = {}
        for row in rows:
            group = ", ".join(f"{each.partition('.')[2] or each} = {row[each]}" for each in others)
            method = "analytic" if row.get("fallback") else row["method"]
            curves.setdefault((group, row["decoder"], method), []).append(row)
        numeric = all(type(row[key]) in (int, float) for row in rows)
        colours = list(dict.fromkeys(group or decoder for group, decoder, _ in curves))
        for (group, decoder, method), points in list(curves.items())[:_MOST_CURVES]:
            places = [row[key] if numeric else literal(str(row[key])) for row in points]
            label = literal(", ".join(filter(None, [decoder, "" if method == "analytic" else method, group])))
            colour = f"C{colours.index(group or decoder) % 10}"
            draw_curve(axes, places, points, decoder, colour, label)
        if numeric:
            scale_for(axes, [row[key] for row in rows])
        shown = f" (the first {_MOST_CURVES} of {len(curves)} curves)" if len(curves) > _MOST_CURVES else ""
        axes.set(
            xlabel=literal(key), ylabel="bit error rate", yscale="log", title=literal(title)[:60] + shown
        )
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="x-small" if len(curves) > 16 else "small")
        plots[plot_name(key)] = figure
    return plots


def draw_curve(
    axes: Axes, places: Sequence[Any], rows: Sequence[Row], decoder: str, colour: str, label: str
) -> None:
    """Analysed rates have a line and a band, and simulated ones a bar. A triangle is an upper bound.

    Each row has the keys of `ErrorRate.as_dict`.
    """
    order = np.arange(len(places)) if isinstance(places[0], str) else np.argsort(places)
    x = np.array(places)[order]
    rows = [rows[index] for index in order]
    ber, low, high = np.array([(row["ber"], row["low"], row["high"]) for row in rows]).T
    methods = np.array([row["method"] for row in rows])
    simulated = methods == "montecarlo"
    shown = np.where(ber > 0, ber, np.nan)
    stands_in = any(row.get("fallback") for row in rows)
    has_line = stands_in or not simulated.all()
    if has_line:
        marker = "x" if "saddle" in methods else "."
        axes.plot(
            x, shown, linestyle=_STYLES[decoder], marker=marker, markersize=4, color=colour, label=label
        )
        band = np.maximum(low, shown / _BAND_DEPTH)
        axes.fill_between(x, band, high, color=colour, alpha=0.15, linewidth=0)
    if simulated.any():
        axes.errorbar(
            x[simulated],
            shown[simulated],
            np.array([ber - low, high - ber])[:, simulated],
            fmt="osD^P"[list(_STYLES).index(decoder)],
            color=colour,
            markersize=4,
            fillstyle="none",
            capsize=2,
            label=None if has_line else label,
        )
        no_errors = simulated & (ber == 0)
        axes.plot(x[no_errors], high[no_errors], "v", color=colour)
    mark_unsettled(axes, x, np.where(ber > 0, ber, high), [row["settled"] for row in rows])


def draw_level(axes: Axes, rate: ErrorRate, style: str, label: str) -> None:
    """A rate that holds all along the axis."""
    label = label if rate.settled else f"{label} ({_UNSETTLED})"
    axes.axhline(rate.ber, color="black", linestyle=style, linewidth=1, label=label)
    axes.axhspan(max(rate.low, rate.ber / _BAND_DEPTH), rate.high, color="black", alpha=0.1, linewidth=0)


def mark_unsettled(axes: Axes, places: ArrayLike, heights: ArrayLike, settled: Sequence[bool | None]) -> None:
    """Ring each point whose rate has not settled. The legend explains the ring once."""
    unsettled = ~np.array(settled, dtype=bool)
    if unsettled.any():
        is_explained = any(line.get_label() == _UNSETTLED for line in axes.lines)
        axes.plot(
            np.asarray(places)[unsettled],
            np.asarray(heights)[unsettled],
            "o",
            color="tab:red",
            fillstyle="none",
            markersize=11,
            label=None if is_explained else _UNSETTLED,
        )


def scale_for(axes: Axes, places: Sequence[float]) -> None:
    """A logarithmic axis if the places are spread that way, and whole ticks for whole numbers."""
    values = np.unique(places)
    if (
        len(values) > 2
        and values[0] > 0
        and values[-1] > 5 * values[0]
        and np.median(values) < np.mean(values[[0, -1]]) / 1.3
    ):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if values[-1] < 1000 * values[0] else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    if len(values) <= 12 and np.all(values % 1 == 0):
        axes.set_xticks(values, [f"{each:g}" for each in values])
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
