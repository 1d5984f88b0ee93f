"""What kind of recording a sheet is, and its rows as pieces."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.golden.symbols import symbols_of
from nanorx.support.errors import warn
from nanorx.support.sheets import Block, Sheet
from nanorx.support.sheets.damage import Damage

from ..design import Design
from . import times
from .bits import bits_aside
from .layout import ROWS_TO_JUDGE, Columns, find_columns, is_one_read, is_sampled, listing, unit_of
from .mending import mend
from .recording import Piece, Recording, reads_in_row
from .sent import from_bit_groups, from_level_numbers
from .trace import longest_gap

_FEWEST_EVEN_STEPS = 8


def sheet_recording(sheet: Sheet, design: Design, live: bool, damage: Damage | None = None) -> Recording:
    settings, sizes = design.settings.capture, design.architecture
    columns = find_columns(sheet, design, live)
    kind = _kind(sheet, design, columns, live)
    if kind == "arrivals":
        columns = _arrival_columns(sheet, design, columns)
        if settings.kind is None and not live:
            _warn_of_even_arrivals(sheet, design, columns)
        by_type = sizes.types == 2
    else:
        columns = replace(columns, type=None)
        by_type = _is_by_type(sheet, design, columns, kind)
    if kind == "trace" and columns.time is None and settings.sample_period_s is None:
        raise InputError(
            f"{sheet.source} has no time column; "
            "give the time between samples with --set capture.sample_period_s=…"
        )
    is_resampled = kind == "trace"
    if kind == "total" and (by_type or len(columns.values) == 1):
        is_resampled = _totals_need_cutting(sheet, design, columns, live)
    if kind in ("counts", "total"):
        sheet.refuse_blank_cells(reads_in_row(sizes))
    _warn_of_unused_columns(sheet, design, columns)
    is_paced = kind == "trace" and _is_paced(sheet, design, columns, live)
    if damage and kind != "arrivals" and columns.run is None:
        mend(sheet, damage, design, columns, is_resampled, is_paced)
    pieces = _pieces(sheet, design, columns, kind)
    if columns.time is not None:
        pieces = _in_seconds(pieces, sheet, design, columns, kind, is_paced)
    return Recording(
        sheet.source,
        kind,
        pieces,
        sheet.place,
        by_type,
        settings.sample_period_s,
        None if sheet.bits is None else symbols_of(bits_aside(sheet, sizes.levels), sizes.levels),
        live,
        has_times=columns.time is not None,
        is_resampled=is_resampled,
        keys_used=_keys_used(sheet, design, columns, is_paced or (is_resampled and columns.time is None)),
        is_one_column=columns.time is None
        and (by_type or len(columns.values) == 1)
        and columns.named != {"read"},
    )


def _arrival_columns(sheet: Sheet, design: Design, columns: Columns) -> Columns:
    time = columns.values[0] if columns.time is None and len(columns.values) == 1 else columns.time
    if time is None:
        raise InputError(
            f"{listing(sheet)}; name the one with the arrival times with --set capture.time_column=…"
        )
    if design.architecture.types == 2 and columns.type is None:
        raise InputError(f"{listing(sheet)}; MCSK needs each molecule's type, so --set capture.type_column=…")
    columns = replace(columns, values=[], time=time, bit=None, level=None)
    return replace(columns, unit_s=unit_of(sheet, design, columns, live=False))


def _warn_of_even_arrivals(sheet: Sheet, design: Design, columns: Columns) -> None:
    steps = np.diff(_seconds(sheet, sheet.peek(ROWS_TO_JUDGE), columns))
    if len(steps) >= _FEWEST_EVEN_STEPS and np.ptp(steps) < 0.1 * steps.mean():
        warn(
            f"{sheet.source}: took its times as arrivals, though they are evenly spaced; "
            "add the column of counts if it is missing, or else --set capture.kind=arrivals"
        )


def _is_by_type(sheet: Sheet, design: Design, columns: Columns, kind: str) -> bool:
    """Whether there is a column for each molecule type. A number of columns that fits nothing is refused."""
    sizes, count = design.architecture, len(columns.values)
    allowed = [sizes.types] if kind == "trace" else sorted({1, sizes.types, reads_in_row(sizes)})
    if not count:
        raise InputError(f"{listing(sheet)}, and none with counts or samples; add one")
    is_two_reads = columns.named == {"read"} and count == 2 != reads_in_row(sizes)
    if count not in allowed or is_two_reads:
        cure = "choose with --set capture.column=NAME or [1,2], or correct receiver.reads"
        if sizes.looks_ahead and count == sizes.window:
            cure = "with look-ahead too, give each slot's own reads only"
        elif sheet.width == 2 and not sheet.names:
            cure += ", or for decimal commas --set capture.decimal=,"
        raise InputError(
            f"{listing(sheet)}, and the design takes {' or '.join(map(str, allowed))} of "
            f"{'samples' if kind == 'trace' else 'counts'}; {cure}"
        )
    if not sizes.types == count == 2:
        return False
    return kind == "trace" or columns.named == {"of_type"} or reads_in_row(sizes) != 2


def _totals_need_cutting(sheet: Sheet, design: Design, columns: Columns, live: bool) -> bool:
    settings = design.settings.capture
    if columns.time is None:
        return settings.sample_period_s is not None
    return is_sampled(design) or not _has_row_for_each_read(sheet, design, columns, live)


def _has_row_for_each_read(sheet: Sheet, design: Design, columns: Columns, live: bool) -> bool:
    steps = np.diff(_seconds(sheet, sheet.peek(2 if live else ROWS_TO_JUDGE), columns))
    return not len(steps) or is_one_read(float(np.median(steps)), design)


def _warn_of_unused_columns(sheet: Sheet, design: Design, columns: Columns) -> None:
    if design.settings.capture.column is not None:  # the user has chosen
        return
    used = {*columns.values, columns.time, columns.bit, columns.level, columns.run, columns.type}
    unused = [
        sheet.label(column)
        for column in range(sheet.width)
        if column not in used and columns.roles[column] != "index"
    ]
    if unused:
        cure = "; choose the columns to read with capture.column" if columns.values else ""
        warn(f"{sheet.source}: ignored {', '.join(unused[:12])}{cure}")


def _keys_used(sheet: Sheet, design: Design, columns: Columns, needs_period: bool) -> frozenset[str]:
    applies = {
        f"{name}_column": getattr(columns, name) is not None
        for name in ("time", "bit", "level", "run", "type")
    }
    applies["column"] = bool(columns.values) or design.settings.capture.time_column is None
    applies["time_unit_s"] = columns.time is not None and columns.time not in sheet.clocks
    applies["sample_period_s"] = "period" in sheet.options_used or needs_period
    return frozenset(sheet.options_used | {key for key, is_used in applies.items() if is_used})


def _kind(sheet: Sheet, design: Design, columns: Columns, live: bool) -> str:
    settings, named = design.settings.capture, columns.named
    if settings.kind:
        return settings.kind
    if named == {"total"}:
        return "total"
    if columns.time is not None and not columns.values and not (settings.gain or settings.sample_period_s):
        return "arrivals"
    if named != {"read"} and is_sampled(design):
        return "trace"
    if named != {"read"} and columns.time is not None and len(columns.values) <= design.architecture.types:
        is_counted = named <= {"count", "of_type"} and _has_row_for_each_read(sheet, design, columns, live)
        return "counts" if is_counted else "trace"
    first = sheet.peek(1 if live else ROWS_TO_JUDGE)
    bare_pairs = sheet.width == 2 and sheet.unit == "line" and not sheet.names and settings.decimal is None
    if bare_pairs and len(first.values) >= 8 and not first.values[:, 1].any():
        raise InputError(
            f"{sheet.place(first.lines[0])}: the second column is all 0; if that is a decimal comma, "
            "--set capture.decimal=, and otherwise capture.decimal=."
        )
    steps = np.diff(first.values[:, columns.values].ravel())
    if len(steps) >= ROWS_TO_JUDGE - 1 and np.all(steps >= 0) and np.count_nonzero(steps) > len(steps) / 4:
        raise InputError(
            f"{sheet.place(first.lines[0])}: from here the values never fall; say what they are with "
            "--set capture.kind=total, arrivals or counts"
        )
    return "counts"


def _seconds(sheet: Sheet, block: Block, columns: Columns) -> Floats:
    assert columns.time is not None
    return sheet.numbers(block, [columns.time])[:, 0] * (columns.unit_s or 1.0)


def _is_paced(sheet: Sheet, design: Design, columns: Columns, live: bool) -> bool:
    """Whether `sample_period_s` overrules the times, since they only tell when a PC received the rows."""
    if columns.time is None or design.settings.capture.sample_period_s is None:
        return False
    first = sheet.peek(times.FIRST_ROWS if live else ROWS_TO_JUDGE)
    return columns.time == sheet.stamp or times.are_bursts(_seconds(sheet, first, columns))


def _in_seconds(
    pieces: Iterator[Piece], sheet: Sheet, design: Design, columns: Columns, kind: str, is_paced: bool
) -> Iterator[Piece]:
    unit_s, period_s = columns.unit_s, design.settings.capture.sample_period_s
    for number, run in itertools.groupby(pieces, lambda piece: piece.run):
        if kind == "arrivals" and unit_s:  # they come in any order, so a fall is no wrap
            yield from (replace(piece, times=times.of(piece) * unit_s) for piece in run)
            continue
        steady = times.unwrapped(run, unit_s, sheet.place)
        if kind == "trace" and not number and (design.wakes or not sheet.names):
            steady = times.without_cut_time(steady, longest_gap(design, 0.0), sheet.place)
        if is_paced and period_s:
            steady = times.paced(steady, period_s, sheet.source)
        elif kind == "trace" and unit_s is None:
            steady = times.spread(steady, sheet.source)
        yield from steady if unit_s else times.from_zero(steady)


def _labels(sheet: Sheet, block: Block, column: int, codes: dict[str, float]) -> Floats:
    """A column of numbers or of words, each word as a number of its own."""
    values = block.values[:, column].copy()
    if np.isfinite(values).any():  # a word among numbers is a slip
        return sheet.numbers(block, [column])[:, 0]
    for (row, each), word in block.words.items():
        if each == column:
            values[row] = codes.setdefault(word.lower(), -1.0 - len(codes))
    return sheet.numbers(Block(np.tile(values[:, None], sheet.width), block.lines), [column])[:, 0]


def _sent_symbols(sheet: Sheet, block: Block, columns: Columns, levels: int) -> Floats | None:
    """The level's number in each row, or NaN."""
    column = columns.level if columns.bit is None else columns.bit
    if column is None:
        return None
    values = sheet.numbers(block, [column], gaps=True)[:, 0]
    convert = from_level_numbers if columns.bit is None else from_bit_groups
    symbols = convert(np.nan_to_num(values), levels, lambda row: sheet.place(block.lines[row]))
    return np.where(np.isnan(values), np.nan, symbols)


