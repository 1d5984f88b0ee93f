"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import warnings
from functools import partial
from typing import IO

import numpy as np

from .arrays import Stored, named_sheet, reporting_damage
from .sheet import Options, Sheet

NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint", "sparse")


def matlab_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    from scipy.io.matlab import varmats_from_mat, whosmat

    with reporting_damage(source, "save it again"):
        contents: dict[str, Stored | None] = {}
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
        return named_sheet(contents, source, options)


def _load(variable: IO[bytes], name: str) -> np.ndarray:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of the sparse type
        array = loadmat(variable)[name]
    return array.toarray() if issparse(array) else array
