"""Reading the small text files that people edit: design files and tables."""

import codecs
from pathlib import Path

from nanorx.golden import InputError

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
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB; is this the right file?")
    try:
        text = data.decode(declared_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
