"""From rows of text cells to a sheet: the header among the titles, then the data, then any closing line."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.golden.errors import warn

from .cells import is_value, number, role, squashed
from .sheet import Block, Options, Sheet

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")  # but not a spreadsheet's #DIV/0!
_CLOSING = re.compile(r"\W*(end|eof|stop|done)\b", re.IGNORECASE)
_MOST_PREAMBLE_LINES = 1000

Batches = Iterator[tuple[int, list[Any]]]


@dataclass
class Dialect:
    """How a row splits into cells. `fast` parses many plain rows at once, or returns None."""

    split: Callable[[Any], list[str]]
    fast: Callable[[list[Any]], Floats | None] = lambda rows: None
    ragged: bool = False


def sheet_from(
    batches: Batches,
    source: str,
    options: Options,
    dialect_for: Callable[[Any, list[Any]], Dialect],
    unit: str,
) -> Sheet:
    """`dialect_for` takes what may be the first row of data, and the rows above it."""
    above: list[tuple[int, Any]] = []
    for start, rows in batches:
        for offset, row in enumerate(rows):
            if start + offset <= options.skip_lines:
                continue
            dialect = dialect_for(row, [each for _, each in above])
            cells = dialect.split(row)
            if _starts_data(cells, [dialect.split(each) for _, each in above[-2:]], options.widest_row):
                sheet = Sheet(source, None, len(cells), iter(()), unit)
                _find_header(sheet, cells, [(line, dialect.split(each)) for line, each in above])
                sheet.clocks = {column for column, cell in enumerate(cells) if ":" in cell and is_value(cell)}
                if (
                    len(cells) >= 3
                    and not above
                    and [cell.strip() for cell in cells] == list(map(str, range(len(cells))))
                ):
                    warn(
                        f"{sheet.place(start + offset)} is taken as data; if it numbers the columns, "
                        "--set capture.skip_lines=1"
                    )
                sheet.blocks = _Body(sheet, dialect).blocks(
                    itertools.chain([(start + offset, rows[offset:])], batches)
                )
                return sheet
            if any(cell.strip() for cell in cells):
                above.append((start + offset, row))
            if len(above) > _MOST_PREAMBLE_LINES:
                raise InputError(
                    f"{source}: no numbers in its first {len(above) - 1} {unit}s; is this the right file?"
                )
    raise InputError(f"{source}: holds no rows of numbers; is this the right file?")


def _starts_data(cells: list[str], above: list[list[str]], widest_row: int) -> bool:
    if not cells or COMMENT.match(cells[0]):
        return False
    texts = [number(cell) is None for cell in cells]
    if not any(map(is_value, cells)):
        return not any(texts) and any(cell.strip(" -") for cell in cells)
    under_header = any(len(row) == len(cells) and _known_names(row) for row in above)
    return not any(texts[len(cells) > widest_row :]) or under_header


def _known_names(cells: list[str]) -> int:
    return 0 if any(map(is_value, cells)) else sum(role(cell) is not None for cell in cells if squashed(cell))


def _find_header(sheet: Sheet, first: list[str], above: list[tuple[int, list[str]]]) -> None:
    """Of the rows as wide as the data, take the one with the most usual names. Units may follow it."""
    candidates = []
    for line, cells in above:
        commented = COMMENT.match(cells[0])
        names = _trimmed(
            [cell.strip() for cell in [cells[0][commented.end() if commented else 0 :], *cells[1:]]], 1
        )
        names = names[1:] if commented and not names[0] else names
        known = _known_names(names)
        fits = len(_trimmed(first, 1)) <= len(names) <= max(len(first), 1) or (
            known > 1 and len(names) > len(first)
        )
        if (
            (fits or (len(names) == 1 and known))
            and not any(map(is_value, names))
            and (known or not commented)
        ):
            candidates.append((fits, known, line, names))
    fits, known, header_line, sheet.names = max(candidates, default=(False, 0, 0, None))
    sheet.width = len(sheet.names) if fits and sheet.names else len(_trimmed(first, 1))
    for line, cells in above:
        # A damaged first row must not pass for a title.
        pattern = r"(^|\s)[+-]?\d[^\s/]*(\s|$)" if sheet.names and known else r"^\s*[+-]?\d\S*\s*$"
        damaged = [cell for cell in cells if re.search(pattern, cell)]
        alike = len(_trimmed(cells, 1)) == sheet.width and 2 * len(damaged) >= sheet.width
        if line > header_line * fits and alike and not COMMENT.match(cells[0]):
            raise InputError(
                f"{sheet.place(line)} is neither a header nor all numbers; correct it, "
                f"or --set capture.skip_lines={line}"
            )


class _Body:
    def __init__(self, sheet: Sheet, dialect: Dialect) -> None:
        self._sheet, self._dialect = sheet, dialect
        self._closing: tuple[int, str] | None = None
        self._blank = 0

    def blocks(self, batches: Batches) -> Iterator[Block]:
        for start, rows in batches:
            values = None if self._closing or self._blank else self._dialect.fast(rows)
            if values is not None and values.shape == (len(rows), self._sheet.width):
                yield Block(values, np.arange(start, start + len(rows)))
            elif len((block := self._one_by_one(enumerate(rows, start))).values):
                yield block
        if self._closing and not _CLOSING.match(self._closing[1]):
            warn(f"{self._sheet.place(self._closing[0])}: ignored the closing text {self._closing[1][:40]!r}")

    def _one_by_one(self, rows: Iterable[tuple[int, Any]]) -> Block:
        sheet, parsed = self._sheet, []
        lines: list[int] = []
        words: dict[tuple[int, int], str] = {}
        for line, row in rows:
            cells = _trimmed(self._dialect.split(row), sheet.width)
            if not any(cell.strip() for cell in cells):
                self._blank += 1
                continue
            values = [number(cell) for cell in cells]
            if COMMENT.match(cells[0]) or (values[0] is None and self._is_header(cells)):
                continue
            no_numbers = None in values and not any(map(is_value, cells))
            if no_numbers or (values[0] is None and (_CLOSING.match(cells[0]) or role(cells[0]) == "total")):
                self._closing = self._closing or (line, " ".join(cells).strip())
                continue
            if self._closing:
                line, text = self._closing
                raise InputError(
                    f"{sheet.place(line)}: {text[:40]!r} stands among the numbers; remove it, "
                    "or start it with #"
                )
            if len(cells) > sheet.width or (len(cells) < sheet.width and not self._dialect.ragged):
                raise InputError(
                    f"{sheet.place(line)} has {len(cells)} values, not {sheet.width}; correct it"
                )
            words |= {
                (len(lines), column): cells[column].strip()
                for column, value in enumerate(values)
                if value is None
            }
            parsed.append(
                [math.nan if value is None else value for value in values]
                + [math.nan] * (sheet.width - len(cells))
            )
            lines.append(line)
            sheet.blank_rows, self._blank = sheet.blank_rows + self._blank, 0
        return Block(np.array(parsed).reshape(-1, sheet.width), np.array(lines, dtype=np.int64), words)

    def _is_header(self, cells: list[str]) -> bool:
        return list(map(squashed, cells)) == list(map(squashed, self._sheet.names or []))


def _trimmed(cells: list[str], width: int) -> list[str]:
    """Without empty cells beyond `width`."""
    end = len(cells)
    while end > width and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
