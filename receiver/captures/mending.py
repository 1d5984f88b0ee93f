"""A live recording's rows that are well formed but wrong, and the places where its board was reset.

A row that looks wrong is held until the next ones show what it is. All others pass at once. The result does
not depend on how the rows came in blocks, so a port and its record give the same.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nanorx.support.errors import warn
from nanorx.support.sheets import Block, Sheet
from nanorx.support.sheets.cells import DAY_S
from nanorx.support.sheets.damage import Damage

from ..design import Design
from .layout import Columns
from .times import FIRST_ROWS, counter_steps, usual_step
from .trace import GAP_PERIODS, longest_gap

_ROWS_OF_A_START = 3  # in a row that agree with each other, and not with those before
_DIGIT_RATIO = 4  # a digit more or less changes a reading by more than this
_NEIGHBOURS_RATIO = 1.5
_USUAL_STEPS = 8  # and by more than so many of its usual steps
_STEPS_KEPT = 32


class _Row(NamedTuple):
    values: list[float]
    line: int
    starts_run: bool = False


class _Stage(ABC):
    """`take` gives the rows that are settled. With None, the rows have ended."""

    def __init__(self, sheet: Sheet, damage: Damage) -> None:
        self._sheet = sheet
        self._damage = damage
        self._last: _Row | None = None

    @abstractmethod
    def take(self, row: _Row | None) -> list[_Row]: ...

    def _skip(self, row: _Row) -> None:
        self._damage.skip(self._sheet.place(row.line))


class _Times(_Stage):
    """Drops a row whose time is out of line. A jump that later rows follow starts a run."""

    def __init__(
        self, sheet: Sheet, damage: Damage, design: Design, columns: Columns, may_repeat: bool
    ) -> None:
        assert columns.time is not None
        super().__init__(sheet, damage)
        self._column = columns.time
        self._unit_s = columns.unit_s
        self._may_repeat = may_repeat
        self._held: list[_Row] = []
        self._newest: list[float] = []
        steps = np.diff(sheet.peek(FIRST_ROWS).values[:FIRST_ROWS, columns.time]) * (columns.unit_s or 1.0)
        period = usual_step(steps)
        self._longest = longest_gap(design, period)
        self._usual = self._longest if may_repeat else GAP_PERIODS * period

    def take(self, row: _Row | None) -> list[_Row]:
        held, last = self._held, self._last
        if row and row.values == self._newest and not self._may_repeat:
            return []  # the stand-in for a line that could not be read
        self._newest = row.values if row else []
        given: list[_Row] = []
        if (
            held
            and last
            and self._follows(last, held[0])
            and not (row and self._passes_over(last, held[0], row))
        ):
            given, held, last = held, [], held[0]  # there was a gap
        if held and not last and not row:
            given, held = held, []
        if held and not (row and self._follows(held[-1], row) and not (last and self._follows(last, row))):
            for each in held:
                self._skip(each)
            held = []
        if row and last and not held and self._follows(last, row, self._usual):
            given = [*given, row]
        elif row:
            held = [*held, row]
        if len(held) == _ROWS_OF_A_START:
            if last:
                warn(f"{self._sheet.place(held[0].line)}: the time jumps, as at a reset; a new run starts")
            given, held = [held[0]._replace(starts_run=True), *held[1:]], []
        self._held = held
        self._last = given[-1] if given else last
        return given

    def _passes_over(self, last: _Row, held: _Row, row: _Row) -> bool:
        return self._follows(last, row) and not self._follows(held, row)

    def _follows(self, before: _Row, row: _Row, longest: float | None = None) -> bool:
        start, end = before.values[self._column], row.values[self._column]
        step = end - start
        if step < 0:  # counters wrap, and clocks pass midnight; after a gap, it is more likely a reset
            longest = self._usual
            step = counter_steps(np.array([start, end]))[0] if self._unit_s else step % DAY_S
        step *= self._unit_s or 1.0
        return (step > 0 or (step == 0 and self._may_repeat)) and step <= (longest or self._longest)


class _Counts(_Stage):
    """Puts the counts before in place of those that cannot be counts. The first row is left to be refused."""

    def __init__(self, sheet: Sheet, damage: Damage, columns: Columns, may_have_gaps: bool) -> None:
        super().__init__(sheet, damage)
        self._columns = columns.values
        self._may_have_gaps = may_have_gaps

    def take(self, row: _Row | None) -> list[_Row]:
        if row and self._last and not all(self._is_count(row.values[column]) for column in self._columns):
            self._skip(row)
            for column in self._columns:
                row.values[column] = self._last.values[column]
        self._last = row
        return [row] if row else []

    def _is_count(self, value: float) -> bool:
        return self._may_have_gaps if math.isnan(value) else value >= 0 and value % 1 == 0


class _Readings(_Stage):
    """Puts the row before in place of a lone reading that has lost a digit, or gained one."""

    def __init__(self, sheet: Sheet, damage: Damage, columns: Columns) -> None:
        super().__init__(sheet, damage)
        self._columns = columns.values
        self._steps = {column: deque[float](maxlen=_STEPS_KEPT) for column in columns.values}
        self._held: _Row | None = None

    def take(self, row: _Row | None) -> list[_Row]:
        given = []
        if self._held and (last := self._last):
            values = list(self._held.values)
            for column in self._odd_columns(self._held):
                after = last if row is None or row.starts_run else row
                if _are_within(last.values[column], after.values[column], _NEIGHBOURS_RATIO):
                    values[column] = last.values[column]
                    self._skip(self._held)
            given.append(self._passed(self._held._replace(values=values)))
        self._held = row if row and self._odd_columns(row) else None
        if row and not self._held:
            given.append(self._passed(row))
        return given

    def _odd_columns(self, row: _Row) -> list[int]:
        if self._last is None or row.starts_run:
            return []
        last = self._last.values
        return [
            column
            for column, steps in self._steps.items()
            if not _are_within(last[column], row.values[column], _DIGIT_RATIO)
            and (max(abs(last[column]), abs(row.values[column])) >= 10 or last[column] % 1)
            and abs(row.values[column] - last[column]) * len(steps) > _USUAL_STEPS * sum(steps)
        ]

    def _passed(self, row: _Row) -> _Row:
        if self._last and not row.starts_run:
            for column, steps in self._steps.items():
                if (step := abs(row.values[column] - self._last.values[column])) >= 0:  # a gap is NaN
                    steps.append(step)
        self._last = row
        return row


def _are_within(first: float, second: float, ratio: float) -> bool:
    return first * second > 0 and 1 / ratio <= first / second <= ratio


def _takes_counts(design: Design) -> bool:
    if design.settings.capture.gain is not None or not design.has_table:
        return False
    return not design.table.sensor


def mend(
    sheet: Sheet, damage: Damage, design: Design, columns: Columns, is_cut_by_time: bool, is_paced: bool
) -> None:
    stages: list[_Stage] = []
    if is_cut_by_time and columns.time is not None:
        stages.append(_Times(sheet, damage, design, columns, may_repeat=is_paced or not columns.unit_s))
    follows_time = bool(stages)
    if takes_counts := _takes_counts(design):
        stages.append(_Counts(sheet, damage, columns, may_have_gaps=is_cut_by_time))
    if columns.named == {"total"} or not (takes_counts or columns.named & {"count", "of_type", "read"}):
        stages.append(_Readings(sheet, damage, columns))

    def mended(blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            rows = list(map(_Row, block.values.tolist(), block.lines.tolist()))
            if block.starts_run and not follows_time:
                rows[0] = rows[0]._replace(starts_run=True)
            for stage in stages:
                rows = [settled for row in rows for settled in stage.take(row)]
            yield from _blocks_of(rows)
        rows = []
        for stage in stages:
            rows = [settled for row in (*rows, None) for settled in stage.take(row)]
        yield from _blocks_of(rows)

    sheet.blocks = mended(sheet.blocks)


def _blocks_of(rows: list[_Row]) -> Iterator[Block]:
    starts = [number for number, row in enumerate(rows) if row.starts_run or not number]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        values, lines, _ = zip(*rows[start:end], strict=True)
        yield Block(np.array(values), np.array(lines), starts_run=rows[start].starts_run)
