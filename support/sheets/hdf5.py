"""HDF5 files, of which MATLAB's version 7.3 is one kind. No link to another file is followed."""

from typing import IO, Any

import numpy as np

from .arrays import Stored, holds_numbers, named_sheet, reporting_damage
from .matlab import NUMERIC_CLASSES
from .sheet import Options, Sheet


def hdf5_sheet(file: IO[bytes], source: str, options: Options) -> Sheet:
    import h5py

    contents: dict[str, Stored | None] = {}

    def visit(name: str, link: Any) -> None:
        if name.startswith("#") or name.rpartition("/")[0] in contents:  # MATLAB's own bookkeeping
            return
        if not isinstance(link, h5py.HardLink):
            contents[name] = None
            return
        item = root[name]
        if "MATLAB_sparse" in item.attrs:
            contents[name] = _sparse(item)
        elif isinstance(item, h5py.Dataset) and not _is_label(item):
            contents[name] = _dense(item)

    with reporting_damage(source, "save it again"), h5py.File(file, "r") as root:
        root.visititems_links(visit)
        return named_sheet(contents, source, options)


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _is_label(dataset: Any) -> bool:
    """A single value, a line of text or nothing at all."""
    return not dataset.shape or _matlab_class(dataset) == "char" or "MATLAB_empty" in dataset.attrs


def _is_elsewhere(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _dense(dataset: Any) -> Stored | None:
    kind = _matlab_class(dataset)
    if not holds_numbers(dataset.dtype) or _is_elsewhere(dataset):
        return None
    if not kind:
        return Stored(dataset.shape, lambda: dataset[()], len(dataset.dtype.names or ()))
    if not kind.startswith(NUMERIC_CLASSES) or dataset.dtype.names:  # an object, or complex numbers
        return None
    return Stored(dataset.shape[::-1], lambda: dataset[()].T)  # MATLAB stores column by column


def _sparse(group: Any) -> Stored | None:
    """Compressed columns: `jc` has where each starts among the `data`, and `ir` their rows."""
    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    if any(_is_elsewhere(part) or part.size > shape[0] * shape[1] + 1 for part in group.values()):
        return None

    def load() -> np.ndarray:
        from scipy.sparse import csc_array

        if "data" not in group:
            return np.zeros(shape)
        matrix = csc_array((group["data"][()], group["ir"][()], group["jc"][()]), shape)
        matrix.check_format()
        return matrix.toarray()

    return Stored(shape, load)
