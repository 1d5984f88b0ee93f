"""Telling what kind of file this is from its first bytes."""

import io
import itertools
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..errors import InputError
from .boards import from_clean_start
from .body import Batches
from .damage import Damage
from .delimited import text_sheet
from .hdf5 import hdf5_sheet
from .labview import is_labview, labview_sheet
from .lines import line_batches
from .matlab import is_octave_text, matlab_sheet, one_variable
from .numpy_files import is_npz, npy_sheet, npz_sheet
from .port import PORT_MARK, Port
from .scopes import scope_sheet
from .sheet import Options, Sheet
from .workbook import workbook_sheet


def _zipped_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    return (npz_sheet if is_npz(file) else workbook_sheet)(file, source, options)


_BINARY = {
    b"PK\x03\x04": _zipped_sheet,
    b"\x93NUMPY": npy_sheet,
    b"MATLAB 5": matlab_sheet,
    b"MATLAB 7": hdf5_sheet,
    b"\x89HDF": hdf5_sheet,
}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    **{
        bytes([0x80, version]): "a pickle, which is never loaded; save the numbers with numpy.save"
        for version in range(2, 6)
    },
}
_MAX_PIPED_BYTES = 256 << 20
_SIGNATURE_LINES = 3  # of a header, which show what wrote it


class Opened(NamedTuple):
    """Either `sheet`, or for text its `batches` of lines, of which `first_lines` are the first.

    `damage` counts the lines that a live source skips.
    """

    source: str
    sheet: Sheet | None
    batches: Batches
    first_lines: list[str]
    live: bool
    damage: Damage | None = None

    def as_sheet(self, options: Options) -> Sheet:
        if is_labview(self.first_lines):
            sheet = labview_sheet(self.batches, self.source, options)
        else:
            sheet = (
                self.sheet
                or scope_sheet(self.first_lines, self.batches, self.source, options)
                or text_sheet(self.batches, self.source, options)
            )
        sheet.stand_up(options.widest_row)
        if sheet.names and len(sheet.names) != sheet.width:
            sheet.names = None
        return sheet


@contextmanager
def opened(path: str | Path | Port, options: Options) -> Iterator[Opened]:
    """`-` is standard input. A port's record is read as the port was."""
    with ExitStack() as stack:
        source, file = _bytes_of(path, stack)
        file = file if hasattr(file, "peek") else io.BufferedReader(file)
        start = file.peek(len(PORT_MARK))
        damage = path.damage if isinstance(path, Port) else Damage()
        if start.startswith(PORT_MARK.strip()):
            lines = line_batches(file, source, is_from_port=True)
            yield Opened(source, None, from_clean_start(lines, options), [], live=True, damage=damage)
            return
        for mark, reason in _REFUSED.items():
            if start.startswith(mark):
                raise InputError(f"{source} is {reason}")
        for mark, reader in _BINARY.items():
            if start.startswith(mark):
                if str(path) == "-" or _is_stream(file):
                    file = io.BytesIO(file.read(_MAX_PIPED_BYTES + 1))
                    if len(file.getbuffer()) > _MAX_PIPED_BYTES:
                        raise InputError(
                            f"{source}: over the limit of {_MAX_PIPED_BYTES >> 20} MiB; give it as a file"
                        )
                yield Opened(source, reader(file, source, options), iter(()), [], live=False)
                return
        batches = line_batches(file, source)
        first = next(batches, (1, []))
        while 0 < len(first[1]) < _SIGNATURE_LINES and not re.match(r"\W*\d", first[1][-1]):
            if not (more := next(batches, None)):
                break
            first[1].extend(more[1])
        batches = itertools.chain([first], batches)
        if is_octave_text(first[1]):
            batches = one_variable(batches, source)
        live = _is_stream(file)
        yield Opened(source, None, batches, first[1], live, damage if live else None)


def _bytes_of(path: str | Path | Port, stack: ExitStack) -> tuple[str, Any]:
    if isinstance(path, Port):
        return path.name, path
    if str(path) == "-":
        return "standard input", sys.stdin.buffer
    try:
        return str(path), stack.enter_context(Path(path).open("rb"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def _is_stream(file: IO[bytes]) -> bool:
    """Whether it is a pipe, a terminal or a serial port. On Windows these claim to be seekable."""
    try:
        return not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except io.UnsupportedOperation:  # it is held in memory
        return not file.seekable()


@contextmanager
def open_sheet(path: str | Path, options: Options) -> Iterator[Sheet]:
    with opened(path, options) as file:
        yield file.as_sheet(options)
