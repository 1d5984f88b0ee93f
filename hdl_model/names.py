"""The names in a core's files. A prefix replaces `nanorx` in them, so that two cores fit in one project."""

import re
from collections.abc import Mapping

from nanorx.receiver import InputError
from nanorx.receiver.formats.names import require_prefix
from nanorx.support.templating import packaged

from .core import ARRAY_NUMBERS, TOP

OWN_PREFIX = "nanorx"


def _module_names(prefix: str) -> dict[str, str]:
    own = [TOP, *(name.removesuffix(".v") for name in packaged(__package__, "verilog", ".v"))]
    return {name: prefix + name.removeprefix(OWN_PREFIX) for name in own}


def _memory_names(prefix: str) -> dict[str, str]:
    return {f"{array}.mem": f"{prefix}_{array}.mem" for array in ARRAY_NUMBERS}


def _replaced(text: str, names: Mapping[str, str]) -> str:
    return re.sub(rf"\b(?:{'|'.join(map(re.escape, names))})\b", lambda name: names[name[0]], text)


def with_prefix(files: Mapping[str, str], prefix: str) -> dict[str, str]:
    """`files`, with `prefix` on their names, and on the modules and memory files that they name."""
    require_prefix(prefix)
    if prefix == OWN_PREFIX:
        return dict(files)
    modules = re.compile(rf"\b(?:{'|'.join(_module_names(prefix).values())})\b")
    for text in files.values():
        if taken := modules.search(text):
            raise InputError(f"the Verilog already has something called {taken[0]}; give another prefix")

    def renamed(text: str) -> str:
        text = re.sub(rf"(?<![^\W_]){OWN_PREFIX}(?=_|\.(?:v|sdc|core)\b)", prefix, text)
        return _replaced(text, _memory_names(prefix))

    return {renamed(name): renamed(text) for name, text in files.items()}


def without_prefix(files: Mapping[str, bytes], prefix: str) -> dict[str, bytes]:
    """The reverse, for the checkers. The names are swapped, so that a wrong one stays wrong."""
    if prefix == OWN_PREFIX:
        return dict(files)
    names = _module_names(prefix) | _memory_names(prefix)
    names |= {theirs: own for own, theirs in names.items()}
    return {
        _replaced(name, names): _replaced(data.decode("latin-1"), names).encode("latin-1")
        for name, data in files.items()
    }
