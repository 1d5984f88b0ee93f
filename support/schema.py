"""What design files and table files share: strict keys, and short messages for what is wrong."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError
from .text import odd_character

_DEEPEST_LIST = 2  # a table's rows
_EXACT_FLOATS = 2**53  # from here on, a float may not be the whole number that was typed

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table of keys. Keys and names may have any letter case, and `4.0` is a whole number.

    Nothing else is coerced: `true` is no number, and neither is `"4"` or `nan`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, typed: Any) -> Any:
        if not isinstance(typed, dict):
            return typed
        values = lower_keys(typed)
        for key, field in cls.model_fields.items():
            if key in values:
                values[key] = _as_meant(values[key], _kinds(field.annotation))
        return values


SectionT = TypeVar("SectionT", bound=Section)


def validate(schema: type[SectionT], values: Mapping[str, Any], source: object) -> SectionT:
    """Check `values`, and report the first fault as `source: key: cause; cure`."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_describe(schema, fault)}") from None


def require_format(values: Mapping[str, Any], newest: int, source: object) -> None:
    """Refuse a later release's file before its unknown keys cause a misleading message."""
    version = values.get("format")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{source}: format {version} is newer than this nanorx reads ({newest}); upgrade nanorx"
        )


def lower_keys(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """A copy with its keys in lower case. Two spellings of one key are a `ValueError`."""
    lowered: dict[Any, Any] = {}
    for key, value in values.items():
        lower = key.lower() if isinstance(key, str) else key
        if lower in lowered:
            raise ValueError(f"{lower} stands twice, in different letter case; remove one")
        lowered[lower] = value
    return lowered


def _kinds(annotation: Any) -> set[Any]:
    """The types and literal values that an annotation allows, within unions and lists too."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    return set().union(*map(_kinds, get_args(annotation))) or {annotation}


def _as_meant(value: Any, kinds: set[Any], depth: int = 0) -> Any:
    if isinstance(value, list) and depth < _DEEPEST_LIST:
        return [_as_meant(item, kinds, depth + 1) for item in value]
    if isinstance(value, str) and value.strip().lower() in kinds:
        return value.strip().lower()
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_FLOATS
    if is_whole and float not in kinds and kinds & {int, Any, value}:
        return int(value)
    return value


def _describe(schema: type[Section], fault: Mapping[str, Any]) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}; {odd_character(key) or _suggest(schema, key)}"
    if fault["type"] == "missing":
        return f"{key} is missing; add it"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    if fault["type"] == "model_type":
        return f"{key} must be a section; write [{key}] with its keys below"
    found = repr(fault["input"])
    found = found if len(found) <= 40 else found[:40] + "…"
    if isinstance(fault["input"], str) and (cause := odd_character(fault["input"])):
        return f"{key} is {found}: {cause}"
    return f"{key} is {found}; {fault['msg'].replace('Input should', 'it should')}"


def _suggest(schema: type[Section], key: str) -> str:
    section, _, name = key.rpartition(".")
    known = [(parent, leaf) for parent, _, leaf in (each.rpartition(".") for each in _keys(schema))]

    def likeness(candidate: tuple[str, str]) -> float:
        ratio = difflib.SequenceMatcher(None, name, candidate[1]).ratio()
        return ratio + 0.1 * (candidate[0] == section)

    nearest = max(known, key=likeness)
    if likeness(nearest) >= 0.6:
        return f"did you mean {'.'.join(filter(None, nearest))}?"
    return f"the keys here are {', '.join(leaf for parent, leaf in known if parent == section)}"


def _keys(schema: type[Section]) -> Iterator[str]:
    for name, field in schema.model_fields.items():
        yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from (f"{name}.{key}" for key in _keys(kind))
