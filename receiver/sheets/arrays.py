"""NumPy and MATLAB files. Nothing in them is unpickled."""

import math
from collections.abc import Iterator
from typing import IO

import numpy as np

from nanorx.golden import InputError

from .cells import role
from .sheet import Block, Options, Sheet

MAX_MATLAB_VALUES = 50_000_000
_VALUES_AT_ONCE = 1 << 19
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def numpy_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    try:
        name = getattr(file, "name", None)  # a file on disk is mapped, to keep memory low
        array = np.load(name or file, mmap_mode="r" if name else None, allow_pickle=False)
    except (ValueError, EOFError, OSError, SyntaxError, MemoryError) as error:
        cause = "holds Python objects, which are never unpickled" if "bject" in str(error) else "is damaged"
        raise InputError(f"{source} {cause}; save a plain array of numbers with numpy.save") from None
    if array.dtype.names and array.ndim == 1:
        return _sheet([array[name] for name in array.dtype.names], list(array.dtype.names), source)
    return _sheet([array], None, source)


def matlab_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    from scipy.io import loadmat, whosmat

    try:
        listed = whosmat(file)
        shapes = {
            name: shape
            for name, shape, kind in listed
            if kind.startswith(_NUMERIC_CLASSES) and math.prod(shape) > 1
        }
        bits = [name for name in shapes if role(name) == "bit" and len(shapes) > 1]
        names = [name for name in shapes if name not in bits and options.sheet in (None, name)]
        vectors = (
            all(min(shapes[name]) == 1 for name in names) and len({max(shapes[name]) for name in names}) == 1
        )
        if len(names) != 1 and not vectors:
            found = ", ".join(shapes) or "none (structs and cells are not read)"
            raise InputError(f"{source} has the arrays {found}; choose one with --set capture.sheet=NAME")
        if sum(math.prod(shapes[name]) for name in names + bits) > MAX_MATLAB_VALUES:
            raise InputError(
                f"{source}: over the limit of {MAX_MATLAB_VALUES:,} values; save it as .npy or CSV"
            )
        arrays = loadmat(file, variable_names=names + bits)
    except InputError:
        raise
    except Exception as error:  # SciPy has many error types for a damaged file
        cause = "in MATLAB's version 7.3 format" if isinstance(error, NotImplementedError) else "damaged"
        raise InputError(f"{source} is {cause}; save it again with save(…, '-v7')") from None
    sheet = _sheet(
        [arrays[name].ravel() if vectors else arrays[name] for name in names],
        names if vectors else None,
        source,
    )
    sheet.bits = arrays[bits[0]].ravel().astype(float) if bits else None
    return sheet


def _sheet(parts: list[np.ndarray], names: list[str] | None, source: str) -> Sheet:
    """`parts` stand side by side."""
    for part in parts:
        if part.dtype.kind not in "biuf" or part.ndim not in ((1,) if names else (1, 2)) or not part.size:
            raise InputError(
                f"{source} holds {part.dtype} values in the shape {part.shape}; "
                "give real numbers in one or two dimensions"
            )
    width = sum(part[0].size for part in parts)

    def blocks() -> Iterator[Block]:
        rows = max(_VALUES_AT_ONCE // width, 1)
        for start in range(0, len(parts[0]), rows):
            values = np.column_stack([part[start : start + rows] for part in parts]).astype(float)
            yield Block(values, start + 1 + np.arange(len(values)))

    return Sheet(source, names, width, blocks(), "row")
