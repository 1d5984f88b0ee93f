"""The usual names of the columns in recordings, and in files of bits and taps."""

import re

from nanorx.support.sheets.cells import squashed

_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|â?µs|μs|usecs?|micros|microseconds?": 1e-6,  # stray bytes make UTF-8's µ read as Âµ
    "ns|nanoseconds?": 1e-9,
    "ps": 1e-12,
    "min|minutes?": 60.0,
    "hours?": 3600.0,
}
_UNIT = f"(?:{'|'.join(_SECONDS)})"
_ROLES = {
    "read": r"(?:read|y|q|count)s?\d+",
    "count": r"counts?|molecules|photons|arrivals|reads?|y",
    "total": r"(?:running|cumulative)?total(?:counts?)?|cumulative(?:counts?)?",
    "of_type": r"(?:counts?|totals?)?(?:type|molecule)[01ab]|(?:counts?|totals?)?[ab]",
    "time": rf"(?:t|time|timestamp|datetime|clock|elapsed|elapsedtime|arrival|arrivaltimes?){_UNIT}?|{_UNIT}",
    "bit": r"(?:sent|tx|true|transmitted)?bits?|sent|tx",
    "level": r"(?:sent|tx|true|transmitted)(?:level|symbol)s?|levelnumbers?",
    "run": r"runs?|realizations?|realisations?|trials?|packets?",
    "type": r"type|molecule|moleculetype|molid|species",
    "index": r"|index|idx|i|no|row|slot|symbol|sample(?:no|number|index)|unnamed\d+|id|date|notes?|comments?",
}


def role(name: str) -> str | None:
    """What a column of this name is for, if the name is a usual one. A unit may follow it."""
    bare = re.sub(r"(?<=\w)\s*[(\[].*", "", name)
    for spelling in (name, bare):
        for found, pattern in _ROLES.items():
            if re.fullmatch(pattern, squashed(spelling)):
                return found
    return None


def in_order(columns: list[int], names: list[str]) -> list[int]:
    """Reads by their numbers, molecule types by their letters, and other columns as they are."""
    roles = {role(names[column]) for column in columns}
    if roles == {"read"}:
        return sorted(columns, key=lambda column: list(map(int, re.findall(r"\d+", names[column]))))
    return sorted(columns, key=lambda column: squashed(names[column])) if roles == {"of_type"} else columns


def time_unit(name: str) -> float | None:
    """Seconds in the unit that a time column's name ends with, if it does."""
    for unit, seconds in _SECONDS.items():
        if re.search(rf"(?:^|[\W_]|time)(?:{unit})\W*$", name.lower()):
            return seconds
    return None
