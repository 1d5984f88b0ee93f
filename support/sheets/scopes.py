"""The CSV exports of oscilloscopes that do not simply have a header, times and readings."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .body import Batches
from .cells import is_value, number, squashed
from .delimited import cells_in, text_sheet
from .sheet import Block, Options, Sheet

_SETTINGS_BESIDE = re.compile(r'"?Record Length"?([,;\t])(?:.*?\1){2}\s*[^\s,;].*?\1\s*[^\s,;]')
_TIMES_IN_HEADER = re.compile(r"\W+t0\s*=\s*([^,;\s]+)\W+tInc\s*=\s*([^,;\s]+).*")


def scope_sheet(first_lines: list[str], batches: Batches, source: str, options: Options) -> Sheet | None:
    """None if the file is no such export."""
    header, units = ([*first_lines, "", ""])[:2]
    if beside := _SETTINGS_BESIDE.match(header):  # Tektronix and Siglent fill three columns with settings
        rows = ((start, [line.split(beside[1], 3)[-1] for line in lines]) for start, lines in batches)
        sheet = text_sheet(rows, source, options)
        sheet.names = sheet.names or ["time", *["reading"] * (sheet.width - 1)]
        return sheet
    names = cells_in(header[:1000])
    if stated := _TIMES_IN_HEADER.search(header[:1000]):  # the rest are Rigol's
        names = cells_in(header[: stated.start()])
        axis = list(stated.groups())
        header_lines = 1
    elif list(map(squashed, names[-2:])) == ["start", "increment"]:
        names = names[1:-2]
        axis = cells_in(units)[-2:]
        header_lines = 2
    else:
        return None
    if len(axis) != 2 or not all(map(is_value, axis)):
        return None
    sheet = text_sheet(batches, source, replace(options, skip_lines=max(header_lines, options.skip_lines)))
    start_s, step_s = (number(cell) or 0.0 for cell in axis)
    is_numbered = sheet.width > len(names)
    width = sheet.width if is_numbered else sheet.width + 1
    blocks = _timed(sheet.blocks, start_s, options.period or step_s, is_numbered)
    sheet.options_used.add("period")
    return replace(sheet, names=["time", *names], width=width, blocks=blocks)


def _timed(blocks: Iterator[Block], start_s: float, step_s: float, is_numbered: bool) -> Iterator[Block]:
    """With times in the first column. If the rows are numbered there, the times replace the numbers."""
    count = itertools.count()
    for block in blocks:
        values, words = block.values, block.words
        if not is_numbered:
            values = np.column_stack([np.fromiter(count, float, len(values)), values])
            words = {(row, column + 1): word for (row, column), word in words.items()}
        values[:, 0] = start_s + step_s * values[:, 0]
        yield replace(block, values=values, words=words)
