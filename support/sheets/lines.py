"""Lines of text in any usual encoding, as they arrive and in bounded memory."""

import codecs
import io
from collections.abc import Iterator

from ..errors import InputError
from ..text import declared_encoding

MAX_LINE = 16 << 20
_CHUNK_BYTES = 1 << 20


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Numbers are the same in every code page, so a wrong guess can only misspell a name."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("nanorx-windows", _as_windows_text)


def line_batches(stream: io.BufferedIOBase, source: str) -> Iterator[tuple[int, list[str]]]:
    """The number of a line, and the whole lines from it on that the stream has ready."""
    data = stream.read1(_CHUNK_BYTES)
    while 0 < len(data) < 4 and not data.endswith(b"\n") and (more := stream.read1(_CHUNK_BYTES)):
        data += more
    encoding = declared_encoding(data) or (
        "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8"
    )
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("nanorx-windows"), translate=True
    )
    number, unfinished = 1, ""
    while True:
        text = decoder.decode(data, final=not data)
        if "\0" in text:
            raise InputError(f"{source}: not text, nor .xlsx, NumPy, MATLAB or HDF5; save it as one of those")
        lines = (unfinished + text.replace("\x1a", "").replace("\ufeff", "")).split("\n")
        if len(lines[0]) > MAX_LINE:
            raise InputError(
                f"{source}, line {number}: longer than the limit of {MAX_LINE >> 20} MiB; "
                "put a value on each line"
            )
        unfinished = lines.pop() if data else ""
        if lines:
            yield number, lines
        if not data:
            return
        number += len(lines)
        data = stream.read1(_CHUNK_BYTES)
