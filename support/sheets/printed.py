"""One line that a board printed, as a serial terminal saves it."""

import re
from typing import NamedTuple

from .cells import number

_CLOCK = r"(?P<clock>\d\d?:\d\d:\d\d)(?:[.,:](?P<fraction>\d+))?(?P<half> ?[AP]M)?"
_DATE = r"(?:\d{1,4}[./-]\d\d?[./-]\d{1,4},?[T ]|(?:[A-Z][a-z]{2} )+ ?\d\d? )?"
_MARKED_STAMPS = (
    re.compile(rf"\s*[\[(<][^\])>]{{0,30}}?{_CLOCK}[^\])>]{{0,12}}[\])>]:?\s*"),
    re.compile(rf"\s*{_DATE}{_CLOCK}(?:\s*(?:-*>+|→)|:(?=\s))\s*"),
)
_BARE_STAMP = re.compile(rf"\s*{_DATE}{_CLOCK}(?:[ \t]+|$)")
_FIELD = re.compile(
    r"""[\s>]*(?:(?P<label>[^\W\d][\w ()\[\]/.%°-]{0,40}?)\s*[:=]\s*)?
    (?P<value>[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?(label)[a-z_]+|nan))
    (?:\ ?(?P<unit>[a-zµμ%°]{1,4})(?!\w|\s*[:=]))?
    (?:\s*[,;|]\s*|\s+|$)""",
    re.IGNORECASE | re.VERBOSE,
)


class Printed(NamedTuple):
    """`text` is the line without the terminal's time `stamp`, which is empty if it has none.

    A stamp that `is_marked`, by brackets or an arrow, cannot be a plain first column. If the text is
    `label:value` or `label=value` pairs, it has `labels`, with any units, and their `values`.
    """

    stamp: str
    is_marked: bool
    text: str
    labels: list[str]
    values: list[str]


def printed(line: str) -> Printed:
    if ":" not in line and "=" not in line:
        return Printed("", False, line, [], [])
    marked = _MARKED_STAMPS[0].match(line) or _MARKED_STAMPS[1].match(line)
    stamp = ""
    if found := marked or _BARE_STAMP.match(line):
        stamp = f"{found['clock']}.{found['fraction'] or 0}{found['half'] or ''}"
        line = line[found.end() :]
    return Printed(stamp, marked is not None, line, *_pairs(line))


def _pairs(text: str) -> tuple[list[str], list[str]]:
    """Only the first values may lack a label: after one, `v:1,5` could have a decimal comma."""
    text = text.replace('"', "").strip("{} \t")  # a line of JSON is pairs too
    labels: list[str] = []
    values: list[str] = []
    at = 0
    while at < len(text):
        field = _FIELD.match(text, at)
        if not field or (not field["label"] and (any(labels) or field["unit"])):
            return [], []
        labels.append(f"{field['label']} ({field['unit']})" if field["unit"] else field["label"] or "")
        values.append(field["value"])
        at = field.end()
    if any(labels) and any(number(value) is not None for value in values):
        return labels, values
    return [], []
