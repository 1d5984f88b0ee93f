"""Parameters as Verilog."""

import textwrap

import numpy as np

from nanorx.receiver.blocks.description import Sized
from nanorx.receiver.table.words import Word


def literal(parameter: int | Sized) -> str:
    """In a list, the first value comes last."""
    if not isinstance(parameter, Sized):
        return str(parameter)
    values, word = parameter
    if isinstance(values, int):
        return _number(values, word)
    text = ", ".join(_number(value, word) for value in reversed(np.ravel(values).tolist()))
    return "{" + "\n          ".join(textwrap.wrap(text, 90)) + "}"


def packed(parameter: int | Sized) -> int:
    """The number that `literal` stands for."""
    if not isinstance(parameter, Sized):
        return parameter
    values, word = parameter
    return sum(
        word.pattern(each) << place * word.bits for place, each in enumerate(np.ravel(values).tolist())
    )


def _number(value: int, word: Word) -> str:
    return f"{'-' if value < 0 else ''}{word.bits}'d{abs(value)}"
