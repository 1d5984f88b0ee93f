"""What every kind of file is read into."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, warn
from .cells import thousands_cure
from .damage import Damage

_MOST_SERIES_IN_ROWS = 4


@dataclass(frozen=True)
class Options:
    """How to read a file.

    `period` replaces the time between rows that a file's header states. A few rows longer than `widest_row`
    are taken as columns that were laid on their side. `role` says what a column of a given name is for, if
    the caller knows that name. An array with the role `aside` is no column, and may have any length.
    `setter` is what the user types before an option's name to set it, if that is possible. If the file
    `may_be_cut`, as a log is, a first or last row that is not whole is dropped. With `damage`, a row that
    cannot be read is counted there, and the one before stands in for it.
    """

    sheet: str | int | list[str] | None = None
    skip_lines: int = 0
    decimal: str | None = None
    widest_row: int = 1 << 30
    period: float | None = None
    role: Callable[[str], str | None] = lambda name: "bit" if name.lower() in ("bit", "bits") else None
    aside: str | None = "bit"
    setter: str | None = None
    may_be_cut: bool = False
    damage: Damage | None = None

    def advice(self, option: str, value: object, lead: str, otherwise: str) -> str:
        """`lead` and how to set `option`, or `otherwise` for a file whose options cannot be set."""
        return otherwise if self.setter is None else f"{lead} {self.setter}{option}={value}"


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows, and the `lines` that they are on.

    A cell without a number is NaN, and its text is in `words`. `blanks` has the line of a blank row for
    each row that follows one. A live source's block `starts_run` after its board was reset.
    """

    values: np.ndarray
    lines: np.ndarray
    words: dict[tuple[int, int], str] = field(default_factory=dict)
    blanks: dict[int, int] = field(default_factory=dict)
    starts_run: bool = False


@dataclass(eq=False)
class Sheet:
    """`blocks` can be read once. `clocks` are the columns that hold clock times, as seconds.

    `blank_rows` counts those between the rows of data that have been read so far. `bits` is the array that
    `Options.aside` asks for. `options_used` are those that apply to the file. `stamp` is the column of the
    times that a terminal put before each line.
    """

    source: str
    names: list[str] | None
    width: int
    blocks: Iterator[Block]
    unit: str = "line"
    clocks: set[int] = field(default_factory=set)
    blank_rows: int = 0
    bits: np.ndarray | None = None
    options_used: set[str] = field(default_factory=set)
    stamp: int | None = None
    blank_under_header: int = 0  # its line

    def peek(self, rows: int = 1) -> Block:
        """The first block, made at least `rows` long if there are that many, and left to be read again."""
        taken: list[Block] = []
        for block in self.blocks:
            taken.append(block)
            if sum(len(each.values) for each in taken) >= rows:
                break
        first = joined(taken, self.width)
        self.blocks = itertools.chain([first], self.blocks)
        return first

    def place(self, line: int) -> str:
        return f"{self.source}, {self.unit} {line}"

    def label(self, column: int) -> str:
        return f"column {column + 1}" + (
            f" ({self.names[column]})" if self.names and self.names[column] else ""
        )

    def numbers(self, block: Block, columns: list[int], gaps: bool = False) -> np.ndarray:
        """Those columns, which must hold finite numbers or, with `gaps`, nothing."""
        values = block.values[:, columns]
        for (row, column), word in block.words.items():
            if column in columns:
                raise InputError(
                    f"{self.place(block.lines[row])}: {word[:40]!r} in {self.label(column)} is not a "
                    f"number; correct it{thousands_cure(word)}"
                )
        for row, column in np.argwhere(np.isinf(values) if gaps else ~np.isfinite(values))[:1]:
            found = "is infinite" if np.isinf(values[row, column]) else "has no value"
            raise InputError(
                f"{self.place(block.lines[row])}: {self.label(columns[column])} {found}; give it a number"
            )
        return values

    def refuse_blank_cells(self, group: int = 1) -> None:
        """In a single column a blank row is a lost value, unless one follows every row or every `group`."""
        if self.width == 1:
            self.blocks = self._evenly_spaced(self.blocks, group)

    def _evenly_spaced(self, blocks: Iterator[Block], group: int) -> Iterator[Block]:
        done = spacing = first_line = 0
        for block in blocks:
            if block.blanks and not spacing:
                row, first_line = next(iter(block.blanks.items()))
                spacing = done + row
            if spacing:
                expected = {row for row in range(-done % spacing, len(block.values), spacing) if done + row}
                if spacing not in (1, group):
                    expected = set()
                if odd := expected ^ set(block.blanks):
                    raise InputError(
                        f"{self.place(block.blanks.get(min(odd), first_line))}: {self.label(0)} is blank; "
                        f"give it a number, or remove the {self.unit} if no value is missing"
                    )
            done += len(block.values)
            yield block
        if self.blank_under_header and not spacing:
            warn(f"{self.place(self.blank_under_header)}: skipped this blank; is a value missing?")

    def stand_up(self, widest_row: int) -> None:
        """Turn a few long rows into columns. A row's first cell may be its name."""
        if self.width <= widest_row or (self.names and len(self.names) == self.width):
            return
        block = self.peek(_MOST_SERIES_IN_ROWS + 1)
        rows = len(block.values)
        if rows <= _MOST_SERIES_IN_ROWS:
            labels = [block.words.get((row, 0), "") for row in range(rows)]
            first = int(all(labels))
            self.names = labels if first else self.names if self.names and len(self.names) == rows else None
            words = {
                (column - first, row): word for (row, column), word in block.words.items() if column >= first
            }
            self.blocks = iter([Block(block.values.T[first:], np.arange(first, self.width) + 1, words)])
            self.source += f", {self.unit} {block.lines[0]}" if rows == 1 else ""
            self.width = rows
            self.unit = "cell"
            self.clocks = {0} if self.clocks else set()


def joined(blocks: list[Block], width: int) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    words: dict[tuple[int, int], str] = {}
    blanks: dict[int, int] = {}
    start = 0
    for block in blocks:
        words |= {(start + row, column): word for (row, column), word in block.words.items()}
        blanks |= {start + row: line for row, line in block.blanks.items()}
        start += len(block.values)
    values = np.vstack([np.empty((0, width)), *(block.values for block in blocks)])
    lines = np.concatenate([np.empty(0, dtype=np.int64), *(block.lines for block in blocks)])
    return Block(values, lines, words, blanks)
