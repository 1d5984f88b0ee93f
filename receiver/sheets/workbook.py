"""Excel workbooks."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from nanorx.golden import InputError

from .rows import Batches, Dialect, sheet_from
from .sheet import Options, Sheet

MAX_UNPACKED_BYTES = 128 << 20
_ROWS_AT_ONCE = 4096


def workbook_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    dialect = Dialect(
        lambda row: [
            "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell) for cell in row
        ],
        ragged=True,
    )
    return sheet_from(_batches(file, source, options.sheet), source, options, lambda *_: dialect, "row")


def _batches(file: IO[bytes], source: str, wanted: str | int | None) -> Batches:
    import openpyxl

    try:
        # zipfile never unpacks more than the size that a member declares.
        if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MiB; save it as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        rows, start = _rows(_chosen(book.worksheets, source, wanted)), 1
        while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            yield start, batch
            start += len(batch)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"{source}: not a readable .xlsx workbook ({error}); save it again, or as CSV"
        ) from None


def _rows(sheet: Any) -> Iterator[tuple]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return iter(sheet.iter_rows(values_only=True))


def _chosen(sheets: list[Any], source: str, wanted: str | int | None) -> Any:
    if wanted is None:
        found = [
            each
            for each in sheets
            if any(isinstance(cell, int | float) for row in _rows(each) for cell in row)
        ]
        found = found or sheets[:1]
    else:
        found = [each for each in sheets if each.title.lower() == str(wanted).lower()]
        found = found or (sheets[wanted - 1 : wanted] if isinstance(wanted, int) else [])
    if len(found) != 1:
        names = ", ".join(repr(each.title) for each in found or sheets)
        raise InputError(f"{source} has the sheets {names}; choose one with --set capture.sheet=NAME")
    return found[0]
