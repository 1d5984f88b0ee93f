"""Numbers and lists as text."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


def several(count: int, thing: str) -> str:
    """Such as `1 packet` or `1,200 packets`."""
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def shortened(things: list[str], most: int = 12) -> str:
    """The first `most` with commas between them, and an ellipsis for any others."""
    return ", ".join(things if len(things) <= most else [*things[:most], "…"])


def digits(values: "np.ndarray") -> str:
    """Bytes from 0 to 9 as a string."""
    return (values + ord("0")).tobytes().decode()
