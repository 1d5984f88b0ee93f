"""CSV, TSV and text in columns."""

import csv
import re
import warnings
from functools import partial

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats

from .rows import COMMENT, Batches, Dialect, sheet_from
from .sheet import Options, Sheet

_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMAS = re.compile(r"\s*([+-]?[\d:]+(,\d+)?(e[+-]?\d+)?(\s+|$))+", re.IGNORECASE)
_GROUPED = re.compile(r"(?<![\d.,:])[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")
_WHOLE = re.compile(r"(?<![\d.,:])[1-9]\d{1,2}(?![\d.,:])")


def text_sheet(batches: Batches, source: str, options: Options) -> Sheet:
    def dialect_for(line: str, above: list[str]) -> Dialect:
        delimiter = _delimiter(line, above, options.decimal)
        return Dialect(
            partial(_split, delimiter=delimiter),
            partial(_fast, delimiter=delimiter, source=source, options=options),
        )

    return sheet_from(batches, source, options, dialect_for, "line")


def _delimiter(line: str, above: list[str], decimal: str | None) -> str | None:
    """None stands for any run of spaces."""
    bare = _QUOTED.sub("0", line.split(" #")[0]).strip(" ")
    for mark in ";\t|":
        if mark in bare.strip("\t" if "," in bare and ", " in bare else ""):
            return mark
    if "," not in bare or decimal == ",":
        return None if " " in bare and not re.fullmatch(r"\S+ \d+:\S+( [AP]M)?", bare) else ";"
    header = next((each for each in reversed(above) if not COMMENT.match(each)), ",").strip()
    if decimal is None and len(bare) < 1000 and _DECIMAL_COMMAS.fullmatch(bare):
        one_name = "," not in header and " " not in re.sub(r"\s*[(\[].*", "", header)
        if " " in bare or one_name:
            return None if " " in bare else ";"
    return ","


def _split(line: str, delimiter: str | None) -> list[str]:
    if " #" in line and not COMMENT.match(line):
        line = re.split(r" #(?!N/A|[A-Z/0]+[!?])", line)[0]
    if delimiter is None:
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to the name before it
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def _fast(lines: list[str], delimiter: str | None, source: str, options: Options) -> Floats | None:
    text = "\n".join(lines)
    commas_in_cells = ("," in text) if delimiter != "," else ('"' in text)
    if options.decimal is None and (commas_in_cells or (delimiter == ";" and ";" in text)):
        _refuse_grouped_digits(
            text if delimiter != "," else " ".join(_QUOTED.findall(text)), text, delimiter, source
        )
    if commas_in_cells and delimiter != ",":
        lines = text.replace(",", ".").split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None


def _refuse_grouped_digits(cells: str, text: str, delimiter: str | None, source: str) -> None:
    """Among whole numbers, `1,234` may be a thousand. Any other fraction shows that it is not."""
    grouped = _GROUPED.search(cells)
    if (
        grouped
        and not re.search(r"\d[.,]\d", _GROUPED.sub("", cells))
        and _WHOLE.search(text.replace(delimiter or " ", " "))
    ):
        raise InputError(
            f"{source}: {grouped[0]} may have a thousands separator; remove those, or if it is a fraction, "
            f"--set capture.decimal={grouped[0][-4]}"
        )
