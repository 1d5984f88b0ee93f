"""The reference of the Python API: a page for each package with an `__all__`, which mkdocstrings fills in."""

import functools
import importlib
import inspect
import pkgutil
import re
from typing import Any

from markdown_table import table

import nanorx

_FRONT_MATTER = "---\nsearch: {boost: 0.2}\n---"  # a search shows the pages that explain a word first
_METHODS = (property, functools.cached_property, classmethod, staticmethod)


@functools.cache
def packages() -> dict[str, dict[str, Any]]:
    """The public names of each package that has some, with `nanorx` itself first."""
    modules = [nanorx]
    for top in filter(inspect.ismodule, (getattr(nanorx, name) for name in dir(nanorx))):
        below = pkgutil.walk_packages(getattr(top, "__path__", []), f"{top.__name__}.")
        modules += [top, *(importlib.import_module(each.name) for each in below if each.ispkg)]
    found = {}
    for module in modules:
        values = {name: getattr(module, name) for name in getattr(module, "__all__", ()) if name[0] != "_"}
        if public := {name: value for name, value in values.items() if not inspect.ismodule(value)}:
            found[module.__name__] = public
    return found


def path_of(package: str) -> str:
    return f"reference/{package}.md"


def pages() -> dict[str, str]:
    """A name that several packages offer is described once, in the first. The others link to it."""
    homes: dict[int, str] = {}
    made = {}
    for package, public in packages().items():
        rows = []
        entries = []
        for name, value in public.items():
            path = f"{package}.{name}"
            home = homes.setdefault(id(value), path)
            rows.append((f"[`{name}`][{home}]", _summary(value)))
            if home == path:
                entries.append(f"::: {path}\n    options:\n      members: {_methods(value)}")
        heading = [_FRONT_MATTER, f"# {package}", _summary(importlib.import_module(package))]
        made[path_of(package)] = "\n\n".join([*heading, table(["name", "summary"], rows), *entries]) + "\n"
    return made


def _summary(value: Any) -> str:
    """The first sentence of its docstring."""
    if not (callable(value) or inspect.ismodule(value)):
        return "A constant."
    return re.split(r"(?<=\.)\s|\n\n", inspect.cleandoc(value.__doc__ or ""))[0]


def _methods(value: Any) -> list[str]:
    """With the properties. A class's fields are left out, since its parameters describe them."""
    members = vars(value).items() if inspect.isclass(value) else ()
    return [
        name
        for name, member in members
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, _METHODS))
    ]
