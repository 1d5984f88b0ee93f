"""What one cell means: a number, a clock time, nothing, or the name of a column."""

import math
import re
from datetime import date

DAY_S = 86400
_MISSING = {"", "nan", "na", "n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.ASCII)
_THOUSANDS = re.compile(r"['\u2019\xa0\u2009\u202f](?<=\d.)(?=\d{3}(?!\d))")  # marks with no other meaning
_CLOCK = re.compile(
    r"(?:(?:(?P<date>\d{4}-\d\d-\d\d)|\d{1,4}[./-]\d\d?[./-]\d{1,4}),?[t ] ?)?"
    r"(?:(?P<hours>\d{1,6}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:\.\d+)?)"
    r"\s?(?P<half>[ap]m)?(?:z|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.ASCII,
)


def number(cell: str) -> float | None:
    """NaN for a missing value, and None for text. A comma is a decimal mark; a clock time is in seconds."""
    text = cell.strip().lower().replace("−", "-")
    if text in _MISSING or re.fullmatch(r"#(n/a|[a-z/0]+[!?])", text):
        return math.nan
    if _NUMBER.fullmatch(plain := _THOUSANDS.sub("", text).replace(",", ".")):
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
        return DAY_S * days + 60 * minutes + float(clock["seconds"])
    return None


def is_value(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def thousands_cure(text: str) -> str:
    """Words to add to a cure, if a thousands separator may be why `text` was not read."""
    is_grouped = re.search(r"(?<![\d.])[1-9]\d{0,2}[ ,]\d{3}(?!\d)", text)
    return ", and remove any thousands separators" if is_grouped else ""


def squashed(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())
