"""Array types, and the checks that every decoder makes on its input."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nanorx.support.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bits = NDArray[np.uint8]
RunStarts = Sequence[int] | Integers


def as_integers(values: ArrayLike, name: str) -> Integers:
    """Convert without loss. A plain cast would truncate 1.5 and wrap 2**63 in silence."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; make them equal") from None
    if array.dtype == np.int64:
        return array
    if array.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):
            converted = array.astype(np.int64)
        if np.array_equal(converted, array):
            return converted
    raise InputError(f"{name} must hold whole numbers of at most 63 bits")


def as_counts(counts: ArrayLike, window: int) -> Integers:
    """Check that `counts` has a row for each symbol and `window` whole, non-negative columns."""
    array = as_integers(counts, "counts")
    if array.size == 0 or (array.ndim == 1 and window == 1):
        array = array.reshape(-1, window)
    if array.ndim != 2 or array.shape[1] != window:
        raise InputError(f"counts has shape {array.shape}; give a row of {window} reads for each symbol")
    if array.size and array.min() < 0:
        raise InputError("counts holds a negative number; a count of molecules is 0 or more")
    return np.ascontiguousarray(array)


def reset_mask(run_starts: RunStarts, symbols: int) -> NDArray[np.bool_]:
    """True at each symbol before which the receiver is reset."""
    starts = as_integers(run_starts, "run_starts")
    if np.any((starts < 0) | (starts >= max(symbols, 1))):
        raise InputError(f"run_starts must be symbol numbers from 0 to {symbols - 1}")
    mask = np.zeros(symbols, dtype=np.bool_)
    mask[starts[starts < symbols]] = True
    return mask
