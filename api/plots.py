"""The plots that the commands draw, as matplotlib figures. A notebook shows one, and `savefig` stores it."""

from nanorx.cli.plots.fit import fit_plots
from nanorx.cli.plots.rates import sweep_plots
from nanorx.cli.plots.report import response_plot, timing_diagram, word_length_plot
from nanorx.cli.plots.tracking import tracking_plot
from nanorx.cli.plots.tune import pareto_plot, state_diagram

__all__ = [
    "fit_plots",
    "pareto_plot",
    "response_plot",
    "state_diagram",
    "sweep_plots",
    "timing_diagram",
    "tracking_plot",
    "word_length_plot",
]
