"""How a message names an argument: as Python does, or as the command line does while a command runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_IN_PYTHON = {
    "port": "Ports({name}={value!r})",
    "tie": "ties={{{name!r}: {value}}}",
    "ports": "Ports",
    "ties": "ties",
    "user": "user",
}
_spellings: ContextVar[Mapping[str, str]] = ContextVar("spellings", default=_IN_PYTHON)


def argument(key: str, name: str = "", value: str = "NAME") -> str:
    """`key` is an argument's name in Python, or `port` or `tie` for one of those with its `name`."""
    return _spellings.get().get(key, key).format(name=name, value=value)


@contextmanager
def spelled_as(spellings: Mapping[str, str]) -> Iterator[None]:
    token = _spellings.set(spellings)
    try:
        yield
    finally:
        _spellings.reset(token)
