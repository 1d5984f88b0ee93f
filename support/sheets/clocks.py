"""Clock times from a logger that prints its milliseconds without leading zeros."""

import re

import numpy as np

from .cells import DAY_S, number

_SHORT_FRACTION = re.compile(r"(?<=:\d\d[.,])[1-9]\d?(?!\d)")


def padded(cell: str) -> str:
    """`12:00:00.9` as `12:00:00.009`."""
    return _SHORT_FRACTION.sub(lambda digits: digits[0].zfill(3), cell)


def lacks_padding(cells: list[str]) -> bool:
    """Whether these times run forwards when `padded`, and as they are run backwards or far less evenly."""
    if not any(map(_SHORT_FRACTION.search, cells)):
        return False
    as_written = _steps(cells)
    as_padded = _steps(list(map(padded, cells)))
    if len(as_padded) < 2 or as_padded.min() <= 0:
        return False
    return bool(as_written.min() <= 0 or as_padded.std() < as_written.std() / 2 - 1e-4)


def _steps(cells: list[str]) -> np.ndarray:
    seconds = np.array([number(cell) for cell in cells], dtype=float)
    return np.diff(np.unwrap(seconds[np.isfinite(seconds)], period=DAY_S))
