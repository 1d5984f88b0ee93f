"""NumPy's `.npy` and `.npz`. Nothing in them is unpickled."""

import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from .arrays import Stored, array_sheet, holds_numbers, named_sheet, reporting_damage
from .sheet import Options, Sheet


def npy_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    cure = "save a plain array of numbers with numpy.save"
    try:
        _, dtype = _header(file)
        file.seek(0)
        name = getattr(file, "name", None)  # a file on disk is mapped, to keep memory low
        array = None if dtype.hasobject else np.load(name or file, "r" if name else None, allow_pickle=False)
    except (ValueError, EOFError, OSError, SyntaxError, MemoryError):
        raise InputError(f"{source} is damaged; {cure}") from None
    if array is None:
        raise InputError(f"{source} holds Python objects, which are never unpickled; {cure}")
    return array_sheet(array, source)


def is_npz(file: IO[bytes]) -> bool:
    try:
        return all(name.endswith(".npy") for name in zipfile.ZipFile(file).namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def npz_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    with reporting_damage(source, "save it again with numpy.savez"), zipfile.ZipFile(file) as archive:
        contents = {name.removesuffix(".npy"): _member(archive, name) for name in archive.namelist()}
        return named_sheet(contents, source, options)


def _member(archive: zipfile.ZipFile, name: str) -> Stored | None:
    """Only its header is read here, so that its size is known before it is unpacked."""
    with archive.open(name) as member:
        shape, dtype = _header(member)
    if not holds_numbers(dtype):
        return None
    return Stored(
        shape, lambda: npy.read_array(archive.open(name), allow_pickle=False), len(dtype.names or ())
    )


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype
