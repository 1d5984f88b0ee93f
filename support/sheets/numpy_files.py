"""NumPy's `.npy` and `.npz`. Nothing in them is unpickled."""

import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from .arrays import Stored, array_sheet, holds_numbers, named_sheet, reporting_damage
from .sheet import Options, Sheet


def npy_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    try:
        name = getattr(file, "name", None)  # a file on disk is mapped, to keep memory low
        array = np.load(name or file, mmap_mode="r" if name else None, allow_pickle=False)
    except (ValueError, EOFError, OSError, SyntaxError, MemoryError) as error:
        cause = "holds Python objects, which are never unpickled" if "bject" in str(error) else "is damaged"
        raise InputError(f"{source} {cause}; save a plain array of numbers with numpy.save") from None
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
        is_first_version = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            member
        )
    if not holds_numbers(dtype):
        return None
    return Stored(
        shape, lambda: npy.read_array(archive.open(name), allow_pickle=False), len(dtype.names or ())
    )
