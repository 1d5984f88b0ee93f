"""From rows of text cells to a sheet: the header among the titles, and where the data start."""

import itertools
import re
from collections.abc import Callable
from typing import Any

from ..errors import InputError, warn
from .body import COMMENT, Batches, Body, Dialect, trimmed
from .cells import is_value, number, squashed
from .sheet import Options, Sheet

_MOST_PREAMBLE_LINES = 1000
_ROWS_BELOW = 100  # more than an instrument has settings
_ROWS_TO_WAIT_FOR = 10
_STRAY_START = re.compile(r"^.*(?:[\x00-\x1f\ufffd\u2e2e]|[\x80-\u02ff\u2013-\u2122](?=[a-zA-Z]{4}))")
_ENDS_IN_VALUE = re.compile(r"(^[^A-Za-z]*|[:=>,\x00-\x1f]\s*[-\d.]*)\d\W*$")

_DialectFor = Callable[[Any, list[Any], list[Any]], Dialect]


def sheet_from(batches: Batches, source: str, options: Options, dialect_for: _DialectFor, unit: str) -> Sheet:
    """`dialect_for` takes what may be the first row of data, and the rows above and below it."""
    above: list[tuple[int, Any]] = []
    for start, rows in batches:
        for line, row in enumerate(rows, start):
            if line <= options.skip_lines:
                continue
            after, rows_above = line - start + 1, [each for _, each in above[-_ROWS_BELOW:]]
            # Only a log is waited for: any other live row is decoded at once.
            if options.may_be_cut or dialect_for(row, rows_above, []).labels:
                while len(rows) < after + _ROWS_TO_WAIT_FOR and (more := next(batches, None)):
                    rows.extend(more[1])
            dialect = dialect_for(row, rows_above, rows_below := rows[after : after + _ROWS_BELOW])
            cells = dialect.split(row)
            near = [dialect.split(each) for each in rows_above[-2:]]
            is_data = bool(dialect.labels) or _starts_data(cells, near, options)
            if is_data and not _is_setting(cells, dialect, rows_below, options):
                is_headed = any(known_names(each, options) for each in near)
                if options.may_be_cut and not is_headed and _is_cut(row, rows_below, dialect_for, options):
                    warn(f"{source}, {unit} {line}: dropped it as a first row that was cut off")
                    continue
                sheet = Sheet(source, None, len(cells), iter(()), unit, options_used={"skip_lines"})
                _describe(sheet, (line, cells), above, dialect, options)
                sheet.blocks = Body(sheet, dialect, options).blocks(
                    itertools.chain([(line, rows[after - 1 :])], batches)
                )
                return sheet
            if any(cell.strip() for cell in cells):
                above.append((line, row))
            if len(above) > _MOST_PREAMBLE_LINES:
                raise InputError(
                    f"{source}: no numbers in its first {len(above) - 1} {unit}s; is this the right file?"
                )
    raise InputError(f"{source}: holds no rows of numbers; is this the right file?")


def _describe(
    sheet: Sheet,
    first: tuple[int, list[str]],
    above: list[tuple[int, Any]],
    dialect: Dialect,
    options: Options,
) -> None:
    """Give the sheet its names and clocks, from its `first` row of data and the rows `above` it."""
    line, cells = first
    titles = [(at, title) for at, each in above if not _is_key_and_value(title := dialect.split(each))]
    if options.may_be_cut or dialect.labels or dialect.stamp is not None:
        titles = _without_broken_rows(sheet, titles, options)
    if dialect.labels:
        sheet.names = list(dialect.labels)
        if dialect.stamp is not None:
            sheet.names.insert(dialect.stamp, "stamp")
    else:
        _find_header(sheet, cells, titles, options)
    sheet.clocks = {column for column, cell in enumerate(cells) if ":" in cell and is_value(cell)}
    sheet.stamp = dialect.stamp
    if above and above[-1][0] < line - 1 and known_names(dialect.split(above[-1][1]), options):
        sheet.blank_under_header = line - 1
    if (
        len(cells) >= 3
        and not above
        and [cell.strip() for cell in cells] == list(map(str, range(len(cells))))
    ):
        cure = options.advice("skip_lines", line, "columns,", "columns, remove it")
        warn(f"{sheet.place(line)} is taken as data; if it numbers the {cure}")


def _without_broken_rows(
    sheet: Sheet, titles: list[tuple[int, list[str]]], options: Options
) -> list[tuple[int, list[str]]]:
    """A log may start in mid-line, or with stray bytes. What is left of such a row ends in a value."""
    kept = list(titles)
    while kept and not known_names(cells := kept[-1][1], options) and not COMMENT.match(cells[0]):
        if not _ENDS_IN_VALUE.search(",".join(cells)[-100:]):
            break
        warn(f"{sheet.place(kept.pop()[0])}: dropped it, since it is not like the rows of data below")
    return kept


