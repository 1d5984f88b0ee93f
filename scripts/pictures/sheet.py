"""The pictures' one style, and a sheet to draw on in points from its top left corner."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

from nanorx.receiver import Design, load_design

ROOT = Path(__file__).parents[2]
POINTS_AN_INCH = 72

INK, FAINT, RULE = "#1f2328", "#59636e", "#c8cfd6"
BLUE, PALE_BLUE = "#1f77b4", "#e3eff8"
ORANGE, PALE_ORANGE, DARK_ORANGE = "#f0932b", "#fdf0df", "#a85400"
MONOSPACE = "monospace"
SMALL = 11.5

# Text stays text, so each fallback font is about as wide as the first.
STYLE: dict[Any, Any] = {
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.monospace": ["DejaVu Sans Mono", "Menlo", "Consolas"],
    "font.size": 13,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "nanorx",
    "savefig.facecolor": "white",
}

Point = tuple[float, float]

_LINE_HEIGHT = 1.3
_MIDDLE_TO_BASELINE = 0.35


def example(name: str) -> Design:
    return load_design(ROOT / "examples" / name)


def spaced(numbers: Iterable[object]) -> str:
    return ", ".join(map(str, numbers))


class Sheet:
    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / POINTS_AN_INCH, height / POINTS_AN_INCH))
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()

    def text(self, x: float, y: float, text: str, size: float = 13, ha: str = "center", **font: Any) -> None:
        """`y` is the middle of the first line. Each line has its own anchor, so any font lines up."""
        for number, line in enumerate(text.splitlines()):
            baseline = y + size * (_MIDDLE_TO_BASELINE + number * _LINE_HEIGHT)
            self._axes.text(x, baseline, line, size=size, ha=ha, **font)

    def note(self, x: float, y: float, text: str, ha: str = "center", color: str = FAINT) -> None:
        self.text(x, y, text, SMALL, ha, color=color)

    def rectangle(
        self, x: float, y: float, width: float, height: float, fill: str, edge: str = "none", **line: Any
    ) -> None:
        self._axes.add_patch(
            Rectangle((x, y), width, height, facecolor=fill, edgecolor=edge, clip_on=False, **line)
        )

    def block(
        self, x: float, y: float, width: float, height: float, name: str, job: str, optional: bool = False
    ) -> None:
        if optional:
            self.rectangle(x, y, width, height, PALE_ORANGE, DARK_ORANGE, linestyle="--")
        else:
            self.rectangle(x, y, width, height, PALE_BLUE, BLUE)
        self.text(x + width / 2, y + 16, name, weight="bold")
        self.note(x + width / 2, y + 35, job, color=INK)

    def line(self, *points: Point, color: str = INK, width: float = 1.2, **line: Any) -> None:
        self._axes.plot(*zip(*points, strict=True), color=color, linewidth=width, clip_on=False, **line)

    def arrow(self, *points: Point, color: str = INK) -> None:
        if len(points) > 2:
            self.line(*points[:-1], color=color)
        self._axes.add_patch(
            FancyArrowPatch(
                *points[-2:],
                arrowstyle="-|>",
                mutation_scale=13,
                shrinkA=0,
                shrinkB=0,
                color=color,
                linewidth=1.2,
                clip_on=False,
                zorder=2,
            )
        )
