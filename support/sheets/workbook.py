"""Excel workbooks."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import IO, Any

from ..errors import InputError, warn
from .body import Batches, Dialect
from .rows import sheet_from
from .sheet import Options, Sheet

MAX_UNPACKED_BYTES = 128 << 20
_ROWS_AT_ONCE = 4096


def workbook_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    dialect = Dialect(lambda row: list(map(_text, row)), ragged=True)
    sheet = sheet_from(_batches(file, source, options), source, options, lambda *_: dialect, "row")
    sheet.options_used.add("sheet")
    return sheet


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        if value < timedelta(0):
            return str(value)
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def _batches(file: IO[bytes], source: str, options: Options) -> Batches:
    try:
        # zipfile never unpacks more than the size that a member declares.
        if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MiB; save it as CSV"
            )
        rows = _stored_values(file, source, options)
        start = 1
        while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            yield start, batch
            start += len(batch)
    except (InputError, Warning):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"{source}: not a readable .xlsx workbook ({error}); save it again, or as CSV"
        ) from None


def _stored_values(file: IO[bytes], source: str, options: Options) -> Iterator[list[Any]]:
    """A formula that was never calculated looks blank, so a second reader looks behind the blank cells."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet = _chosen(_book(file, data_only=True).worksheets, source, options)
    formulas = _formula_rows(file, sheet.title)
    has_warned = False
    for line, cells in enumerate(_rows(sheet), 1):
        values = [cell.value for cell in cells]
        blank = [cell for cell in cells if cell.value is None and cell is not EMPTY_CELL]
        blank = [cell for cell in blank if cell.data_type != "str"]  # a formula whose stored value is ""
        if blank and line > options.skip_lines:
            behind = next(row for number, row in formulas if number == line)
            if lost := [cell.coordinate for cell in blank if behind[cell.column - 1].data_type == "f"]:
                fault = (
                    f"{source}, row {line}: cell {lost[0]} has a formula with no stored value; "
                    "open the workbook in a spreadsheet program and save it"
                )
                if all(value is None for value in values):
                    raise InputError(fault)
                if not has_warned:  # its column may not be needed
                    warn(fault)
                    has_warned = True
        yield values


def _formula_rows(file: IO[bytes], title: str) -> Iterator[tuple[int, tuple]]:
    yield from enumerate(_rows(_book(file, data_only=False)[title]), 1)


def _book(file: IO[bytes], data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not read
        return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return iter(sheet.iter_rows())


def _chosen(sheets: list[Any], source: str, options: Options) -> Any:
    wanted = options.sheet
    if wanted is None:
        found = [
            each
            for each in sheets
            if any(isinstance(cell.value, int | float) for row in _rows(each) for cell in row)
        ]
        found = found or sheets[:1]
    else:
        found = [each for each in sheets if each.title.lower() == str(wanted).lower()]
        found = found or (sheets[wanted - 1 : wanted] if isinstance(wanted, int) else [])
    if len(found) != 1:
        names = ", ".join(repr(each.title) for each in found or sheets)
        cure = options.advice("sheet", "NAME", "choose one with", "keep numbers in only one")
        raise InputError(f"{source} has the sheets {names}; {cure}")
    return found[0]
