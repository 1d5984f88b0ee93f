"""Which column of a sheet is what."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import InputError
from nanorx.support.errors import warn
from nanorx.support.sheets import Sheet
from nanorx.support.sheets.cells import squashed
from nanorx.support.wording import shortened

from ..design import Design
from ..design.column_names import in_order, role, time_unit
from .recording import reads_in_row
from .sent import are_level_numbers, may_name_levels
from .times import counter_steps

ROWS_TO_JUDGE = 32
_ROWS_TO_JUDGE_LEVELS = 4096  # a slot may have many rows
_FEWEST_RISING_ROWS = 8
_LEAST_RISING_SHARE = 0.9  # a coarse clock may repeat a time
_TIME_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6}
_STEP_TOLERANCE = 0.1
_SLOTS_APART = 2.5  # samples further apart than this cannot be decoded
_STAMP_SLACK = 30  # half way from one unit to the next, in ratio
_NOT_VALUES = ("time", "bit", "level", "run", "type", "index")


@dataclass(frozen=True)
class Columns:
    """Columns by their numbers from 0. `roles` has what the name of every column of the sheet says.

    `unit_s` is the seconds in the time column's unit, and None for clock times.
    """

    roles: list[str | None]
    values: list[int]
    time: int | None
    bit: int | None
    level: int | None
    run: int | None
    type: int | None
    unit_s: float | None = None

    @property
    def named(self) -> set[str | None]:
        return {self.roles[column] for column in self.values}


def listing(sheet: Sheet) -> str:
    names = f" ({shortened(sheet.names)})" if sheet.names else ""
    columns = "1 column" if sheet.width == 1 else f"{sheet.width} columns"
    return f"{sheet.place(sheet.peek().lines[0])} has {columns}{names}"


def is_sampled(design: Design) -> bool:
    settings = design.settings.capture
    return settings.kind == "trace" or any(
        each is not None for each in (settings.sample_period_s, settings.gain, settings.start_s)
    )


def _takes_samples(design: Design) -> bool:
    return is_sampled(design) or design.wakes or design.settings.capture.sample_bits is not None


def is_one_read(step_s: float, design: Design) -> bool:
    return abs(step_s * design.architecture.reads / design.settings.link.slot_s - 1) < _STEP_TOLERANCE


def find_columns(sheet: Sheet, design: Design, live: bool) -> Columns:
    settings = design.settings.capture
    roles = [role(sheet.names[column]) if sheet.names else None for column in range(sheet.width)]
    if sheet.stamp is not None:
        roles[sheet.stamp] = "index"
    wanted = settings.column if isinstance(settings.column, list) else [settings.column]
    values = [_find(sheet, "column", each) for each in wanted if each is not None]
    for column in sheet.clocks.intersection(values) if settings.kind != "arrivals" else ():
        raise InputError(f"{listing(sheet)}; {sheet.label(column)} holds times, so correct capture.column")
    special: dict[str, int | None] = {}
    for name in ("time", "bit", "level", "run", "type"):
        given = getattr(settings, f"{name}_column")
        found = [
            column
            for column in range(sheet.width)
            if column not in (*values, sheet.stamp)
            and (roles[column] == name or (name == "time" and column in sheet.clocks))
        ]
        if given is None and len(found) > 1:
            raise InputError(f"{listing(sheet)}; choose its {name} column with --set capture.{name}_column=…")
        special[name] = (
            _find(sheet, f"{name}_column", given) if given is not None else next(iter(found), None)
        )
    if special["level"] is None and settings.bit_column is None:
        special["level"] = _level_column(sheet, design, roles, values, live)
    if special["bit"] == special["level"] or settings.level_column is not None:
        special["bit"] = None
    values = values or _value_columns(sheet, roles, set(special.values()))
    if special["bit"] is not None:
        special["level"] = None
    columns = Columns(roles, values, **special)
    if columns.time is None:
        columns = _with_unnamed_time(sheet, design, columns, live)
    # A terminal's stamps are rough, so they serve only where samples have no other time.
    if columns.time is None and len(values) <= design.architecture.types and settings.kind != "counts":
        columns = replace(columns, time=sheet.stamp)
    return replace(columns, unit_s=unit_of(sheet, design, columns, live))


def unit_of(sheet: Sheet, design: Design, columns: Columns, live: bool) -> float | None:
    """A time with no unit is in seconds, unless it must be a board's `millis()` or `micros()`."""
    if columns.time is None or columns.time in sheet.clocks:
        return None
    header = sheet.names[columns.time] if sheet.names else ""
    if stated := design.settings.capture.time_unit_s or time_unit(header):
        return stated
    if not columns.values or columns.named & {"read", "total"} or (live and not _takes_samples(design)):
        return 1.0
    rows = sheet.peek(ROWS_TO_JUDGE).values
    ticks, slot_s = rows[:, columns.time], design.settings.link.slot_s
    if len(rows) < _FEWEST_RISING_ROWS or np.any(ticks % 1):
        return 1.0
    step = float(np.median(counter_steps(ticks)))
    longest_s = _SLOTS_APART * slot_s
    if sheet.stamp is not None and (elapsed := rows[-1, sheet.stamp] - rows[1, sheet.stamp]) > 0:
        longest_s = min(longest_s, _STAMP_SLACK * elapsed / len(rows))
    name = next((name for name, each in _TIME_UNITS.items() if step * each <= longest_s), "seconds")
    if name != "seconds" and sheet.stamp is None:
        warn(
            f"{sheet.source}: took {sheet.label(columns.time)} to be in {name}, since it rises by about "
            f"{step:g} a row; say so with --set capture.time_unit_s={_TIME_UNITS[name]:g}, or give its unit"
        )
    return _TIME_UNITS[name]


