"""Files of sent bits."""

import re
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import bits_in_symbol
from nanorx.support.errors import quiet, warn
from nanorx.support.sheets import Options, Sheet
from nanorx.support.sheets.body import COMMENT, Batches, warn_of_closing
from nanorx.support.sheets.cells import number
from nanorx.support.sheets.open import opened

from ..design.column_names import role
from .sent import TELLING_SHARE, are_level_numbers, listed_bits, may_name_levels, require_whole_symbols

_SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}_]+""")
_WITH_WORDS = re.compile(r"[^\W\d_]{2}|^\W*[^\W\d_]\W*$")
_HAS_BITS = re.compile(r"\b[01]([\s,;]{0,3}[01]){3}")


_Tokens = list[tuple[int, list[str]]]  # each line's number and its tokens


def read_bits(path: str | Path, levels: int = 2) -> Bits:
    """Zeros and ones with any separators or none, or a table with a column named `bit`.

    With more than two `levels`, level numbers are taken too, and give their Gray codes.
    """

    def role_in_list(name: str) -> str | None:
        return role(name) or ("level" if may_name_levels(name, levels) else None)

    options = Options(widest_row=1, role=role_in_list)
    with opened(path, options) as file:
        lines = [line.rstrip(",;\t| ") for line in file.first_lines[:20] if not COMMENT.match(line)]
        headers = [re.split(r"[,;\t|]", line) for line in lines]
        if file.sheet or any(
            len(row) > 1
            and any(_names_sent(cell, levels) for cell in row)
            and all(map(_WITH_WORDS.search, row[1:]))
            for row in headers
        ):
            return require_whole_symbols(_from_sheet(file.as_sheet(options), levels), levels, file.source)
        parts, header = _tokens_by_line(file.batches, file.source, levels)
    if len(parts) >= 8 and all(len(tokens) == 2 and not tokens[1].strip("0") for _, tokens in parts):
        parts = [(line, tokens[:1]) for line, tokens in parts]  # 1,0 is 1 with a decimal comma
    bits = _from_tokens(_with_leading_zeros(parts, levels), file.source, levels, header)
    return require_whole_symbols(bits, levels, file.source)


def line_lengths(path: str | Path, levels: int) -> list[int]:
    """The symbols on each line of a plain list of sent bits. A table gives none, and so does a pipe."""
    if str(path) == "-" or not Path(path).is_file():
        return []
    try:
        with quiet(), opened(path, Options()) as file:
            if file.sheet:
                return []
            parts, _ = _tokens_by_line(file.batches, file.source, levels)
        lines = [_from_tokens([part], str(path), levels, "") for part in _with_leading_zeros(parts, levels)]
    except InputError:
        return []
    return [len(bits) // bits_in_symbol(levels) for bits in lines]


def _names_sent(name: str, levels: int) -> bool:
    return role(name) == "bit" or may_name_levels(name, levels)


def _tokens_by_line(batches: Batches, source: str, levels: int) -> tuple[_Tokens, str]:
    """The tokens, and their header if they have one. Titles may stand above them, and text may close them."""
    parts: _Tokens = []
    closing: tuple[str, str] | None = None
    blanks: dict[int, int] = {}  # the line of a blank, by the number of lines of bits before it
    header = ""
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
                if _HAS_BITS.search(text) or (header and {"0", "1"} & set(tokens)):
                    warn(
                        f"{source}, line {line}: took {text[:40]!r} as a title; remove any words beside bits"
                    )
                header = text if _names_sent(text, levels) else header
                blanks.clear()
    if not parts:
        raise InputError(f"{source} holds no bits; give zeros and ones")
    if closing:
        warn_of_closing(*closing)
    inside = [count for count in blanks if 0 < count < len(parts)]
    inside = inside or ([0] if header and 0 in blanks else [])
    is_column = all(len(tokens) == 1 and len(tokens[0].split(".")[0]) == 1 for _, tokens in parts)
    if is_column and inside and (len(inside) == 1 or inside != list(range(inside[0], len(parts), inside[0]))):
        warn(f"{source}, line {blanks[inside[0]]}: skipped this blank and any later one; is a bit missing?")
    return parts, header


def _with_leading_zeros(parts: _Tokens, levels: int) -> _Tokens:
    """A spreadsheet saves the symbols 00, 01, 11 and 10 as 0, 1, 11 and 10."""
    width = bits_in_symbol(levels)
    if width == 1:
        return parts
    whole = [(line, [re.sub(r"\.0*$", "", token) for token in tokens]) for line, tokens in parts]
    every = [token for _, tokens in whole for token in tokens]
    is_stripped = all(re.fullmatch(f"0|1[01]{{0,{width - 1}}}", token) for token in every)
    if not is_stripped or sum(len(token) > 1 for token in every) <= TELLING_SHARE * len(every):
        return parts
    return [(line, [token.zfill(width) for token in tokens]) for line, tokens in whole]


def _from_tokens(parts: _Tokens, source: str, levels: int, header: str) -> Bits:
    lengths = [len(token) for _, tokens in parts for token in tokens]
    separated = 2 * lengths.count(1) > len(lengths)  # then 10 is a wrong number, not two bits
    alphabet = "01234567"[:levels]
    or_levels = f", or level numbers from 0 to {levels - 1}" if levels > 2 else ""
    texts = []
    for line, tokens in parts:
        digits = []
        for token in tokens:
            if not token.strip(alphabet) and (len(token) == 1 or not separated):
                digits.append(token)
            elif (value := number(token)) in range(levels):
                digits.append(f"{value:.0f}"[-1])
            else:
                raise InputError(
                    f"{source}, line {line}: {token[:20]!r} is not a binary digit; "
                    f"give only 0 and 1{or_levels}"
                )
        texts.append("".join(digits))

    def place(index: int) -> str:
        ends = np.cumsum([len(text) for text in texts])
        return f"{source}, line {parts[ends.searchsorted(index, 'right')][0]}"

    values = np.frombuffer("".join(texts).encode(), dtype=np.uint8) - ord("0")
    if len(values) > len(lengths) and not are_level_numbers(values, levels):
        header = "bits"  # groups such as 01 are bits under any header
    return listed_bits(values, levels, place, header)


def bits_aside(sheet: Sheet, levels: int) -> Bits:
    """The sent bits that a file of arrays holds beside its columns."""
    assert sheet.bits is not None
    bits = listed_bits(sheet.bits, levels, lambda index: f"{sheet.source}, bit {index + 1}")
    return require_whole_symbols(bits, levels, sheet.source)


def _from_sheet(sheet: Sheet, levels: int) -> Bits:
    if sheet.bits is not None:
        return bits_aside(sheet, levels)
    sheet.refuse_blank_cells()
    block = sheet.peek(1 << 62)
    columns = _sent_columns(sheet, levels)
    values = sheet.numbers(block, columns).ravel()
    header = sheet.names[columns[0]] if sheet.names else "bits" if len(columns) > 1 else ""
    return listed_bits(values, levels, lambda index: sheet.place(block.lines[index // len(columns)]), header)


def _sent_columns(sheet: Sheet, levels: int) -> list[int]:
    """One column, or without a header one for each bit of a symbol."""
    if sheet.width == 1 or (not sheet.names and sheet.width == bits_in_symbol(levels)):
        return list(range(sheet.width))
    names = sheet.names or []
    named = [column for column, name in enumerate(names) if _names_sent(name, levels)]
    for meaning in ("bit", "level", None):  # `symbol` comes last, since it may number the rows
        named = [column for column in named if role(names[column]) == meaning] or named
    if len(named) != 1:
        raise InputError(f"{sheet.source} has {sheet.width} columns; name the one with the sent bits `bit`")
    return named
