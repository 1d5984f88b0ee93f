"""The loops' phase and gain against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from nanorx.golden import generate_ticks
from nanorx.golden.arrays import Floats
from nanorx.receiver import Design, FastTrackingReceiver, Tracked
from nanorx.support.arguments import checked

from . import new_figure

_BLOCKS = 48  # the last gear starts after 16 good ones
_MOST_TICKS = 1 << 21
_TRUTH = {"color": "0.3", "linestyle": "--", "linewidth": 1}


@checked
def tracking_plot(design: Design, arrivals: ArrayLike | None = None, seed: int = 0) -> Figure:
    """The phase and the gain that the integer loops find, from a reset.

    Parameters:
        design: With a `[tracking]` section.
        arrivals: `[tick][type]`, from a recording. Without them one start is drawn from the design's channel
            and impairments, and the truth and the wrong decisions are shown too.
        seed: For that start.

    >>> import nanorx
    >>> [axes.get_ylabel() for axes in tracking_plot(nanorx.load_design("examples/tracking.toml")).axes]
    ['late by (slots)', 'clock error (%)', 'gain']
    """
    receiver = FastTrackingReceiver(design.table)
    loops = design.table.loops
    assert loops
    real = design.impairments
    traffic = None
    if arrivals is None:
        slots = min(_BLOCKS << loops.lock.block_bits, _MOST_TICKS // receiver.ticks)
        rng = np.random.default_rng(seed)
        traffic = generate_ticks(design.link, real, receiver.ticks, slots, rng)
        arrivals = traffic.counts
    run = receiver.trace(arrivals)
    nominal_slots = run.ends / receiver.ticks
    seconds = nominal_slots * design.settings.link.slot_s

    # The label, what the loops found, and the truth if it is known.
    panels: list[tuple[str, Floats, float | None]] = []
    wrong = np.zeros(len(seconds), dtype=bool)
    delay = design.table.architecture.delay
    if traffic:
        sender_time = traffic.start + run.ends * traffic.slots_per_tick
        nearest = np.round(sender_time).astype(int)
        panels.append(("late by (slots)", sender_time - nearest, 0))
        symbol = nearest - 1 - delay
        was_sent = (symbol >= 0) & (symbol < len(traffic.symbols))
        wrong[was_sent] = run.symbols[was_sent] != traffic.symbols[symbol[was_sent]]
    elif loops.timing:
        panels.append(("phase (slots)", nominal_slots - np.arange(len(seconds)) - 1 - delay, None))
    if loops.timing:
        clock_error = 100 * (_recent_mean(run.speeds, 1 << loops.lock.block_bits) - 1)
        panels.append(("clock error (%)", clock_error, 100 * real.clock_error if traffic else None))
    if loops.gain:
        panels.append(("gain", 1 / run.scales, real.gain if traffic else None))

    figure = new_figure(9, 1 + 1.5 * len(panels))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (label, found, truth) in zip(grid, panels, strict=True):
        axes.plot(seconds, found, linewidth=1, label="the receiver")
        if truth is not None:
            axes.axhline(truth, label="the truth", **_TRUTH)
        _shade_lock(axes, seconds, run)
        axes.set_ylabel(label)
        axes.margins(x=0)
    if wrong.any():
        grid[0].plot(seconds[wrong], panels[0][1][wrong], "x", color="tab:red", label="a wrong decision")
    grid[-1].set_xlabel("time since the reset (s)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _recent_mean(values: Floats, length: int) -> Floats:
    """Over the latest `length` values, and undefined until there are that many."""
    sums = np.r_[0, np.cumsum(values)]
    means = np.full(len(values), np.nan)
    means[length - 1 :] = (sums[length:] - sums[:-length]) / length
    return means


def _shade_lock(axes: Axes, seconds: Floats, run: Tracked) -> None:
    label = "locked" if run.locked.any() else "locked (never)"
    whole_height = axes.get_xaxis_transform()
    axes.fill_between(
        seconds,
        0,
        1,
        where=run.locked.tolist(),
        transform=whole_height,
        color="tab:green",
        alpha=0.12,
        label=label,
    )
