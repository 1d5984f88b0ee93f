"""Whether the mark in `1.040` or `1,040` separates thousands or decimals."""

import itertools
import re
from collections.abc import Callable

from ..errors import InputError
from .sheet import Options

_OTHER = {".": ",", ",": "."}
_GROUPS = {mark: rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{_OTHER[mark]}]\d+)?$" for mark in _OTHER}
_GROUPED = {mark: re.compile(f"(?m)^{_GROUPS[mark]}") for mark in _OTHER}
_FRACTION = {mark: re.compile(rf"(?mi)^(?!{_GROUPS[mark]})[+-]?\d*[{mark}]\d+(e.*)?$") for mark in _OTHER}
_WHOLE = re.compile(r"(?m)^[+-]?[1-9]\d{1,2}$")
_MAY_BE_GROUPED = {mark: re.compile(rf"[{mark}]\d{{3}}(?![\deE])") for mark in _OTHER}


def thousands_marks(
    lines: list[str],
    split: Callable[[str], list[str]],
    decimals: set[str],
    delimiter: str | None,
    source: str,
    options: Options,
) -> dict[int, str]:
    """The columns that have a thousands separator, and which. One that cannot be told is refused.

    `decimals` gathers the marks that a fraction such as `0,25` has shown to be decimal ones.
    """
    text = "\n".join(lines)
    if delimiter == "," and '"' not in text:
        return {}
    if not any(_MAY_BE_GROUPED[mark].search(text) for mark in _OTHER if mark not in decimals):
        return {}
    rows = map(split, lines)
    columns = ["\n".join(map(str.strip, cells)) for cells in itertools.zip_longest(*rows, fillvalue="")]
    decimals.update(mark for mark in _OTHER if any(map(_FRACTION[mark].search, columns)))
    marks = {}
    for (at, column), mark in itertools.product(enumerate(columns), _OTHER):
        if mark in decimals or mark == options.decimal or not (grouped := _GROUPED[mark].findall(column)):
            continue
        is_mixed = bool(_WHOLE.search(column))  # as 945 and 1.040 are
        has_two_marks = any(each.count(".") + each.count(",") > 1 for each in grouped)
        is_foreign = mark == "," or (delimiter == ";" and len(columns) > 1)
        if options.decimal or has_two_marks or (is_mixed and decimals):
            marks[at] = mark
        elif is_mixed or decimals or (is_foreign and any(map(_WHOLE.search, columns))):
            cure = options.advice("decimal", _OTHER[mark], "if so,", "remove those")
            other = f"make that key {mark!r}" if options.setter else "give it a fourth digit"
            raise InputError(
                f"{source}: {grouped[0]} may have a thousands separator; {cure} (for a fraction, {other})"
            )
    return marks
