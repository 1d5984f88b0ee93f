"""Checks for the blocks' constants, which come from files as well as from the derivation."""

from typing import Any

from nanorx.golden import InputError
from nanorx.golden.arrays import as_integers

Row = tuple[int, ...]


def store(owner: object, name: str, dimensions: int, lowest: int, highest: int) -> None:
    """Check a field of a frozen dataclass, and keep it as whole numbers in tuples."""
    values = as_integers(getattr(owner, name), name)
    if values.ndim != dimensions:
        raise InputError(f"give {name} as {'[' * dimensions}whole number{']' * dimensions}")
    for value in values[(values < lowest) | (values > highest)][:1]:
        raise InputError(f"{name} holds {value}; give whole numbers from {lowest} to {highest}")
    object.__setattr__(owner, name, _tuples(values.tolist()))


def require_length(name: str, values: Row, length: int, each: str) -> None:
    if len(values) != length:
        raise InputError(f"{name} has {len(values)} entries; give {length}, one for each {each}")


def _tuples(values: Any) -> Any:
    return tuple(map(_tuples, values)) if isinstance(values, list) else values
