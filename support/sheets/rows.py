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
            if _starts_data(cells, [dialect.split(each) for _, each in above[-2:]], options):
                sheet = Sheet(source, None, len(cells), iter(()), unit, options_used={"skip_lines"})
                _find_header(sheet, cells, [(line, dialect.split(each)) for line, each in above], options)
                sheet.clocks = {column for column, cell in enumerate(cells) if ":" in cell and is_value(cell)}
                if (
                    len(cells) >= 3
                    and not above
                    and [cell.strip() for cell in cells] == list(map(str, range(len(cells))))
                ):
                    cure = options.advice("skip_lines", start + offset, "columns,", "columns, remove it")
                    warn(f"{sheet.place(start + offset)} is taken as data; if it numbers the {cure}")
                sheet.blocks = Body(sheet, dialect, options.may_be_cut).blocks(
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


def _starts_data(cells: list[str], above: list[list[str]], options: Options) -> bool:
    if not cells or COMMENT.match(cells[0]):
        return False
    texts = [number(cell) is None for cell in cells]
    if not any(map(is_value, cells)):
        return not any(texts) and any(cell.strip(" -") for cell in cells)
    under_header = any(len(row) == len(cells) and _known_names(row, options) for row in above)
    return not any(texts[len(cells) > options.widest_row :]) or under_header


def _known_names(cells: list[str], options: Options) -> int:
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
        known = _known_names(names, options)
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
        if line > header_line * fits and alike and not COMMENT.match(cells[0]):
            cure = "start it with #"
            if not sheet.names:  # skipping lines would lose a header too
                cure = options.advice("skip_lines", line, f"{cure} or", cure)
            raise InputError(
                f"{sheet.place(line)} is neither a header nor all numbers; "
                f"correct it, or if it is a title, {cure}"
            )
