"""The check of a public call's arguments against its type annotations."""

import inspect
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

CallableT = TypeVar("CallableT", bound=Callable[..., Any])

_IN_WORDS = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "a string",
    Path: "a path",
    NoneType: "None",
    np.ndarray: "an array of numbers, with rows of one length and no NaN",
    Mapping: "a dictionary with strings as keys",
    Callable: "a function",
}


class _WrongTypeError(Exception):
    """Its argument says what would be right."""


def checked(target: CallableT) -> CallableT:
    """Make a function, or a class's constructor, raise `InputError` for an argument of a wrong type, or NaN.

    A whole number of any type, such as `1e6`, arrives as an `int`, and an array as a numpy array.

    >>> @checked
    ... def twice(count: int) -> int:
    ...     return 2 * count
    >>> twice(1e3)
    2000
    """
    if inspect.isclass(target):
        target.__init__ = checked(target.__init__)  # type: ignore[method-assign]
        return cast(CallableT, target)
    names = list(inspect.signature(target).parameters)
    kinds = inspect.get_annotations(target)

    def argument(name: str, value: Any) -> Any:
        try:
            return _as_kind(value, kinds.get(name, Any))
        except _WrongTypeError as right:
            shown = reprlib.repr(value) if np.isscalar(value) or value is None else _named(type(value))
            raise InputError(f"{name} is {shown}; give {right}") from None

    @wraps(target)
    def call(*values: Any, **by_name: Any) -> Any:
        in_place = [*map(argument, names, values), *values[len(names) :]]
        return target(*in_place, **{name: argument(name, value) for name, value in by_name.items()})

    return cast(CallableT, call)


def is_count(value: Any) -> bool:
    """Whether `value` is a whole number from 0. It is for calls that are too frequent for `checked`."""
    try:
        return bool(value >= 0 and value == int(value))
    except (TypeError, ValueError, OverflowError):
        return False


def as_plain(value: Any) -> Any:
    """A copy of `value` in the types that a TOML file has: numpy's become Python's, and tuples lists."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_kind(value: Any, annotation: Any) -> Any:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind is Any or isinstance(kind, str):
        return value
    if kind in (Union, UnionType):
        return _as_one_of(value, parts)
    if kind is Literal:
        if not (isinstance(value, str) and value in parts):
            raise _WrongTypeError(" or ".join(map(repr, parts)))
        return value
    if kind in (int, float):
        return _as_number(value, kind)
    if kind is np.ndarray:
        return _as_array(value)
    if parts and issubclass(kind, Iterable) and not issubclass(kind, Mapping):
        _require_items(value, parts[0])
    elif not _is_instance(value, kind):
        raise _WrongTypeError(_IN_WORDS.get(kind) or _named(kind))
    return value


def _as_one_of(value: Any, choices: tuple[Any, ...]) -> Any:
    if set(get_args(ArrayLike)) <= set(choices):
        return None if value is None and NoneType in choices else _as_array(value)
    right = []
    for choice in choices:
        try:
            return _as_kind(value, choice)
        except _WrongTypeError as error:
            right.append(str(error))
    raise _WrongTypeError(", or ".join(right))


def _as_number(value: Any, kind: type) -> Any:
    number = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    is_number = isinstance(number, numbers.Real) and not isinstance(number, bool) and number == number
    if not is_number or (kind is int and (abs(number) == math.inf or number != int(number))):
        raise _WrongTypeError(_IN_WORDS[kind])
    return int(number) if kind is int else number


def _as_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise _WrongTypeError(_IN_WORDS[np.ndarray]) from None
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "f" and np.isnan(array).any()):
        raise _WrongTypeError(_IN_WORDS[np.ndarray])
    return array


def _require_items(value: Any, kind: Any) -> None:
    if isinstance(value, str | bytes) or not np.iterable(value):
        raise _WrongTypeError("a list")
    if isinstance(value, np.ndarray) and value.dtype.kind in "iu":
        value = value[:1]  # the others are alike
    try:
        for item in value if isinstance(value, Collection) else ():  # looking would use up an iterator
            _as_kind(int(item) if isinstance(item, bool | np.bool_) else item, kind)  # a list of bits
    except _WrongTypeError as right:
        raise _WrongTypeError(f"a list in which each item is {right}") from None


def _is_instance(value: Any, kind: type) -> bool:
    if kind is bool:
        return value is None or (isinstance(value, numbers.Integral | np.bool_) and value in (0, 1))
    if kind is Path:
        return isinstance(value, str | os.PathLike)
    if kind is Mapping:
        return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)
    return isinstance(value, kind)


def _named(kind: type) -> str:
    return f"{'an' if kind.__name__[0] in 'AEIOaeio' else 'a'} {kind.__name__}"
