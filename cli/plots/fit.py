"""The plots of `nanorx fit`."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from nanorx.golden.symbols import symbols_of
from nanorx.receiver.fitting import Fit
from nanorx.receiver.table import HALF_STEP
from nanorx.support.arguments import checked

from . import draw_response, new_figure

_SYMBOLS_A_PANEL = 60
_MOST_PANELS = 4
_MOST_POINTS = 4000
_LEGEND_COLUMNS = 6
_LEVEL_COLOURS = ("C0", "C1", "C4", "C8", "C9", "C5", "C6", "C7")  # red and green have other jobs


@checked
def fit_plots(fit: Fit) -> dict[str, Figure]:
    """The recording with its decisions, the pulse response, and the sums against their thresholds.

    Parameters:
        fit: What `nanorx.fit` returned.

    >>> fit_plots(fit)["trace"].savefig("trace.png")  # doctest: +SKIP
    """
    response = new_figure()
    sizes = fit.table.architecture
    slot_s = fit.design.settings.link.slot_s
    link = fit.response.link(sizes, slot_s)
    taps = link.channel.taps(slot_s, sizes.reads, len(fit.response.taps) * sizes.types)
    draw_response(response.subplots(), (link.levels[-1] - link.levels[0]) * taps, slot_s, sizes.levels)
    return {"trace": _trace(fit), "response": response, "sums": _sums(fit)}


def _wrong(fit: Fit) -> np.ndarray:
    sent = fit.capture.symbols
    return (sent >= 0) & (sent != symbols_of(fit.decoded.bits, fit.capture.levels))


def _shades(levels: int) -> list:
    """For the levels from 1 up. All are pale enough for the reads to show."""
    return ["#dbe9f6"] if levels == 2 else list(colormaps["Blues"](np.linspace(0.14, 0.65, levels - 1)))


def _trace(fit: Fit) -> Figure:
    """The symbols round the end of training, or round the first error after it."""
    sent = fit.capture.symbols
    reads = fit.table.architecture.reads
    wrong = _wrong(fit)
    shown = min(len(sent), _SYMBOLS_A_PANEL * _MOST_PANELS)
    centre = fit.test_start + (int(wrong[fit.test_start :].argmax()) if fit.errors else 0)
    first, panels = min(max(centre - shown // 2, 0), len(sent) - shown), -(-shown // _SYMBOLS_A_PANEL)
    figure = new_figure(11, 0.9 + 1.9 * panels)
    for panel, axes in enumerate(figure.subplots(panels, squeeze=False)[:, 0]):
        start = first + panel * _SYMBOLS_A_PANEL
        numbers = np.arange(start, min(start + _SYMBOLS_A_PANEL, len(sent)))
        counts = fit.capture.counts[numbers, :reads].ravel()
        tall = axes.get_xaxis_transform()
        for symbol, shade in enumerate(_shades(fit.capture.levels), start=1):
            bars = [(each, 1) for each in numbers[sent[numbers] == symbol]]
            axes.broken_barh(bars, (0, 1), transform=tall, color=shade, label=f"sent {symbol}")
        # With more levels, a whole bar would hide which one was sent.
        height = 1 if fit.capture.levels == 2 else 0.12
        bars = [(each, 1) for each in numbers[wrong[numbers]]]
        axes.broken_barh(bars, (1 - height, height), transform=tall, color="#f2a39b", label="error")
        axes.vlines(numbers, 0, 1, transform=tall, color="0.8", linewidth=0.4)
        axes.stairs(
            counts, start + np.arange(len(counts) + 1) / reads, color="black", baseline=None, label="reads"
        )
        axes.axvline(fit.test_start, color="tab:green", linestyle="--", label="end of training")
        axes.set(xlim=(start, start + _SYMBOLS_A_PANEL), ylabel="counts")
    axes.set_xlabel("symbol")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False
    )
    return figure


def _against_thresholds(fit: Fit) -> tuple[np.ndarray, np.ndarray, str]:
    """The sums on a scale on which all states have the same thresholds, those thresholds, and its name."""
    table = fit.table
    sums = fit.decoded.sums
    levels = table.architecture.levels
    boundaries = np.flatnonzero(np.diff(table.symbols[0]))  # those of empty zones are left out
    thresholds = table.threshold_rows[:, boundaries][fit.decoded.states]
    if levels == 2:
        return sums - thresholds[:, 0], np.zeros(1), "sum minus its state's threshold"
    below = ((sums[:, None] > thresholds).sum(axis=1) - 1).clip(0, levels - 3)
    rows = np.arange(len(sums))
    low = thresholds[rows, below] + HALF_STEP
    width = np.maximum(np.diff(thresholds)[rows, below], 1)
    return below + 0.5 + (sums - low) / width, np.arange(levels - 1) + 0.5, "sum, in its state's zones"


def _sums(fit: Fit) -> Figure:
    figure = new_figure(9, 4.2)
    axes = figure.subplots()
    sent = fit.capture.symbols
    wrong = _wrong(fit)
    margins, lines, meaning = _against_thresholds(fit)
    sampled = np.arange(len(sent)) % -(-len(sent) // _MOST_POINTS) == 0
    for symbol in range(fit.capture.levels):
        (numbers,) = np.nonzero(sampled & (sent == symbol))
        colour = _LEVEL_COLOURS[symbol]
        axes.plot(numbers, margins[numbers], ".", markersize=4, color=colour, label=f"sent {symbol}")
    (numbers,) = np.nonzero(wrong)
    numbers = numbers[:_MOST_POINTS]
    axes.plot(numbers, margins[numbers], "o", color="tab:red", fillstyle="none", label="error")
    for line in lines:
        axes.axhline(line, color="black", linewidth=0.8)
    axes.axvline(fit.test_start, color="tab:green", linestyle="--", label="end of training")
    axes.set(xlabel="symbol", ylabel=meaning)
    figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
    return figure
