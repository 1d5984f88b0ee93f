"""What design files and table files share: strict keys, and short messages for what is wrong."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from nanorx.golden import InputError

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table of keys. Nothing is coerced: `true` is no number, and neither is `"4"` or `nan`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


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


def _describe(schema: type[Section], fault: Mapping[str, Any]) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}; {_suggest(schema, key)}"
    if fault["type"] == "missing":
        return f"{key} is missing; add it"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    if fault["type"] == "model_type":
        return f"{key} must be a section; write [{key}] with its keys below"
    found = repr(fault["input"])
    found = found if len(found) <= 40 else found[:40] + "…"
    return f"{key} is {found}; {fault['msg'].replace('Input should', 'it should')}"


def _suggest(schema: type[Section], key: str) -> str:
    section, _, name = key.rpartition(".")
    known = [(parent, leaf) for parent, _, leaf in (each.rpartition(".") for each in _keys(schema))]

    def likeness(candidate: tuple[str, str]) -> float:
        ratio = difflib.SequenceMatcher(None, name.lower(), candidate[1]).ratio()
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
