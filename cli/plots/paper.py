"""The plots of `nanorx paper`."""

import math
from collections.abc import Sequence

import matplotlib.figure

from nanorx.sim.paper.figures import Figure

from . import new_figure
from .rates import Row, draw_curve, mark_unsettled, scale_for


def paper_plot(figure: Figure, rows: Sequence[Row]) -> matplotlib.figure.Figure:
    canvas = new_figure(8, 4.4)
    axes = canvas.subplots()
    colours = list(dict.fromkeys(curve.split(",")[0] for curve in figure.curves))
    speeds = "highest_rate" in rows[0]
    for curve, point in figure.curves.items():
        own = [row for row in rows if row["curve"] == curve]
        colour = "black" if point.decoder == "genie" else f"C{colours.index(curve.split(',')[0])}"
        solid = "fixed" if point.decoder == "golden" else point.decoder
        if speeds:
            heights = [row["highest_rate"] or math.nan for row in own]
            axes.plot(
                figure.places, heights, ".:" if point.decoder == "genie" else ".-", color=colour, label=curve
            )
            mark_unsettled(axes, figure.places, heights, [row.get("settled", True) for row in own])
        else:
            draw_curve(axes, figure.places, own, solid, colour, curve)
    scale_for(axes, figure.places)
    axes.set(
        xlabel=figure.axis_label,
        ylabel="highest rate (bit/s)" if speeds else "bit error rate",
        yscale="linear" if speeds else "log",
    )
    axes.set_title(figure.title, fontsize="medium")
    axes.grid(alpha=0.3)
    canvas.legend(loc="outside right upper", fontsize="small")
    return canvas
