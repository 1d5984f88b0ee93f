"""MATLAB files up to version 7, and Octave's text. Version 7.3 is HDF5."""

import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from ..errors import InputError
from .arrays import MAX_VALUES, Stored, holds_numbers, is_aside, named_sheet, reporting_damage
from .body import Batches
from .sheet import Options, Sheet

_HEADER_BYTES = 128
_COMPRESSED = 15
NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint", "sparse")


def matlab_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    from scipy.io.matlab import varmats_from_mat, whosmat

    with reporting_damage(source, "save it again"):
        contents: dict[str, Stored | None] = {}
        structs = {}
        # SciPy cannot list a file with an object in it, so each variable is listed alone.
        for name, variable in varmats_from_mat(file):
            try:
                ((_, shape, kind),) = whosmat(variable)
            except TypeError:
                contents["a datetime, string, table or other object"] = None
                continue
            if name and kind != "char":  # the variable without a name holds the objects' insides
                is_numeric = kind.startswith(NUMERIC_CLASSES)
                contents[name] = Stored(shape, partial(_load, variable, name)) if is_numeric else None
            if kind == "struct":
                structs[name] = variable
        # Beside plain arrays, a struct holds settings.
        has_data = any(
            each and each.size > 1 and not is_aside(name, options) for name, each in contents.items()
        )
        if isinstance(options.sheet, str | list) or not has_data:
            for name, variable in structs.items():
                if _unpacked_bytes(variable) <= 8 * MAX_VALUES:
                    del contents[name]
                    contents.update(_fields(name, _load(variable, name)))
        return named_sheet(contents, source, options)


def _load(variable: IO[bytes], name: str) -> np.ndarray:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of the sparse type
        array = loadmat(variable)[name]
    return array.toarray() if issparse(array) else array


def _unpacked_bytes(variable: IO[bytes]) -> int:
    """A struct is loaded whole, so its size is taken from its tag first."""
    variable.seek(_HEADER_BYTES - 2)
    word = "<u4" if variable.read(2) == b"IM" else ">u4"
    tag = variable.read(8)
    if np.frombuffer(tag, word)[0] == _COMPRESSED:
        tag = zlib.decompressobj().decompress(variable.read(4096), 8)
    return int(np.frombuffer(tag, word)[1])


def _fields(path: str, value: object) -> Iterator[tuple[str, Stored | None]]:
    """The arrays in a struct, named as in HDF5's groups. A struct for each sample makes columns."""
    if not isinstance(value, np.ndarray) or (value.dtype.kind in "Oc" and value.size):
        yield path, None
    elif value.dtype.names:
        for name in value.dtype.names:
            parts = list(value[name].ravel())
            if len(parts) == 1:
                yield from _fields(f"{path}/{name}", parts[0])
            elif all(np.size(part) == 1 for part in parts):
                yield from _fields(f"{path}/{name}", np.array([np.ravel(part)[0] for part in parts]))
            else:
                for number, part in enumerate(parts, 1):
                    yield from _fields(f"{path}/{number}/{name}", part)
    elif holds_numbers(value.dtype):
        yield path, Stored(value.shape, lambda: value)


def is_octave_text(first_lines: list[str]) -> bool:
    return {"# name:", "# type:"} <= {line[:7] for line in first_lines[:4]}


def one_variable(batches: Batches, source: str) -> Batches:
    """Octave's text reads as plain rows, which would join a second variable to the first."""
    variables = 0
    for start, lines in batches:
        variables += sum(line.startswith("# name:") for line in lines)
        if variables > 1:
            raise InputError(
                f"{source} has several variables in Octave's text format; write it with `save -v7` instead"
            )
        yield start, lines
