"""The plots of `nanorx fit`."""

import numpy as np
from matplotlib.figure import Figure

from nanorx.receiver.fitting import Fit

from . import draw_response, new_figure

_SYMBOLS_A_PANEL, _MOST_PANELS, _MOST_POINTS = 60, 4, 4000


def fit_plots(fit: Fit) -> dict[str, Figure]:
    response, sizes, slot_s = new_figure(), fit.table.architecture, fit.design.settings.link.slot_s
    link = fit.response.link(sizes, slot_s)
    taps = link.channel.taps(slot_s, sizes.reads, len(fit.response.taps) * sizes.types)
    draw_response(response.subplots(), (link.levels[1] - link.levels[0]) * taps, slot_s)
    return {
        "trace": _trace(fit),
        "response": response,
        "sums": _sums(fit),
    }


def _trace(fit: Fit) -> Figure:
    """The symbols round the end of training, or round the first error after it."""
    assert fit.capture.bits is not None
    bits, reads = fit.capture.bits, fit.table.architecture.reads
    wrong = (bits >= 0) & (bits != fit.decoded.bits)
    shown = min(len(bits), _SYMBOLS_A_PANEL * _MOST_PANELS)
    centre = fit.train + (int(wrong[fit.train :].argmax()) if fit.errors else 0)
    first, panels = min(max(centre - shown // 2, 0), len(bits) - shown), -(-shown // _SYMBOLS_A_PANEL)
    figure = new_figure(11, 0.9 + 1.9 * panels)
    for panel, axes in enumerate(figure.subplots(panels, squeeze=False)[:, 0]):
        start = first + panel * _SYMBOLS_A_PANEL
        numbers = np.arange(start, min(start + _SYMBOLS_A_PANEL, len(bits)))
        counts = fit.capture.counts[numbers, :reads].ravel()
        tall = axes.get_xaxis_transform()
        for chosen, colour, label in (
            (bits[numbers] == 1, "#dbe9f6", "sent 1"),
            (wrong[numbers], "#f2a39b", "error"),
        ):
            axes.broken_barh(
                [(each, 1) for each in numbers[chosen]], (0, 1), transform=tall, color=colour, label=label
            )
        axes.vlines(numbers, 0, 1, transform=tall, color="0.8", linewidth=0.4)
        axes.stairs(
            counts, start + np.arange(len(counts) + 1) / reads, color="black", baseline=None, label="reads"
        )
        axes.axvline(fit.train, color="tab:green", linestyle="--", label="end of training")
        axes.set(xlim=(start, start + _SYMBOLS_A_PANEL), ylabel="counts")
    axes.set_xlabel("symbol")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _sums(fit: Fit) -> Figure:
    assert fit.capture.bits is not None
    figure, bits = new_figure(9, 4.2), fit.capture.bits
    axes, margins = figure.subplots(), fit.decoded.sums - fit.table.thresholds[fit.decoded.states]
    wrong = (bits >= 0) & (bits != fit.decoded.bits)
    sampled = np.arange(len(bits)) % -(-len(bits) // _MOST_POINTS) == 0
    for bit in (0, 1):
        (numbers,) = np.nonzero(sampled & (bits == bit))
        axes.plot(numbers, margins[numbers], ".", markersize=4, label=f"sent {bit}")
    (numbers,) = np.nonzero(wrong)
    axes.plot(
        numbers[:_MOST_POINTS],
        margins[numbers[:_MOST_POINTS]],
        "o",
        color="tab:red",
        fillstyle="none",
        label="error",
    )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.axvline(fit.train, color="tab:green", linestyle="--", label="end of training")
    axes.set(xlabel="symbol", ylabel="sum minus its state's threshold")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
