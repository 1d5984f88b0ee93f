"""Reading the small text files that people edit: design files and tables."""

import codecs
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
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def declared_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark at `start` declares."""
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with any byte-order mark dropped and every kind of line end made `\\n`."""
    return read_and_guess(path, max_bytes)[0]


def read_and_guess(path: Path, max_bytes: int) -> tuple[str, bool]:
    """`read_text`, and whether some line was not UTF-8 and so was taken to be in `CODE_PAGE`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB; is this the right file?")
    encoding = declared_encoding(data) or "utf-8"
    guessed = False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path}: damaged {encoding.upper()} text; save the file as UTF-8") from None
        text = "".join(map(_decode_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
        guessed = True
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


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


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(CODE_PAGE, "replace")
