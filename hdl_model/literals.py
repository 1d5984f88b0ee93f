"""Numbers and lists of them as Verilog."""

import textwrap

import numpy as np
from numpy.typing import ArrayLike

from nanorx.receiver.words import Word

WIDE = Word(64)


def literal(value: int, word: Word) -> str:
    return f"{'-' if value < 0 else ''}{word.bits}'d{abs(value)}"


def concatenation(values: ArrayLike, word: Word) -> str:
    """The first value comes last."""
    text = ", ".join(literal(value, word) for value in reversed(np.ravel(values).tolist()))
    return "{" + "\n          ".join(textwrap.wrap(text, 90)) + "}"