def _pieces(sheet: Sheet, design: Design, columns: Columns, kind: str) -> Iterator[Piece]:
    """Their times are still as the file has them."""
    run = -1
    last_label = None
    has_warned = False
    run_codes: dict[str, float] = {}
    for block in sheet.blocks:
        values = sheet.numbers(block, columns.values, gaps=kind == "trace")
        if kind == "arrivals":
            values = np.zeros((len(values), 1))
            if columns.type is not None:
                values[:, 0] = _labels(sheet, block, columns.type, {"a": 0.0, "b": 1.0})
        ticks = None if columns.time is None else sheet.numbers(block, [columns.time])[:, 0]
        symbols = _sent_symbols(sheet, block, columns, design.architecture.levels)
        labels = (
            np.zeros(len(values)) if columns.run is None else _labels(sheet, block, columns.run, run_codes)
        )
        if block.starts_run and columns.run is None:
            last_label = None
        edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
        for rows in map(slice, edges, edges[1:]):
            part = None if ticks is None else ticks[rows]
            if labels[rows.start] != last_label:
                run += 1
                last_label = labels[rows.start]
            if symbols is not None and columns.named == {"read"} and not has_warned:
                # Only the last slots of a run, which look-ahead leaves undecided, are expected to be blank.
                is_known = np.isfinite(symbols[rows])
                for line in block.lines[rows][:-1][is_known[1:] > is_known[:-1]][:1]:
                    warn(f"{sheet.place(line)} does not say what was sent; such slots are not compared")
                    has_warned = True
            yield Piece(
                run, values[rows], block.lines[rows], part, None if symbols is None else symbols[rows]
            )
    if sheet.blank_rows and kind == "trace" and columns.time is None:
        warn(f"{sheet.source}: skipped {sheet.blank_rows} blank rows; write NaN where a sample is missing")
