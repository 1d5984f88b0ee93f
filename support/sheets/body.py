"""The rows of data under a header, as blocks of numbers."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, warn
from .cells import is_value, number, squashed, thousands_cure
from .clocks import lacks_padding, padded
from .damage import Damage
from .sheet import Block, Options, Sheet

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")  # but not a spreadsheet's #DIV/0!
_CLOSING = re.compile(r"\W*(end|eof|stop|done)\b", re.IGNORECASE)
_SUM = re.compile(r"\W*(running|cumulative|total)", re.IGNORECASE)
_MOST_STAND_INS = 1000
_LINES_TO_SHOW_BLANKS = 64  # that belong to a live source's layout

Batches = Iterator[tuple[int, list[Any]]]


@dataclass
class Dialect:
    """How a row splits into cells. `fast` parses many plain rows at once, or returns None.

    `thousands` finds the columns of some rows that have a thousands separator. `labels` are those that every
    row gives its values, and `stamp` is as in `Sheet`.
    """

    split: Callable[[Any], list[str]]
    fast: Callable[[list[Any]], np.ndarray | None] = lambda rows: None
    ragged: bool = False
    thousands: Callable[[list[Any]], dict[int, str]] = lambda rows: {}
    labels: list[str] = field(default_factory=list)
    stamp: int | None = None


class Body:
    """Comments and repeated headers are skipped. Text may close the data, but not stand inside it."""

    def __init__(self, sheet: Sheet, dialect: Dialect, options: Options) -> None:
        self._sheet = sheet
        self._dialect = dialect
        self._options = options
        self._late_header = 0  # its line
        self._short_row = ""  # what is wrong with it, if it is not the last
        self._closing: tuple[int, str] | None = None
        self._closing_rows = 0
        self._thousands: dict[int, str] = {}
        self._blank_line = 0  # the first of the blank rows since the last row of data
        self._blank_rows = 0
        self._emptied_line = 0  # the same, of those that have cells
        self._has_warned = False
        self._unpadded: set[int] | None = None
        self._last_row: list[float] = []
        self._notes: set[int] = set()  # the columns in which the first row has text
        self._has_restarted = False
        # The damaged rows since the last good one, and whether each is blank.
        self._lost_lines: deque[tuple[int, bool]] = deque(maxlen=_MOST_STAND_INS)

    def blocks(self, batches: Batches) -> Iterator[Block]:
        for start, rows in batches:
            if self._unpadded is None:
                self._unpadded = {column for column in self._sheet.clocks if self._is_unpadded(rows, column)}
            self._thousands |= self._dialect.thousands(rows)
            is_plain = not (self._closing or self._blank_line or self._short_row or self._thousands)
            values = self._dialect.fast(rows) if is_plain and not self._lost_lines else None
            if values is not None and values.shape == (len(rows), self._sheet.width):
                yield from self._marked(Block(values, np.arange(start, start + len(rows))))
                self._last_row = values[-1].tolist()
                continue
            numbered = enumerate(rows, start)
            is_split = True
            while is_split:
                block, is_split = self._one_by_one(numbered)
                yield from self._marked(block)
                self._has_restarted |= is_split
        if self._short_row:
            warn(f"{self._short_row}; dropped it as a last row that was cut off")
        if self._closing:
            warn_of_closing(self._sheet.place(self._closing[0]), self._closing[1], self._closing_rows)

    def _marked(self, block: Block) -> Iterator[Block]:
        if len(block.values):
            starts_run, self._has_restarted = self._has_restarted, False
            yield replace(block, starts_run=starts_run)

    def _is_unpadded(self, rows: list[Any], column: int) -> bool:
        cells = [row[column] for row in map(self._dialect.split, rows) if len(row) > column]
        if not lacks_padding(cells):
            return False
        example = next(cell for cell in cells if padded(cell) != cell).strip()
        warn(
            f"{self._sheet.source}: took the times to have milliseconds without leading zeros, so that "
            f"{example} is {padded(example)}; only then do they run steadily forwards"
        )
        return True

    def _one_by_one(self, rows: Iterator[tuple[int, Any]]) -> tuple[Block, bool]:
        """Also whether it stopped at a live source's repeated header."""
        sheet, parsed = self._sheet, []
        damage, is_split = self._options.damage, False
        lines: list[int] = []
        words: dict[tuple[int, int], str] = {}
        blanks: dict[int, int] = {}
        for line, row in rows:
            cells = trimmed(self._dialect.split(row), sheet.width)
            if not any(cell.strip() for cell in cells):
                is_steady = damage and sheet.width == 1 and self._last_row
                if is_steady and line > _LINES_TO_SHOW_BLANKS and not sheet.blank_rows:
                    self._lost_lines.append((line, True))  # it has lost its only digit, unless it is the last
                    continue
                self._blank_line = self._blank_line or line
                self._blank_rows += 1
                if sheet.width > 1 and (len(cells) > 1 or self._dialect.ragged):
                    self._emptied_line = self._emptied_line or line
                continue
            if self._unpadded:
                cells = [padded(cell) if at in self._unpadded else cell for at, cell in enumerate(cells)]
            if self._thousands:
                cells = [cell.replace(self._thousands.get(at, ""), "") for at, cell in enumerate(cells)]
            values = [number(cell) for cell in cells]
            is_header = values[0] is None and self._is_header(cells)
            if is_header and damage:
                is_split = True
                self._lost_lines.clear()
                break
            if is_header or COMMENT.match(cells[0]):
                continue
            texts = {column for column, value in enumerate(values) if value is None}
            fits = len(cells) == sheet.width or (len(cells) < sheet.width and self._dialect.ragged)
            if damage and self._last_row and not (fits and texts <= self._notes):
                self._skip(line, " ".join(cells), damage)
                continue
            no_numbers = None in values and not any(map(is_value, cells))
            if no_numbers or (values[0] is None and (_CLOSING.match(cells[0]) or _SUM.match(cells[0]))):
                if not self._closing or _only_closes(self._closing[1]):
                    self._closing, self._closing_rows = (line, " ".join(cells).strip()), 0
                self._closing_rows += 1
                if not sheet.names and len(cells) > 1 and "time" in map(self._options.role, cells):
                    self._late_header = line
                continue
            if self._closing:
                line, text = self._closing
                cure = f"remove it, or start it with #{thousands_cure(text)}"
                if self._late_header:  # a board restarts as its port is opened, after some stale rows
                    cure = self._options.advice("skip_lines", self._late_header - 1, "to start anew,", cure)
                raise InputError(f"{sheet.place(line)}: {text[:40]!r} stands among the numbers; {cure}")
            if self._short_row:
                raise InputError(f"{self._short_row}; correct it")
            if not fits:
                fault = f"{sheet.place(line)} has {len(cells)} values, not {sheet.width}"
                if len(cells) > sheet.width or not self._options.may_be_cut:
                    raise InputError(f"{fault}; correct it{thousands_cure(','.join(cells))}")
                self._short_row = fault
                continue
            while self._lost_lines:
                parsed.append(self._last_row)
                lost, is_blank = self._lost_lines.popleft()
                lines.append(lost)
                if damage and is_blank:
                    damage.skip(sheet.place(lost))
            words |= {
                (len(lines), column): cells[column].strip()
                for column, value in enumerate(values)
                if value is None
            }
            parsed.append(
                [math.nan if value is None else value for value in values]
                + [math.nan] * (sheet.width - len(cells))
            )
            if not self._last_row:
                self._notes = texts
            self._last_row = parsed[-1]
            if self._blank_line:
                blanks[len(lines)] = self._blank_line
                self._pass_blank_rows()
            lines.append(line)
        values_read = np.array(parsed).reshape(-1, sheet.width)
        return Block(values_read, np.array(lines, dtype=np.int64), words, blanks), is_split

    def _skip(self, line: int, text: str, damage: Damage) -> None:
        """A damaged row took a sample's time, and a board's message did not."""
        if not _only_closes(text):
            damage.skip(self._sheet.place(line))
        is_message = re.search(r"[A-Za-z]{4}", text) and not self._dialect.labels
        if re.search(r"\d", text) and not is_message and not self._notes:
            self._lost_lines.append((line, False))

    def _pass_blank_rows(self) -> None:
        if self._emptied_line and not self._has_warned:
            warn(
                f"{self._sheet.place(self._emptied_line)}: skipped this row of empty cells, and any later one"
            )
            self._has_warned = True
        self._sheet.blank_rows += self._blank_rows
        self._blank_line = self._emptied_line = self._blank_rows = 0

    def _is_header(self, cells: list[str]) -> bool:
        return list(map(squashed, cells)) == list(map(squashed, self._sheet.names or []))


def _only_closes(text: str) -> bool:
    return bool(_CLOSING.match(text)) and not re.search(r"\d", text)


def warn_of_closing(place: str, text: str, rows: int = 1) -> None:
    """Text after the data needs no remark if it only says that they end."""
    if not _only_closes(text):
        more = f", and the {rows - 1:,} rows after it" if rows > 1 else ""
        warn(f"{place}: ignored the closing text {text[:40]!r}{more}")


def trimmed(cells: list[str], width: int) -> list[str]:
    """Without empty cells beyond `width`."""
    end = len(cells)
    while end > width and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
