"""Plots, and what they share. Import this inside a command: matplotlib loads slowly."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nanorx.support.progress import working_through


class _Plot(Figure):
    """A notebook shows a plain figure only if pyplot has been started."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """A figure that needs no display and leaves pyplot's global state alone."""
    return _Plot(figsize=(width, height), dpi=110, layout="constrained")


def as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def as_pngs(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """Files for figures, by name."""
    return {f"{name}.png": as_png(figure) for name, figure in working_through("Drawing", figures.items())}


def literal(text: str) -> str:
    """A user's text for a title or label, where `$` would start mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def draw_response(axes: Axes, molecules: np.ndarray, slot_s: float, levels: int) -> None:
    """`molecules[slot][read]` is what the last of the `levels` adds over the first."""
    edges = np.arange(molecules.size + 1) * slot_s / molecules.shape[1]
    axes.stairs(molecules.ravel(), edges, fill=True)
    for slot in range(1, min(len(molecules), 32)):
        axes.axvline(slot * slot_s, color="0.8", linewidth=0.6, zorder=0)
    axes.set(xlabel="time after the release (s)", ylabel="counts in a read", xlim=(0, edges[-1]))
    step = "a 1 adds over a 0" if levels == 2 else f"level {levels - 1} adds over level 0"
    axes.set_title(f"Pulse response: what {step}")
