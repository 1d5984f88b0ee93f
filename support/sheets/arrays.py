"""Sheets from arrays, of which a file may hold several by name."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..wording import shortened
from .sheet import Block, Options, Sheet

MAX_VALUES = 50_000_000
_VALUES_AT_ONCE = 1 << 19


class Stored(NamedTuple):
    """An array of numbers that is not loaded yet. One with named `fields` is a table of its own."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    fields: int = 0

    @property
    def size(self) -> int:
        return math.prod(self.shape) * max(self.fields, 1)

    @property
    def is_vector(self) -> bool:
        return not self.fields and self.size == max(self.shape)


Contents = Mapping[str, Stored | None]  # None is something that may hold data, but is no array of numbers


def holds_numbers(dtype: np.dtype) -> bool:
    fields = [dtype[name] for name in dtype.names or ()]
    return all(each.kind in "biuf" for each in fields or [dtype])


@contextmanager
def reporting_damage(source: str, cure: str) -> Iterator[None]:
    """The libraries have many error types for a damaged file."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{source} is damaged ({str(error)[:80]}); {cure}") from None


def named_sheet(contents: Contents, source: str, options: Options) -> Sheet:
    """The one array, or vectors of one length as columns. Single numbers are settings, not data."""
    arrays = {name: each for name, each in contents.items() if each is not None and each.size > 1}
    unread = [name for name, each in contents.items() if each is None]
    if not arrays:
        only = f", only {shortened(unread)}" if unread else ""
        raise InputError(f"{source} holds no plain array of numbers{only}; save the numbers as one")
    if unread and options.sheet is None:
        warn(f"{source}: ignored {shortened(unread)}, since only plain arrays of numbers are read")

    names = _chosen(arrays, source, options)
    aside = [name for name in arrays if is_aside(name, options) and name not in names]
    aside = [name for name in aside if _group(name) == _group(names[0])] or aside
    if len(aside) > 1:
        raise InputError(f"{source} has both {shortened(aside)}; keep or rename one")
    if sum(arrays[name].size for name in names + aside) > MAX_VALUES:
        raise InputError(f"{source}: over the limit of {MAX_VALUES:,} values; save it as .npy or CSV")

    if arrays[names[0]].is_vector:
        columns = [arrays[name].load().ravel() for name in names]
        sheet = _side_by_side(columns, list(map(_leaf, names)), source)
    else:
        sheet = array_sheet(arrays[names[0]].load(), source)
    if aside:
        sheet.bits = arrays[aside[0]].load().ravel().astype(float)
    sheet.options_used = {"sheet"}
    return sheet


def _chosen(arrays: dict[str, Stored], source: str, options: Options) -> list[str]:
    """`options.sheet` may name an array, its group or a list of arrays, or number an array from 1."""
    wanted = options.sheet
    names = [name for name in arrays if not is_aside(name, options)] or list(arrays)
    if isinstance(wanted, int):
        names = names[wanted - 1 : wanted]
    elif wanted is not None:
        paths = [str(each).strip("/") for each in ([wanted] if isinstance(wanted, str) else wanted)]
        paths = [
            path if path in arrays or path in map(_group, arrays) else path.replace(".", "/")
            for path in paths
        ]
        inside = [name for name in names if name.startswith(f"{paths[0]}/") and len(paths) == 1]
        directly_inside = [name for name in inside if [_group(name)] == paths]
        names = paths if all(path in arrays for path in paths) else directly_inside or inside
    alike = len({arrays[name].size for name in names}) == 1 and all(arrays[name].is_vector for name in names)
    if len(names) != 1 and not alike:
        cure = options.advice("sheet", "NAME", "choose one, or a list of vectors, with", "save only one")
        raise InputError(f"{source} has the arrays {shortened(list(arrays))}; {cure}")
    return names


def is_aside(name: str, options: Options) -> bool:
    return options.aside is not None and options.role(_leaf(name)) == options.aside


def _group(name: str) -> str:
    return name.rpartition("/")[0]


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def array_sheet(array: np.ndarray, source: str) -> Sheet:
    if array.dtype.names and array.ndim == 1:
        return _side_by_side([array[name] for name in array.dtype.names], list(array.dtype.names), source)
    return _side_by_side([array], None, source)


def _side_by_side(parts: list[np.ndarray], names: list[str] | None, source: str) -> Sheet:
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
