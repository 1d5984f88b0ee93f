"""What every plot shares. Import this inside a command: matplotlib loads slowly."""

import io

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
