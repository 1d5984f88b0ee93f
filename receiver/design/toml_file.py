"""TOML as people type and save it."""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from nanorx.golden import InputError, InputWarning
from nanorx.support.schema import lower_keys
from nanorx.support.text import CODE_PAGE, odd_character, read_and_guess

_MAX_BYTES = 1 << 20
# The start of a line that TOML refuses, and what to do about it.
_CURES = (
    (r"```", "delete the lines of backticks"),
    (r'[^=]*=\s*"[^"]*\\', "write a path with / in place of \\"),
    (r"[^=]*=\s*(?!true|false)(?i:true|false)\b", "write true or false in lower case"),
    (r"[^=]*=\s*-?\d+,\d", "write a decimal point, or put a list in [ ]"),
    (r"[^=]*=\s*-?(\.\d|\d+\.(?!\d))", "write a digit on each side of the decimal point"),
    (r"[^=]*=\s*(?!true|false)[A-Za-z]", 'put text in quotes, such as "csk"'),
)


def read_toml(path: Path, warn: bool = True) -> dict[str, Any]:
    """The file's values, with the names of sections and keys in lower case."""
    text, guessed = read_and_guess(path, _MAX_BYTES)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; {_cure(text, str(error))}") from None
    try:
        values = {
            name: lower_keys(section) if isinstance(section, dict) else section
            for name, section in lower_keys(values).items()
        }
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if warn and guessed and not repr(values).isascii():  # a wrong guess in a comment does no harm
        warnings.warn(
            f"{path} is not UTF-8, and was read as {CODE_PAGE}; if a name looks wrong, save it as UTF-8",
            InputWarning,
            stacklevel=3,
        )
    return values


def _cure(text: str, message: str) -> str:
    # Before Python 3.14, only the message has the place.
    if place := re.search(r"at line (\d+), column (\d+)", message):
        line = text.split("\n")[int(place[1]) - 1]
        if cause := odd_character(line[int(place[2]) - 1 :].partition("#")[0]):
            return cause
        for start, cure in _CURES:
            if re.match(start, line):
                return cure
    return "correct it, or start from `nanorx init`"
