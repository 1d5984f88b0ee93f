"""The pictures that explain the receiver. Their numbers come from the example designs."""

import io

import matplotlib

from . import core_timing, pulse, receiver, zones
from .sheet import ROOT, STYLE

IMAGES = ROOT / "docs" / "images"
PICTURES = {"pulse": pulse, "receiver": receiver, "core_timing": core_timing, "zones": zones}


def draw(name: str) -> str:
    """As SVG. One release of matplotlib always gives the same text, whatever the user's settings."""
    text = io.StringIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        PICTURES[name].figure().savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines())
