"""LabVIEW measurement files (`.lvm`): text, with a header for the file and for any segment of its rows."""

import math

import numpy as np

from ..errors import InputError
from .body import Batches, Dialect
from .cells import is_value, number
from .rows import sheet_from
from .sheet import Options, Sheet

_SIGNATURE = "LabVIEW Measurement"
_SEGMENT_TAGS = (_SIGNATURE, "Channels", "Notes", "Test_", "UUT_")


def is_labview(first_lines: list[str]) -> bool:
    return bool(first_lines) and first_lines[0].rstrip("\t, ") == _SIGNATURE


def labview_sheet(batches: Batches, source: str, options: Options) -> Sheet:
    """A column named `time`, and one for each channel."""
    segments = _Segments(source, options.period)
    dialect = Dialect(list, _fast, ragged=True)
    sheet = sheet_from(segments.rows(batches), source, options, lambda *_: dialect, "line")
    sheet.names = ["time", *segments.channels]
    if segments.times_from_header:
        sheet.options_used.add("period")
    return sheet


def _fast(rows: list[list[str]]) -> np.ndarray | None:
    try:
        return np.array(rows, dtype=float)
    except ValueError:
        return None


class _Segments:
    def __init__(self, source: str, period: float | None) -> None:
        self.channels: list[str] = []
        self.times_from_header = False
        self._source = source
        self._period = period
        self._separator = "\t"
        self._tags: dict[str, list[str]] = {}
        self._headings: list[str] = []  # empty inside a header
        self._time_columns: list[int] = []
        self._channel_columns: list[int] = []
        self._start = -math.inf
        self._step = 0.0
        self._count = 0
        self._special_line = 0  # where a special block started, while inside one

    def rows(self, batches: Batches) -> Batches:
        """The lines as rows of cells. Those of a header become comments, so the others keep their place."""
        for start, lines in batches:
            yield start, [self._row(line, text) for line, text in enumerate(lines, start)]
        if self._special_line:
            raise InputError(
                f"{self._source}, line {self._special_line}: this special block never ends; "
                "add ***End_Special*** or remove it"
            )

    def _row(self, line: int, text: str) -> list[str]:
        if self._special_line or text.startswith("***Start_Special***"):
            self._special_line = 0 if text.startswith("***End_Special***") else self._special_line or line
            return ["#"]
        if text.startswith("Separator"):
            self._separator = "," if text.startswith("Separator,") else "\t"
        cells = text.split(self._separator)
        if cells[0].startswith(_SEGMENT_TAGS):
            self._headings = []
        if cells[0] == "X_Value":
            self._begin_segment(line, cells)
        elif not self._headings:
            if self.channels and is_value(next(filter(str.strip, cells), "")):
                raise InputError(
                    f"{self._source}, line {line}: numbers stand in a header; add headings above them"
                )
            self._tags[cells[0]] = [cell for cell in cells[1:] if cell.strip()]
        elif any(cell.strip() for cell in cells):
            return self._data(line, cells)
        return ["#"]

    def _begin_segment(self, line: int, headings: list[str]) -> None:
        self._headings = headings
        self._time_columns = [column for column, name in enumerate(headings) if name == "X_Value"]
        self._channel_columns = [
            column for column, name in enumerate(headings) if name.strip() not in ("X_Value", "Comment", "")
        ]
        channels = [headings[column] for column in self._channel_columns]
        if self.channels and channels != self.channels:
            raise InputError(f"{self._source}, line {line}: this segment has other channels; split the file")
        self.channels = channels
        # Some programs start every segment at 0, though it follows the one before.
        self._start = max(self._tag("X0", line) or 0.0, self._start + self._count * self._step)
        self._step = self._period or self._tag("Delta_X", line) or 0.0
        self._count = 0

    def _tag(self, name: str, line: int) -> float | None:
        cells = self._tags.get(name, [])
        unused = {at for at, samples in enumerate(self._tags.get("Samples", [])) if number(samples) == 0}
        values = set(map(number, [cell for at, cell in enumerate(cells) if at not in unused] or cells))
        if len(values) > 1:
            raise InputError(
                f"{self._source}, line {line}: the channels differ in {name}; save each in a file of its own"
            )
        return next(iter(values), None)

    def _data(self, line: int, cells: list[str]) -> list[str]:
        if any(cell.strip() for cell in cells[len(self._headings) :]):
            raise InputError(f"{self._source}, line {line} has more values than headings; correct it")
        cells += [""] * (len(self._headings) - len(cells))
        time = cells[0].strip()
        if any(cells[column].strip() not in (time, "") for column in self._time_columns):
            raise InputError(
                f"{self._source}, line {line}: the channels differ in time; save each in a file of its own"
            )
        if not time:
            if not self._step:
                raise InputError(
                    f"{self._source}, line {line} has no time, nor its header a Delta_X; add one"
                )
            time = repr(self._start + self._count * self._step)
            self.times_from_header = True
        self._count += 1
        return [
            time.replace(",", "."),
            *(cells[column].replace(",", ".").strip() or "NaN" for column in self._channel_columns),
        ]
