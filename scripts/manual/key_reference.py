"""The reference of the design file's keys, from the classes that check them.

A key's description is the string below it in its class. pydantic could read those too, but would then do so
at the start of every command.
"""

import ast
import inspect
import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

from markdown_table import table

from nanorx.receiver.design.sections import Settings
from nanorx.support.schema import Section

_TYPES = {"boolean": "`true` or `false`", "integer": "integer", "number": "number", "string": "text"}
_HEADER = ["key", "values", "default", "meaning"]


class Key(NamedTuple):
    name: str
    values: str
    default: str
    meaning: str
    section: type[Section] | None


def page() -> str:
    top = list(keys_of(Settings))
    blocks = [
        "# Design keys",
        "This page lists every key of a design file. [The design file](../design-file.md) explains how to"
        " write one, and [the glossary](../glossary.md) has the terms.",
        "## At the top of the file",
        _table([key for key in top if not key.section]),
    ]
    for key in top:
        if key.section:
            blocks += [f"## `[{key.name}]`", key.meaning, _table(list(keys_of(key.section)))]
    return "\n\n".join(blocks) + "\n"


def keys_of(section: type[Section]) -> Iterator[Key]:
    schemas = section.model_json_schema()["properties"]
    meanings = _descriptions(section)
    for name, field in section.model_fields.items():
        meaning = meanings.get(name, "")
        kinds = (field.annotation, *get_args(field.annotation))
        if inner := [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Section)]:
            yield Key(name, "", "", meaning, inner[0])
        else:
            default = "required" if field.is_required() else _as_typed(field.default)
            yield Key(name, _values(schemas[name]), default, meaning, None)


def _table(keys: list[Key]) -> str:
    return table(_HEADER, ((f"`{key.name}`", key.values, key.default, key.meaning) for key in keys))


def _descriptions(section: type[Section]) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(section)).body
    found = {}
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


def _as_typed(value: object) -> str:
    return "unset" if value is None else f"`{json.dumps(value)}`"


def _values(schema: Mapping[str, Any]) -> str:
    """A JSON schema in words."""
    if "anyOf" in schema:
        return "; or ".join(_values(each) for each in schema["anyOf"] if each.get("type") != "null")
    if "const" in schema:
        return _as_typed(schema["const"])
    if "enum" in schema:
        *others, last = map(_as_typed, schema["enum"])
        return f"{', '.join(others)} or {last}"
    if schema["type"] == "array":
        return f"list, each a {_values(schema['items'])}" if "items" in schema else "list"
    return ", ".join(filter(None, [_TYPES[schema["type"]], _limits(schema)]))


def _limits(schema: Mapping[str, Any]) -> str:
    over, least, most = (_number(schema.get(key)) for key in ("exclusiveMinimum", "minimum", "maximum"))
    if least:
        return f"{least} to {most}" if most else f"{least} or more"
    return " and ".join(filter(None, [over and f"over {over}", most and f"up to {most}"]))


def _number(value: float | None) -> str:
    if value is None:
        return ""
    if 0 < value < 0.01 and (1 / value).is_integer() and int(1 / value).bit_count() == 1:
        return f"1/{1 / value:.0f}"
    if value == int(value) and value < 1e6:
        return f"{value:,.0f}"
    return f"{value:g}".replace("e+", "e").replace("e0", "e").replace("e-0", "e-")
