"""CSV, TSV and text in columns."""

import csv
import itertools
import re
import warnings
from functools import partial

import numpy as np

from .body import COMMENT, Batches, Dialect, trimmed
from .cells import number
from .lines import printable
from .printed import printed
from .rows import known_names, sheet_from
from .sheet import Options, Sheet
from .thousands import thousands_marks

_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMAS = re.compile(r"\s*([+-]?[\d:]+(,\d+)?(e[+-]?\d+)?(\s+|$))+", re.IGNORECASE)
_FEWEST_RISING_ROWS = 8


def text_sheet(batches: Batches, source: str, options: Options) -> Sheet:
    sheet = sheet_from(batches, source, options, partial(_dialect, source=source, options=options), "line")
    sheet.options_used.add("decimal")
    return sheet


def numbers_in(line: str) -> list[float | None]:
    """The values that one line holds, judged alone: without a terminal's stamp or labels, and None for text.

    >>> numbers_in("14:03:00.047 -> millis:78645,adc:208")
    [78645.0, 208.0]
    """
    parts = printed(printable(line))
    return list(map(number, parts.values or cells_in(parts.text)))


def cells_in(line: str) -> list[str]:
    return trimmed(_split(line, _delimiter(line, [], None)), 0)


def _dialect(line: str, above: list[str], below: list[str], source: str, options: Options) -> Dialect:
    """How the rows split, if `line` is the first of them."""
    first = printed(line)
    texts_above = [printed(each).text for each in above]
    is_counted = options.decimal != "," and _starts_with_counter(line, below)
    decimal = "." if is_counted and not _has_header(texts_above, options) else options.decimal
    delimiter = _delimiter(line, above, decimal)
    is_stamped = bool(first.stamp) and (
        first.is_marked
        or bool(first.labels)
        or above[-1:] != texts_above[-1:]
        or (not _has_header(above, options) and (is_counted or _has_text(line, delimiter)))
    )
    if is_stamped or first.labels:
        delimiter = "," if first.labels else _delimiter(first.text, texts_above, decimal)
        width = len(first.values or trimmed(_split(first.text, delimiter), 1))
        # A column's number is its place in what the board printed, unless the stamp is the only time.
        stamp = (width if width > 1 else 0) if is_stamped else None
        split = partial(_split_printed, delimiter=delimiter, labels=first.labels, width=width, stamp=stamp)
        dialect = Dialect(split, labels=first.labels, stamp=stamp)
    else:
        dialect = Dialect(partial(_split, delimiter=delimiter), partial(_fast, delimiter=delimiter))
    dialect.thousands = partial(
        thousands_marks,
        split=dialect.split,
        decimals=set(),
        delimiter=delimiter,
        source=source,
        options=options,
    )
    return dialect


def _has_header(above: list[str], options: Options) -> bool:
    return any(known_names(cells_in(line), options) for line in above[-2:])


def _has_text(line: str, delimiter: str | None) -> bool:
    return None in map(number, _split(line, delimiter))


def _starts_with_counter(line: str, below: list[str]) -> bool:
    """Whether a whole number that always rises stands before a comma. That is then no decimal comma."""
    rows = [line, *below[:_FEWEST_RISING_ROWS]]
    found = [re.fullmatch(r"\s*(\d+),\d+\s*", printed(row).text) for row in rows]
    starts = [int(each[1][-18:]) for each in found if each]
    return len(starts) >= _FEWEST_RISING_ROWS and all(a < b for a, b in itertools.pairwise(starts[1:]))


def _split_printed(
    line: str, delimiter: str | None, labels: list[str], width: int, stamp: int | None
) -> list[str]:
    parts = printed(line)
    if parts.labels != labels or COMMENT.match(parts.text) or not parts.text.strip():
        return [parts.text]
    cells = parts.values or trimmed(_split(parts.text, delimiter), width)
    if stamp is not None:
        is_header = all(number(cell) is None for cell in cells)
        cells.insert(len(cells) if stamp else 0, "stamp" if is_header else parts.stamp)
    return cells


def _delimiter(line: str, above: list[str], decimal: str | None) -> str | None:
    """None stands for any run of spaces."""
    bare = _QUOTED.sub("0", line.split(" #")[0]).strip(" ")
    for mark in ";\t|":
        if mark in bare.strip("\t" if "," in bare and ", " in bare else ""):
            return mark
    if "," not in bare or decimal == ",":
        return None if " " in bare and not re.fullmatch(r"\S+ \d+:\S+( [AP]M)?", bare) else ";"
    header = next((each for each in reversed(above) if not COMMENT.match(each)), ",").strip()
    if decimal is None and len(bare) < 1000 and _DECIMAL_COMMAS.fullmatch(bare):
        one_name = "," not in header and " " not in re.sub(r"\s*[(\[].*", "", header)
        if " " in bare or one_name:
            return None if " " in bare else ";"
    return ","


def _split(line: str, delimiter: str | None) -> list[str]:
    if " #" in line and not COMMENT.match(line):
        line = re.split(r" #(?!N/A|[A-Z/0]+[!?])", line)[0]
    if delimiter is None:
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to the name before it
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def _fast(lines: list[str], delimiter: str | None) -> np.ndarray | None:
    if delimiter != "," and "," in (text := "\n".join(lines)):
        lines = text.replace(",", ".").split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
