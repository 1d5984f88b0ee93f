"""Bytes as text, and the small text files that people edit: design files and tables."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from .errors import InputError

CODE_PAGE = "Windows-1252"
# By Unicode category: what word processors and web pages put in place of what was typed.
_CURES = {
    "Zs": "type a plain space",
    "Cf": "delete it",
    "Pi": 'type a plain "',
    "Pf": 'type a plain "',
    "Pd": "type a plain -",
}
# In order of preference. With more code pages, `µs` is taken for Big5. Latin-1 has the five bytes that
# Windows-1252 lacks, so any bytes fit one.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1"]
# Without its byte-order mark, UTF-16 is tried only where every other byte is NUL: much else fits as Chinese.
_UNMARKED_UTF_16 = re.compile(rb"(\0[^\0]){2,}|([^\0]\0){2,}")


def encoding_of(data: bytes) -> str:
    from charset_normalizer import from_bytes

    if _UNMARKED_UTF_16.fullmatch(data[:8]):
        return "utf_16_le" if data[0] else "utf_16_be"
    fits = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    return min((fit.encoding for fit in fits), key=_ENCODINGS.index)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with any byte-order mark dropped and every kind of line end made `\\n`."""
    return read_and_guess(path, max_bytes)[0]


def read_and_guess(path: Path, max_bytes: int) -> tuple[str, bool]:
    """`read_text`, and whether the file was taken to be in `CODE_PAGE`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB; is this the right file?")
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = encoding_of(data)
    text = data.decode(encoding, "replace")
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n"), not encoding.startswith("utf")


def odd_character(text: str) -> str | None:
    """The cause and cure, if `text` has a character that only looks like the one that was meant."""
    for character in text:
        if character.isascii():
            continue
        if cure := _CURES.get(unicodedata.category(character)):
            name = unicodedata.name(character, "invisible character").lower()
            return f"it has a {name} (U+{ord(character):04X}); {cure}"
        if character == "\N{MINUS SIGN}":
            return "it has a typeset minus sign (U+2212); type a plain -"
    return None
