"""Files of measured taps."""

from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats

from .text import read_text


def read_taps(path: Path) -> Floats:
    """A row for each slot after a release and a column for each read, with or without a header."""
    lines = read_text(path, 16 << 20).splitlines()
    try:
        return np.loadtxt(lines, delimiter=",", ndmin=2, skiprows=int(lines[0][0].isalpha()))
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: {error}") from None