def _find(sheet: Sheet, key: str, wanted: str | int) -> int:
    if isinstance(wanted, int):
        found = [wanted - 1] if wanted <= sheet.width else []
    else:
        found = [
            column for column, name in enumerate(sheet.names or []) if squashed(name) == squashed(wanted)
        ]
    if len(found) != 1:
        raise InputError(
            f"{listing(sheet)}, so capture.{key} cannot be {wanted!r}; give a name, or a number from 1"
        )
    return found[0]


def _level_column(
    sheet: Sheet, design: Design, roles: list[str | None], chosen: list[int], live: bool
) -> int | None:
    """A column with a name such as `level` or `symbol`, if it holds neither readings nor row numbers."""
    levels = design.architecture.levels
    for column, name in enumerate(sheet.names or []):
        if column in chosen or not may_name_levels(name, levels):
            continue
        others = [each for each in range(sheet.width) if each != column and roles[each] not in _NOT_VALUES]
        values = sheet.peek(1 if live else _ROWS_TO_JUDGE_LEVELS).values[:, column]
        values = values[np.isfinite(values)]
        # One live row shows little, so there only a name with no other meaning is enough.
        falls = bool(np.any(np.diff(values) < 0))
        is_shown = roles[column] is None if live else falls and are_level_numbers(values, levels)
        if others and is_shown and np.all(values % 1 == 0):
            return column
    return None


def _value_columns(sheet: Sheet, roles: list[str | None], taken: set[int | None]) -> list[int]:
    values = [column for column in range(sheet.width) if column not in taken and roles[column] != "index"]
    if not sheet.names:
        return values
    for usual in ("read", "of_type", "count", "total"):
        values = [column for column in values if roles[column] == usual] or values
    # Text columns are notes, unless nothing else is left.
    words = sheet.peek().words
    values = [column for column in values if roles[column] or (0, column) not in words] or values
    return in_order(values, sheet.names)


def _with_unnamed_time(sheet: Sheet, design: Design, columns: Columns, live: bool) -> Columns:
    """A first column that always rises is time, though nothing says in which unit."""
    settings, sizes = design.settings.capture, design.architecture
    others = [column for column in columns.values if column != 0]
    is_free = columns.roles[0] is None and 0 not in (columns.bit, columns.level, columns.run, columns.type)
    is_chosen = settings.column is not None and 0 in columns.values
    is_untimed = settings.kind in ("counts", "arrivals") or settings.sample_period_s is not None
    if not others or not is_free or is_chosen or is_untimed:
        return columns
    # A live sensor is not kept waiting for rows that could be decoded as they are.
    can_wait = (
        not live or is_sampled(design) or len(columns.values) not in (1, sizes.types, reads_in_row(sizes))
    )
    rows = sheet.peek(ROWS_TO_JUDGE if can_wait else 1).values
    steps = counter_steps(rows[:, 0])
    if not len(steps) or not (live or np.all(steps >= 0)) or np.mean(steps > 0) < _LEAST_RISING_SHARE:
        return columns
    step = float(np.median(steps))
    unit = next(
        (name for name, each in _TIME_UNITS.items() if step * each <= design.settings.link.slot_s), None
    )
    is_stamped = sheet.stamp is not None and len(others) == sizes.types and len(rows) >= _FEWEST_RISING_ROWS
    if (
        settings.time_unit_s
        or (is_stamped and step > 1)
        or (is_sampled(design) and len(others) == sizes.types and unit == "seconds")
    ):
        return replace(columns, time=0, values=others)

    is_short = len(rows) < _FEWEST_RISING_ROWS
    if 0 not in columns.values:
        numbers_reads = np.all(steps == 1) or any(is_one_read(step * s, design) for s in _TIME_UNITS.values())
        is_harmless = is_short or bool(numbers_reads)
    elif len(columns.values) == reads_in_row(sizes):  # reads may rise by chance, and totals all rise
        is_harmless = is_short or bool(np.all(np.diff(rows[:, others], axis=0) >= 0))
    else:  # refused later, for its number of columns
        is_harmless = len(steps) == 1 and not is_sampled(design)
    if is_harmless:
        return columns
    if np.all(steps == 1) and rows[0, 0] in (0, 1):
        raise InputError(
            f"{sheet.source}: {sheet.label(0)} numbers the rows. Give the seconds between them: "
            "--set capture.time_column=1 --set capture.time_unit_s=…; "
            "or if they are reads, choose the counts with capture.column and capture.kind=counts"
        )
    unit = unit or "seconds"
    raise InputError(
        f"{sheet.source}: {sheet.label(0)} always rises, by about {step:g}, so it is time. Give its unit: "
        f"for {unit}, --set capture.time_column=1 --set capture.time_unit_s={_TIME_UNITS[unit]:g}; "
        "or if it is not time, choose the counts with capture.column and capture.kind=counts"
    )
