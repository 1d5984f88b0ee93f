"""The start of what a serial port gives: stale rows, a cut line, and stray bytes as the board starts."""

from collections import Counter

from .body import COMMENT, Batches
from .delimited import cells_in, numbers_in
from .printed import printed
from .rows import known_names
from .sheet import Options

_FIRST_ROWS = 16
_MOST_FIRST_LINES = 500

_Shape = tuple[int, tuple[str, ...]]  # of a row: how many values it has, and their labels


def from_clean_start(batches: Batches, options: Options) -> Batches:
    """Of the first lines, only the last header and the usual kind of row after it stay.

    The others become comments, so that lines keep their numbers.
    """
    lines: list[str] = []
    shapes: Counter[_Shape] = Counter()
    header, judged = -1, 0
    while shapes.total() < _FIRST_ROWS and judged < _MOST_FIRST_LINES:
        if judged == len(lines):
            if not (batch := next(batches, None)):
                break
            lines += batch[1]
        elif shape := _shape_of(lines[judged]):
            shapes[shape] += 1
            judged += 1
        else:
            if _is_header(lines[judged], options):
                header = judged
                shapes.clear()
            judged += 1
    usual = max(shapes, key=shapes.__getitem__, default=None)
    has_started = False
    for number, line in enumerate(lines[:judged]):
        if number > header and usual and _shape_of(line) == usual:
            has_started = True
        elif number != header and not has_started:
            lines[number] = "#"
    yield 1, lines
    yield from batches


def _is_header(line: str, options: Options) -> bool:
    return not COMMENT.match(line) and bool(known_names(cells_in(line), options))


def _shape_of(line: str) -> _Shape | None:
    values = numbers_in(line)
    if not line.strip() or None in values:
        return None
    return len(values), tuple(printed(line).labels)
