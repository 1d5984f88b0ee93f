"""Plots, and what they share. Import this inside a command: matplotlib loads slowly."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """A figure that needs no display and leaves pyplot's global state alone."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def literal(text: str) -> str:
    """A user's text for a title or label, where `$` would start mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def draw_response(axes: Axes, molecules: np.ndarray, slot_s: float) -> None:
    """`molecules[slot][read]` is what a 1 adds over a 0."""
    edges = np.arange(molecules.size + 1) * slot_s / molecules.shape[1]
    axes.stairs(molecules.ravel(), edges, fill=True)
    for slot in range(1, min(len(molecules), 32)):
        axes.axvline(slot * slot_s, color="0.8", linewidth=0.6, zorder=0)
    axes.set(xlabel="time after the release (s)", ylabel="counts in a read", xlim=(0, edges[-1]))
    axes.set_title("Pulse response: what a 1 adds over a 0")
