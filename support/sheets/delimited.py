"""CSV, TSV and text in columns."""

import csv
import re
import warnings
from functools import partial

import numpy as np

from ..errors import InputError
from .body import COMMENT, Batches, Dialect
from .rows import sheet_from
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

    sheet = sheet_from(batches, source, options, dialect_for, "line")
    sheet.options_used.add("decimal")
    return sheet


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


def _fast(lines: list[str], delimiter: str | None, source: str, options: Options) -> np.ndarray | None:
    text = "\n".join(lines)
    commas_in_cells = ("," in text) if delimiter != "," else ('"' in text)
    if commas_in_cells or (delimiter == ";" and (";" in text or options.decimal == ",")):
        cells = text if delimiter != "," else " ".join(_QUOTED.findall(text))
        _refuse_grouped_digits(cells, text.replace(delimiter or " ", " "), source, options)
    if commas_in_cells and delimiter != ",":
        lines = text.replace(",", ".").split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None


def _refuse_grouped_digits(cells: str, text: str, source: str, options: Options) -> None:
    """Among whole numbers, `1,234` may be a thousand. Any other fraction shows that it is not."""
    grouped = next((each for each in _GROUPED.findall(cells) if each[-4] != options.decimal), None)
    if grouped and not re.search(r"\d[.,]\d", _GROUPED.sub("", cells)) and _WHOLE.search(text):
        cure = options.advice(
            "decimal", grouped[-4], "if it is a fraction,", "give a fraction a fourth digit"
        )
        raise InputError(f"{source}: {grouped} may have a thousands separator; remove those, or {cure}")
