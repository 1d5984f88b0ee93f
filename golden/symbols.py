"""Symbols and the bits that they carry. A symbol is the number of a level, counted from 0."""

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.errors import InputError

from .arrays import Bits, Integers

LEVEL_COUNTS = (2, 4, 8)


def bits_in_symbol(levels: int) -> int:
    if levels not in LEVEL_COUNTS:
        raise InputError(f"there are {levels} levels; give 2, 4 or 8")
    return int(levels).bit_length() - 1


def gray_codes(levels: int) -> Integers:
    """The bits of each symbol, as a number. Neighbouring levels differ in one bit.

    >>> gray_codes(4).tolist()
    [0, 1, 3, 2]
    """
    symbols = np.arange(levels, dtype=np.int64)
    return symbols ^ (symbols >> 1)


def bits_of(symbols: ArrayLike, levels: int) -> Bits:
    """The bits that `symbols` carry, each one's highest first.

    >>> bits_of([0, 2, 3], levels=4).tolist()
    [0, 0, 1, 1, 1, 0]
    """
    if levels == 2:  # the look-up would add a third to the time of a compiled decoder
        return np.array(symbols, dtype=np.uint8).ravel()
    places = np.arange(bits_in_symbol(levels))[::-1]
    patterns = (gray_codes(levels)[:, None] >> places & 1).astype(np.uint8)
    return patterns.take(np.asarray(symbols, dtype=np.uint8), axis=0).ravel()


def symbols_of(bits: ArrayLike, levels: int) -> Bits:
    """The symbols that carry `bits`.

    >>> symbols_of([0, 0, 1, 1, 1, 0], levels=4).tolist()
    [0, 2, 3]
    """
    width = bits_in_symbol(levels)
    array = np.asarray(bits, dtype=np.uint8)
    if array.size % width:
        raise InputError(f"{array.size} bits are no whole number of {width}-bit symbols; give them all")
    codes = array.reshape(-1, width) @ (1 << np.arange(width)[::-1])
    return np.argsort(gray_codes(levels)).astype(np.uint8)[codes]


def wrong_bits(levels: int) -> Integers:
    """`[sent][decided]`: how many bits are wrong."""
    codes = gray_codes(levels)
    return np.bitwise_count(codes[:, None] ^ codes).astype(np.int64)
