"""Lines of text in any usual encoding, as they arrive and in bounded memory."""

import codecs
import io
import re
from collections.abc import Iterator

from ..errors import InputError
from ..text import encoding_of

MAX_LINE = 16 << 20
_CHUNK_BYTES = 1 << 20
_MOST_STRAY_BYTES = 1000  # a board sends some as it starts
_CONTROLS = "".join(map(chr, [*range(9), *range(14, 32), 127]))
_COLOURS = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")


def printable(line: str) -> str:
    """Without a terminal's escape codes, and control bytes at either end. One inside may be a lost digit."""
    return _COLOURS.sub("", line).strip(_CONTROLS)


def line_batches(
    stream: io.BufferedIOBase, source: str, is_from_port: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """The number of a line, and the whole lines from it on that the stream has ready.

    A port's bytes may be anything, and its last line is cut unless it has an end.
    """
    data = b""
    while not re.search(rb"[\r\n]", data) and len(data) <= MAX_LINE and (more := stream.read1(_CHUNK_BYTES)):
        data += more
    data = data.removeprefix(codecs.BOM_UTF8)
    whole_characters = data[: (data.rfind(b"\n") + 1) // 2 * 2] or data
    encoding = "utf-8" if is_from_port else encoding_of(whole_characters)
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    number, unfinished = 1, ""
    while True:
        text = decoder.decode(data, final=not data).replace("\ufeff", "")
        text = unfinished + line_ends.decode(text, final=not data)
        lines = text.split("\n")
        if len(lines[0]) > MAX_LINE:
            raise InputError(
                f"{source}, line {number}: longer than the limit of {MAX_LINE >> 20} MiB; "
                "put a value on each line"
            )
        unfinished = lines.pop() if data or is_from_port else ""
        if any(control in text for control in _CONTROLS):
            lines = list(map(printable, lines))
            if sum(map("".join(lines).count, _CONTROLS)) > _MOST_STRAY_BYTES and not is_from_port:
                raise InputError(
                    f"{source}: not text, nor .xlsx, NumPy, MATLAB or HDF5; save it as one of those"
                )
        if lines:
            yield number, lines
        if not data:
            return
        number += len(lines)
        data = stream.read1(_CHUNK_BYTES)
