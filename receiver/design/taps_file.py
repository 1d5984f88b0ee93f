"""Files of measured taps."""

from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.support.errors import warn
from nanorx.support.sheets import Options, open_sheet

from .column_names import in_order, role

MAX_TAPS = 1 << 20


def read_taps(path: Path, reads: int) -> Floats:
    """A row for each slot after a release and a column for each read."""
    with open_sheet(path, Options(widest_row=1 if reads == 1 else MAX_TAPS, role=role)) as sheet:
        sheet.refuse_blank_cells()
        names = sheet.names or ["read_0"] * sheet.width
        columns = [column for column, name in enumerate(names) if role(name) not in ("index", "time")]
        named = [column for column in columns if role(names[column]) == "read"]
        if named and named != columns:
            warn(f"{path}: ignored {', '.join(sheet.label(each) for each in columns if each not in named)}")
        columns = named or columns
        if len(columns) != reads:
            raise InputError(
                f"{path} has {len(columns)} columns of taps but reads is {reads}; give a column for each read"
            )
        block = sheet.peek(MAX_TAPS // reads + 1)
        taps = sheet.numbers(block, in_order(columns, names))
    if taps.size > MAX_TAPS:
        raise InputError(f"{path}: over the limit of {MAX_TAPS:,} taps; add the far tail to the noise")
    for row, column in np.argwhere(taps < 0)[:1]:
        raise InputError(f"{sheet.place(block.lines[row])}: a tap is {taps[row, column]:g}; give 0 or more")
    return taps
