"""Curves of error rates, for sweeps and for the paper's figures."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from . import as_png, literal, new_figure

_STYLES = {
    "fixed": "-",
    "golden": "--",
    "conventional": "-.",
    "genie_threshold": (0, (3, 1, 1, 1, 1, 1)),
    "genie": ":",
}
_MOST_CURVES = 30

Row = Mapping[str, Any]


def plot_name(key: str) -> str:
    return f"ber-{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:60]}.png"


def sweep_plots(rows: Sequence[Row], keys: list[str], title: str) -> dict[str, bytes]:
    """A plot against each varied key, with a curve for each combination of the others."""
    plots = {}
    for key in keys if rows else ():
        others, figure = [each for each in keys if each != key], new_figure(8.6, 4.8)
        axes = figure.subplots()
        curves: dict[tuple[str, str, str], list[Row]] = {}
        for row in rows:
            group = ", ".join(f"{each.partition('.')[2] or each} = {row[each]}" for each in others)
            curves.setdefault((group, row["decoder"], row["method"]), []).append(row)
        numeric = all(type(row[key]) in (int, float) for row in rows)
        colours = list(dict.fromkeys(group or decoder for group, decoder, _ in curves))
        for (group, decoder, method), points in list(curves.items())[:_MOST_CURVES]:
            places = [row[key] if numeric else literal(str(row[key])) for row in points]
            label = literal(", ".join(filter(None, [decoder, method * (method != "analytic"), group])))
            draw_curve(
                axes, places, points, decoder, method, f"C{colours.index(group or decoder) % 10}", label
            )
        if numeric:
            scale_for(axes, [row[key] for row in rows])
        shown = f" (the first {_MOST_CURVES} of {len(curves)} curves)" * (len(curves) > _MOST_CURVES)
        axes.set(
            xlabel=literal(key), ylabel="bit error rate", yscale="log", title=literal(title)[:60] + shown
        )
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="x-small" if len(curves) > 16 else "small")
        plots[plot_name(key)] = as_png(figure)
    return plots


def draw_curve(
    axes: Axes, places: Sequence[Any], rows: Sequence[Row], decoder: str, method: str, colour: str, label: str
) -> None:
    """Simulated points have their intervals, and a triangle marks an upper bound where no error was seen."""
    order = np.argsort(places) if not isinstance(places[0], str) else np.arange(len(places))
    x, (ber, low, high) = (
        np.array(places)[order],
        np.array([[row.get(k, row["ber"]) for row in rows] for k in ("ber", "low", "high")], dtype=float)[
            :, order
        ],
    )
    shown = np.where(ber > 0, ber, np.nan)
    if method == "montecarlo":
        marker = "osD^P"[list(_STYLES).index(decoder)]
        axes.errorbar(
            x,
            shown,
            [ber - low, high - ber],
            fmt=marker,
            color=colour,
            markersize=4,
            fillstyle="none",
            capsize=2,
            label=label,
        )
        axes.plot(x[ber == 0], high[ber == 0], "v", color=colour)
    else:
        axes.plot(
            x,
            shown,
            linestyle=_STYLES[decoder],
            marker="x" if method == "saddle" else ".",
            markersize=4,
            color=colour,
            label=label,
        )
        if np.any(high > 1.05 * ber):
            axes.fill_between(x, np.maximum(low, shown / 10), high, color=colour, alpha=0.15, linewidth=0)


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
