"""The blocks' constants as `table.json` holds them. Their keys are the fields of their own classes."""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, ClassVar, get_args, get_origin

from pydantic import create_model

from nanorx.support.arguments import as_plain
from nanorx.support.schema import Section


class _Stored(Section):
    constants: ClassVar[type]


@cache
def stored_form(constants: type) -> Any:
    """The section that has the fields of the dataclass `constants`, with lists for its tuples."""
    keys: dict[str, Any] = {
        field.name: (_stored_type(field.type), ... if field.default is MISSING else as_plain(field.default))
        for field in fields(constants)
    }
    section = create_model(constants.__name__, __base__=_Stored, **keys)
    section.constants = constants
    return section


def built(stored: Any) -> Any:
    """The constants that a `stored_form` holds. Any other value stays as it is."""
    if not isinstance(stored, _Stored):
        return stored
    return stored.constants(**{key: built(value) for key, value in stored})


def _stored_type(annotation: Any) -> Any:
    parts = get_args(annotation)
    if get_origin(annotation) is tuple:
        return list[_stored_type(parts[0])]  # type: ignore[misc]
    if NoneType in parts:
        return _stored_type(parts[0]) | None
    return (
        stored_form(annotation) if isinstance(annotation, type) and is_dataclass(annotation) else annotation
    )
