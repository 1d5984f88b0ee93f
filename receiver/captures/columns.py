"""Which column of a sheet is what, and what kind of recording that makes it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.golden.errors import warn

from ..design import Design
from ..sheets import Block, Sheet
from ..sheets.cells import in_order, role, squashed, time_unit
from .bits import as_bits
from .recording import Piece, Recording

_DAY_S = 86400
_ROWS_TO_JUDGE = 32


@dataclass(frozen=True)
class _Columns:
    values: list[int]
    time: int | None
    bit: int | None
    run: int | None
    type: int | None


def sheet_recording(sheet: Sheet, design: Design, live: bool) -> Recording:
    settings, sizes = design.settings.capture, design.architecture
    roles = [role(sheet.names[column]) if sheet.names else None for column in range(sheet.width)]
    columns = _columns(sheet, design, roles)
    named = {roles[column] for column in columns.values}
    kind = _kind(sheet, design, columns, named, live)

    count = len(columns.values)
    if kind == "arrivals":
        if columns.values and columns.time is None and count == 1:
            columns = _Columns([], columns.values[0], None, columns.run, columns.type)
        if columns.time is None:
            raise InputError(
                f"{_listing(sheet)}; name the one with the arrival times with --set capture.time_column=…"
            )
        if sizes.types == 2 and columns.type is None:
            raise InputError(
                f"{_listing(sheet)}; MCSK needs each molecule's type, so --set capture.type_column=…"
            )
        by_type = sizes.types == 2
    else:
        by_type = sizes.types == 2 == count and named != {"read"}
        by_type &= kind == "trace" or named == {"of_type"} or sizes.window != 2
        rows_of_slots = count == sizes.window and kind != "trace"
        if not (by_type or rows_of_slots or (count == 1 and (kind != "trace" or sizes.types == 1))):
            needed = (
                f"{sizes.types}"
                if kind == "trace"
                else " or ".join(map(str, sorted({1, sizes.types, sizes.window})))
            )
            raise InputError(
                f"{_listing(sheet)}, and the design takes {needed} of "
                f"{'samples' if kind == 'trace' else 'counts'}; "
                "choose with --set capture.column=NAME or [1,2], or correct receiver.reads"
                + ", or for decimal commas --set capture.decimal=,"
                * (sheet.width == 2 and not sheet.names)
            )
    if kind == "trace" and columns.time is None and settings.sample_period_s is None:
        raise InputError(
            f"{sheet.source} has no time column; "
            "give the time between samples with --set capture.sample_period_s=…"
        )
    sent = None if sheet.bits is None else as_bits(sheet.bits, lambda row: f"{sheet.source}, bit {row + 1}")
    pieces = _pieces(sheet, design, columns, kind)
    return Recording(sheet.source, kind, pieces, sheet.place, by_type, settings.sample_period_s, sent, live)


def _listing(sheet: Sheet) -> str:
    names = f" ({', '.join(sheet.names[:12])}{', …' * (sheet.width > 12)})" if sheet.names else ""
    return f"{sheet.place(sheet.peek().lines[0])} has {sheet.width} column{'s' * (sheet.width > 1)}{names}"


def _columns(sheet: Sheet, design: Design, roles: list[str | None]) -> _Columns:
    settings = design.settings.capture

    def find(key: str, wanted: str | int) -> int:
        if isinstance(wanted, int):
            found = [wanted - 1] * (wanted <= sheet.width)
        else:
            found = [
                column for column, name in enumerate(sheet.names or []) if squashed(name) == squashed(wanted)
            ]
        if len(found) != 1:
            raise InputError(
                f"{_listing(sheet)}, so capture.{key} cannot be {wanted!r}; give a name, or a number from 1"
            )
        return found[0]

    wanted = (
        []
        if settings.column is None
        else settings.column
        if isinstance(settings.column, list)
        else [settings.column]
    )
    values, special = [find("column", each) for each in wanted], {}
    for name in ("time", "bit", "run", "type"):
        given = getattr(settings, f"{name}_column")
        found = [
            c
            for c in range(sheet.width)
            if c not in values and (roles[c] == name or (name == "time" and c in sheet.clocks))
        ]
        if given is None and len(found) > 1:
            raise InputError(
                f"{_listing(sheet)}; choose its {name} column with --set capture.{name}_column=…"
            )
        special[name] = find(f"{name}_column", given) if given is not None else next(iter(found), None)
    if not values:
        first = sheet.peek()
        values = [
            column
            for column in range(sheet.width)
            if column not in special.values() and roles[column] != "index"
        ]
        for usual in ("read", "of_type", "count", "total"):
            if any(roles[column] == usual for column in values):
                values = [column for column in values if roles[column] == usual]
        # Text columns are notes, unless nothing else is left.
        values = [c for c in values if roles[c] or (0, c) not in first.words or not sheet.names] or values
        values = in_order(values, sheet.names) if sheet.names else values
        if (
            not sheet.names
            and special["time"] is None
            and _is_sampled(design)
            and len(values) == design.architecture.types + 1
        ):
            times = sheet.peek(_ROWS_TO_JUDGE).values[:, values[0]]
            if np.all(np.diff(times) > 0) and settings.sample_period_s is None:
                special["time"] = values.pop(0)
    return _Columns(values, **special)


def _is_sampled(design: Design) -> bool:
    settings = design.settings.capture
    return settings.kind == "trace" or any(
        each is not None for each in (settings.sample_period_s, settings.gain, settings.start_s)
    )


def _kind(sheet: Sheet, design: Design, columns: _Columns, named: set[str | None], live: bool) -> str:
    settings = design.settings.capture
    if settings.kind:
        return settings.kind
    if named == {"total"}:
        return "total"
    if columns.time is not None and not columns.values and not (settings.gain or settings.sample_period_s):
        return "arrivals"
    if named != {"read"} and (
        _is_sampled(design) or (columns.time is not None and len(columns.values) <= design.architecture.types)
    ):
        if _is_sampled(design) or not named <= {"count", "of_type"}:
            return "trace"
        steps = np.diff(_seconds(sheet, sheet.peek(2 if live else _ROWS_TO_JUDGE), columns, design))
        read_s = design.settings.link.slot_s / design.architecture.reads
        return "counts" if not len(steps) or abs(np.median(steps) / read_s - 1) < 0.1 else "trace"
    first = sheet.peek(1 if live else _ROWS_TO_JUDGE)
    bare_pairs = sheet.width == 2 and sheet.unit == "line" and not sheet.names and settings.decimal is None
    if bare_pairs and len(first.values) >= 8 and not first.values[:, 1].any():
        raise InputError(
            f"{sheet.place(first.lines[0])}: the second column is all 0; if that is a decimal comma, "
            "--set capture.decimal=, and otherwise capture.decimal=."
        )
    steps = np.diff(first.values[:, columns.values].ravel())
    if len(steps) >= _ROWS_TO_JUDGE - 1 and np.all(steps >= 0) and np.count_nonzero(steps) > len(steps) / 4:
        raise InputError(
            f"{sheet.place(first.lines[0])}: from here the values never fall; say what they are with "
            "--set capture.kind=total, arrivals or counts"
        )
    return "counts"


def _seconds(sheet: Sheet, block: Block, columns: _Columns, design: Design) -> Floats:
    assert columns.time is not None
    unit = time_unit(sheet.names[columns.time]) if sheet.names else 1.0
    unit = 1.0 if columns.time in sheet.clocks else design.settings.capture.time_unit_s or unit
    return sheet.numbers(block, [columns.time])[:, 0] * unit


def _labels(sheet: Sheet, block: Block, column: int, codes: dict[str, float]) -> Floats:
    """A column of numbers or of words, each word as a number of its own."""
    values = block.values[:, column].copy()
    if np.isfinite(values).any():  # a word among numbers is a slip
        return sheet.numbers(block, [column])[:, 0]
    for (row, each), word in block.words.items():
        if each == column:
            values[row] = codes.setdefault(word.lower(), -1.0 - len(codes))
    return sheet.numbers(Block(np.tile(values[:, None], sheet.width), block.lines), [column])[:, 0]


def _pieces(sheet: Sheet, design: Design, columns: _Columns, kind: str) -> Iterator[Piece]:
    run, last_label = -1, None
    run_codes: dict[str, float] = {}
    clock_start = last_clock = 0.0
    for block in sheet.blocks:
        values = sheet.numbers(block, columns.values, gaps=kind == "trace")
        if kind == "arrivals":
            values = np.zeros((len(values), 1))
            if columns.type is not None:
                values[:, 0] = _labels(sheet, block, columns.type, {"a": 0.0, "b": 1.0})
        timed = columns.time is not None and (
            kind in ("trace", "arrivals") or len(columns.values) <= design.architecture.types
        )
        times = _seconds(sheet, block, columns, design) if timed else None
        bits = (
            None
            if columns.bit is None or kind == "arrivals"
            else sheet.numbers(block, [columns.bit], gaps=True)[:, 0]
        )
        if bits is not None:
            as_bits(np.nan_to_num(bits), lambda row, lines=block.lines: sheet.place(lines[row]))  # type: ignore[misc]
        labels = (
            np.zeros(len(values)) if columns.run is None else _labels(sheet, block, columns.run, run_codes)
        )
        edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
        for rows in map(slice, edges, edges[1:]):
            part = None if times is None else times[rows]
            if labels[rows.start] != last_label:
                run, last_label = run + 1, labels[rows.start]
                clock_start = last_clock = 0.0 if part is None else part[0]
            if part is not None and columns.time in sheet.clocks:
                unwrapped = np.unwrap(np.r_[last_clock, part], period=_DAY_S)[1:]  # past midnight
                part, last_clock = unwrapped - clock_start, unwrapped[-1]
            yield Piece(run, values[rows], block.lines[rows], part, None if bits is None else bits[rows])
    if sheet.blank_rows and kind == "trace" and columns.time is None:
        warn(f"{sheet.source}: skipped {sheet.blank_rows} blank rows; write NaN where a sample is missing")
