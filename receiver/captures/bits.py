"""Files of sent bits."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.support.errors import warn
from nanorx.support.sheets import Options, Sheet
from nanorx.support.sheets.body import COMMENT, Batches, warn_of_closing
from nanorx.support.sheets.cells import number
from nanorx.support.sheets.open import opened

from ..design.column_names import role

_SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}_]+""")
_WITH_WORDS = re.compile(r"[^\W\d_]{2}|^\W*[^\W\d_]\W*$")
_HAS_BITS = re.compile(r"\b[01]([\s,;]{0,3}[01]){3}")


def as_bits(values: Floats, place: Callable[[int], str]) -> Bits:
    for index in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise InputError(
            f"{place(index)}: a sent bit is {values[index]:g}, so it is not binary; give only 0 and 1"
        )
    return values.astype(np.uint8)


def read_bits(path: str | Path) -> Bits:
    """Zeros and ones with any separators or none, or a table with a column named `bit`."""
    options = Options(widest_row=1, role=role)
    with opened(path, options) as file:
        headers = [re.split(r"[,;\t|]", line) for line in file.first_lines[:20] if not COMMENT.match(line)]
        if file.sheet or any(
            len(row) > 1 and "bit" in map(role, row) and all(map(_WITH_WORDS.search, row[1:]))
            for row in headers
        ):
            return _from_sheet(file.as_sheet(options))
        parts = _tokens_by_line(file.batches, file.source)
    if len(parts) >= 8 and all(len(tokens) == 2 and not tokens[1].strip("0") for _, tokens in parts):
        parts = [(line, tokens[:1]) for line, tokens in parts]  # 1,0 is 1 with a decimal comma
    return _from_tokens(parts, file.source)


def _tokens_by_line(batches: Batches, source: str) -> list[tuple[int, list[str]]]:
    """Titles may stand above the bits, and text may close them."""
    parts: list[tuple[int, list[str]]] = []
    closing: tuple[str, str] | None = None
    blanks: dict[int, int] = {}  # the line of a blank, by the number of lines of bits before it
    is_under_header = False
    for start, lines in batches:
        for line, whole_line in enumerate(lines, start):
            if COMMENT.match(whole_line):
                continue
            text = whole_line.split(" #")[0].strip()
            tokens = list(filter(None, _SEPARATORS.split(text)))
            is_words = _WITH_WORDS.search(text) and not re.match(r"\W*[01]\W+[01]\b|[01]{3}", text)
            if not tokens:
                blanks.setdefault(len(parts), line)
            elif not is_words or number(text) is not None:  # NaN is a lost bit, not a title
                if closing:
                    raise InputError(
                        f"{closing[0]}: text stands among the bits; remove it, or start it with #"
                    )
                parts.append((line, tokens))
            elif parts:
                closing = closing or (f"{source}, line {line}", text)
            else:
                if _HAS_BITS.search(text) or (is_under_header and {"0", "1"} & set(tokens)):
                    warn(
                        f"{source}, line {line}: took {text[:40]!r} as a title; remove any words beside bits"
                    )
                is_under_header = is_under_header or role(text) == "bit"
    if not parts:
        raise InputError(f"{source} holds no bits; give zeros and ones")
    if closing:
        warn_of_closing(*closing)
    inside = [count for count in blanks if 0 < count < len(parts)]
    is_column = all(len(tokens) == 1 and len(tokens[0].split(".")[0]) == 1 for _, tokens in parts)
    if is_column and inside and (len(inside) == 1 or inside != list(range(inside[0], len(parts), inside[0]))):
        warn(f"{source}, line {blanks[inside[0]]}: skipped this blank and any later one; is a bit missing?")
    return parts


def _from_tokens(parts: list[tuple[int, list[str]]], source: str) -> Bits:
    lengths = [len(token) for _, tokens in parts for token in tokens]
    separated = 2 * lengths.count(1) > len(lengths)  # then 10 is a wrong number, not two bits
    digits = []
    for line, tokens in parts:
        for token in tokens:
            if not token.strip("01") and (len(token) == 1 or not separated):
                digits.append(token)
            elif (value := number(token)) in (0, 1):
                digits.append(f"{value:.0f}"[-1])
            else:
                raise InputError(
                    f"{source}, line {line}: {token[:20]!r} is not a binary digit; give only 0 and 1"
                )
    return np.frombuffer("".join(digits).encode(), dtype=np.uint8) - ord("0")


def bits_aside(sheet: Sheet) -> Bits:
    """The sent bits that a file of arrays holds beside its columns."""
    assert sheet.bits is not None
    return as_bits(sheet.bits, lambda index: f"{sheet.source}, bit {index + 1}")


def _from_sheet(sheet: Sheet) -> Bits:
    if sheet.bits is not None:
        return bits_aside(sheet)
    sheet.refuse_blank_cells()
    columns = (
        [0]
        if sheet.width == 1
        else [column for column, name in enumerate(sheet.names or []) if role(name) == "bit"]
    )
    if len(columns) != 1:
        raise InputError(f"{sheet.source} has {sheet.width} columns; name the one with the sent bits `bit`")
    block = sheet.peek(1 << 62)
    return as_bits(sheet.numbers(block, columns)[:, 0], lambda row: sheet.place(block.lines[row]))