def _is_setting(cells: list[str], dialect: Dialect, below: list[Any], options: Options) -> bool:
    """Such as `Gain: 5` among the titles, or `Scale,4` with the real header still to come."""
    if not dialect.labels and number(cells[0]) is not None:
        return False
    if _is_key_and_value(cells):
        return True
    rows = [row for row in map(dialect.split, below) if any(cell.strip() for cell in row)]
    if dialect.labels:  # a row with other labels is not split
        return not rows or len(rows[0]) != len(cells) or not any(map(is_value, rows[0]))
    return any(known_names(names, options) and is_value(row[0]) for names, row in itertools.pairwise(rows))


def _is_key_and_value(cells: list[str]) -> bool:
    return [cell.endswith(":") for cell in trimmed(cells, 2)] == [True, False]


def _is_cut(row: Any, below: list[Any], dialect_for: _DialectFor, options: Options) -> bool:
    """Whether the rows below have a start that this one lacks, or begin anew with a header."""
    below = [each for each in below if str(each).strip() and not COMMENT.match(str(each))]
    if len(below) < 2:
        return False
    dialect = dialect_for(below[0], [], below[1:])
    first, second, third = (trimmed(dialect.split(each), 1) for each in (row, *below[:2]))
    if dialect.ragged or not (first and second and len(second) == len(third)):
        return False
    lacks_start = len(first) < len(second) or not is_value(first[0])
    is_unlike = is_value(second[0]) and is_value(third[0]) and lacks_start
    own = dialect_for(row, [], below).split(row)
    return (is_unlike and len(own) <= len(second)) or bool(known_names(second, options))


def _starts_data(cells: list[str], above: list[list[str]], options: Options) -> bool:
    if not cells or COMMENT.match(cells[0]):
        return False
    texts = [number(cell) is None for cell in cells]
    if not any(map(is_value, cells)):
        return not any(texts) and any(cell.strip(" -") for cell in cells)
    first = 1 if len(cells) > options.widest_row else 0  # a column that lies on its side may have a name
    under_header = any(len(row) == len(cells) and known_names(row, options) for row in above)
    return not any(texts[first:]) or under_header


def known_names(cells: list[str], options: Options) -> int:
    if any(map(is_value, cells)):
        return 0
    return sum(options.role(cell) is not None for cell in cells if squashed(cell))


def _find_header(
    sheet: Sheet, first: list[str], above: list[tuple[int, list[str]]], options: Options
) -> None:
    """Of the rows as wide as the data, take the one with the most usual names. Units may follow it."""
    candidates = []
    for line, cells in above:
        commented = COMMENT.match(cells[0])
        names = trimmed(
            [cell.strip() for cell in [cells[0][commented.end() if commented else 0 :], *cells[1:]]], 1
        )
        names = names[1:] if commented and not names[0] else names
        if names and not options.role(names[0]) and options.role(name := _STRAY_START.sub("", names[0])):
            names[0] = name or names[0]
        known = known_names(names, options)
        fits = len(trimmed(first, 1)) <= len(names) <= max(len(first), 1) or (
            known > 1 and len(names) > len(first)
        )
        if (
            (fits or (len(names) == 1 and known))
            and not any(map(is_value, names))
            and (known or not commented)
        ):
            candidates.append((fits, known, line, names))
    fits, known, header_line, sheet.names = max(candidates, default=(False, 0, 0, None))
    for _, _, line, names in candidates:
        # Where a row of units won, a column with no unit keeps the name above it.
        if sheet.names and line == header_line - 1 and len(names) == len(sheet.names):
            pairs = zip(sheet.names, names, strict=True)
            sheet.names = [unit if squashed(unit) else name for unit, name in pairs]
    sheet.width = len(sheet.names) if fits and sheet.names else len(trimmed(first, 1))
    for line, cells in above:
        # A damaged first row must not pass for a title.
        pattern = r"(^|\s)[+-]?\d[^\s/]*(\s|$)" if sheet.names and known else r"^\s*[+-]?\d\S*\s*$"
        damaged = [cell for cell in cells if re.search(pattern, cell)]
        alike = len(trimmed(cells, 1)) == sheet.width and 2 * len(damaged) >= sheet.width
        if (line > header_line or not fits) and alike and not COMMENT.match(cells[0]):
            cure = "start it with #"
            if not sheet.names:  # skipping lines would lose a header too
                cure = options.advice("skip_lines", line, f"{cure} or", cure)
            raise InputError(
                f"{sheet.place(line)} is neither a header nor all numbers; "
                f"correct it, or if it is a title, {cure}"
            )
