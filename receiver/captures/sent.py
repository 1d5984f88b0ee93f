"""What was sent, from numbers that may be single bits, a symbol's bits side by side, or level numbers."""

from collections.abc import Callable

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.golden.symbols import bits_in_symbol, bits_of, gray_codes
from nanorx.support.sheets.cells import squashed

from ..design import Design
from ..design.column_names import role

Place = Callable[[int], str]

# Half or more of random symbols show which form a list has. Far fewer are slips in a list of another form.
TELLING_SHARE = 0.1
_MAY_NAME_LEVELS = ("level", "levels", "symbol", "symbols", "sent", "tx")


def may_name_levels(name: str, levels: int) -> bool:
    """Whether a column of this name may hold level numbers. `symbol` may also just number the rows."""
    return role(name) == "level" or (levels > 2 and squashed(name) in _MAY_NAME_LEVELS)


def are_level_numbers(values: np.ndarray, levels: int) -> bool:
    """Whether enough of `values` can be level numbers and cannot be bits."""
    return bool(np.count_nonzero((values > 1) & (values < levels)) > TELLING_SHARE * len(values))


def as_bits(values: Floats, place: Place) -> Bits:
    for index in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise InputError(
            f"{place(index)}: a sent bit is {values[index]:g}, so it is not binary; give only 0 and 1"
        )
    return values.astype(np.uint8)


def from_level_numbers(values: Floats, levels: int, place: Place) -> Bits:
    """The symbols, if each value is one."""
    for index in np.flatnonzero(~np.isin(values, range(levels)))[:1]:
        raise InputError(
            f"{place(index)}: a sent level is {values[index]:g}; "
            f"give its number, from 0 to {levels - 1}, or correct link.levels"
        )
    return values.astype(np.uint8)


def from_bit_groups(values: Floats, levels: int, place: Place) -> Bits:
    """The symbols, if each value's decimal digits are a symbol's bits. 011 has been read as 11."""
    if levels == 2:
        return as_bits(values, place)
    groups = np.array([int(f"{code:b}") for code in gray_codes(levels)])
    matches = values[:, None] == groups
    for index in np.flatnonzero(~matches.any(axis=1))[:1]:
        raise InputError(
            f"{place(index)}: the sent bits are {values[index]:g}; give a symbol's {bits_in_symbol(levels)} "
            f"bits, such as {groups[-1]}, or for level numbers name the column sent_level"
        )
    return matches.argmax(axis=1).astype(np.uint8)


def listed_bits(values: np.ndarray, levels: int, place: Place, name: str = "") -> Bits:
    """The bits of a list in any of the three forms. `name` is its header.

    Under a header that says bits, a 2 could be a level or a Gray code, so it is refused.
    """
    names_levels = may_name_levels(name, levels) and role(name) != "bit"
    has_groups = levels > 2 and np.count_nonzero(values >= 10) > TELLING_SHARE * len(values)
    if has_groups and not names_levels:
        return bits_of(from_bit_groups(values, levels, place), levels)
    if names_levels or ("bit" not in squashed(name) and are_level_numbers(values, levels)):
        return bits_of(from_level_numbers(values, levels, place), levels)
    if are_level_numbers(values, levels):
        index = int(np.argmax(values > 1))
        raise InputError(
            f"{place(index)}: a sent bit is {values[index]:g}; for level numbers, change the header to level"
        )
    return as_bits(values, place)


def require_whole_symbols(bits: Bits, levels: int, source: str) -> Bits:
    width = bits_in_symbol(levels)
    if len(bits) % width:
        raise InputError(
            f"{source} has {len(bits):,} sent bits, and a symbol of {levels} levels carries {width}; "
            "give whole symbols, or correct link.levels"
        )
    return bits


def plain_binary(symbols: np.ndarray, levels: int) -> Bits:
    """Each level's number in binary, highest bit first, as AcCoRD sends it.

    >>> plain_binary(np.array([1, 2, 3]), levels=4).tolist()
    [0, 1, 1, 0, 1, 1]
    """
    places = np.arange(bits_in_symbol(levels))[::-1]
    return (symbols[:, None] >> places & 1).astype(np.uint8).ravel()


def from_plain_binary(bits: np.ndarray, width: int) -> np.ndarray:
    """The numbers that `bits` spell, `width` at a time."""
    return bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])


def sent_packets(symbols: Bits, design: Design) -> Bits:
    """`[packet][symbol]` from a list of level numbers, which must be whole packets with no preamble."""
    length = design.settings.link.packet_symbols
    if length is None:
        raise InputError(
            f"{design.path}: tracking.wake needs to know how long a packet is; set link.packet_symbols"
        )
    preamble = design.settings.tracking.preamble_symbols(design.architecture.levels)
    frame = len(preamble) + length
    may_be_frames = bool(preamble) and len(symbols) > 0 and len(symbols) % frame == 0
    if may_be_frames and np.all(symbols.reshape(-1, frame)[:, : len(preamble)] == preamble):
        raise InputError(
            "each packet of the sent bits seems to start with tracking.preamble; "
            f"remove it there, and give only the {length:,} symbols after it"
        )
    if len(symbols) % length:
        raise InputError(
            f"the sent bits are {len(symbols):,} symbols, and link.packet_symbols is {length:,}; "
            "give whole packets, without any preamble"
        )
    return symbols.reshape(-1, length)


def listed_packets(symbols: Bits, design: Design, source: object) -> Bits:
    """`sent_packets`, with the list's `source` before any message."""
    try:
        return sent_packets(symbols, design)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
