"""What one cell means: a number, a clock time, nothing, or the name of a column."""

import math
import re
from datetime import date

_MISSING = {"", "nan", "na", "n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.ASCII)
_CLOCK = re.compile(
    r"(?:(?:(?P<date>\d{4}-\d\d-\d\d)|\d{1,4}[./-]\d\d?[./-]\d{1,4}),?[t ] ?)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:\.\d+)?)"
    r"\s?(?P<half>[ap]m)?(?:z|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.ASCII,
)
_UNIT = r"(?:s|sec|secs|seconds?|ms|us|µs|μs|ns|ps|min|minutes?)"
_ROLES = {
    "read": r"(?:read|y|q|count)s?\d+",
    "count": r"counts?|molecules|photons|arrivals|reads?|y",
    "total": r"(?:running|cumulative)?total(?:counts?)?|cumulative(?:counts?)?",
    "of_type": r"(?:counts?|totals?)?(?:type|molecule)[01ab]|(?:counts?|totals?)?[ab]",
    "time": rf"(?:t|time|timestamp|datetime|clock|elapsed|elapsedtime|arrival|arrivaltimes?){_UNIT}?|{_UNIT}",
    "bit": r"(?:sent|tx|true|transmitted)?bits?|sent|tx",
    "run": r"runs?|realizations?|realisations?|trials?|packets?",
    "type": r"type|molecule|moleculetype|molid|species",
    "index": r"|index|idx|i|no|row|slot|symbol|sample(?:no|number|index)|unnamed\d+|id|date|notes?|comments?",
}
_SECONDS = {
    "ms": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
    "min": 60.0,
    "minute": 60.0,
    "minutes": 60.0,
}


def number(cell: str) -> float | None:
    """NaN for a missing value, and None for text. A comma is a decimal mark; a clock time is in seconds."""
    text = cell.strip().lower().replace("−", "-")
    if text in _MISSING or re.fullmatch(r"#(n/a|[a-z/0]+[!?])", text):
        return math.nan
    if _NUMBER.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if clock := _CLOCK.fullmatch(re.sub(r",(?=\d)", ".", text)):
        hours = int(clock["hours"] or 0)
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"] == "pm")
        minutes = 60 * hours + int(clock["minutes"])
        if zone := clock["zone"]:
            minutes -= 60 * int(zone) + int(zone[0] + clock["zone_minutes"])
        try:  # other ways to write a date are ambiguous, and the time of day is enough
            days = (date.fromisoformat(clock["date"]) - date(2020, 1, 1)).days if clock["date"] else 0
        except ValueError:
            return None
        return 86400 * days + 60 * minutes + float(clock["seconds"])
    return None


def is_value(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def squashed(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def role(name: str) -> str | None:
    """What a column of this name is for, if the name is a usual one."""
    names = (squashed(name), squashed(re.sub(r"(?<=\w)\s*[(\[].*", "", name)))
    return next(
        (each for each, pattern in _ROLES.items() if any(re.fullmatch(pattern, n) for n in names)), None
    )


def in_order(columns: list[int], names: list[str]) -> list[int]:
    """Reads by their numbers, molecule types by their letters, and other columns as they are."""
    roles = {role(names[column]) for column in columns}
    if roles == {"read"}:
        return sorted(columns, key=lambda column: int(re.findall(r"\d+", names[column])[0]))
    return sorted(columns, key=lambda column: squashed(names[column])) if roles == {"of_type"} else columns


def time_unit(name: str) -> float:
    """Seconds in the unit that a time column's name ends with."""
    found = re.search(rf"(?:^|[\W_]|time)({_UNIT})\W*$", name.lower())
    return _SECONDS.get(found[1], 1.0) if found else 1.0
