"""`table.json`: a table with its word lengths and its origin."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Literal

from nanorx.golden import InputError
from nanorx.golden.link import Modulation
from nanorx.support.schema import Section, require_format, validate
from nanorx.support.text import odd_character, read_text

from ..architecture import Architecture, CounterOverflow
from ..table import Table
from .provenance import nanorx_version

FORMAT = 1
_MAX_BYTES = 64 << 20


class _TableFile(Section):
    format: Literal[1]
    nanorx_version: str | None = None
    design: dict[str, Any] | None = None
    reads: int | None = None
    memory_bits: int | None = None
    counter_bits: int | None = None
    weight_bits: int | None = None
    signed_weights: bool | None = None
    accumulator_bits: int | None = None
    counter_overflow: CounterOverflow | None = None
    modulation: Modulation | None = None
    delay: int | None = None
    weights: list[list[int]]
    thresholds: list[int]
    next_state: list[list[int]] | None = None


def table_json(table: Table, design: Mapping[str, Any] | None = None) -> str:
    """The text of `table.json`, with a line for each state. `design` is `Design.values`."""
    header = {
        "format": FORMAT,
        "nanorx_version": nanorx_version(),
        "design": design,
        **asdict(table.architecture),
        "accumulator_bits": table.architecture.accumulator.bits,
    }
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()]
    for name in ("weights", "thresholds", "next_state"):
        rows = ",\n    ".join(json.dumps(row) for row in getattr(table, name).tolist())
        entries.append(f'"{name}": [\n    {rows}\n  ]')
    return "{\n  " + ",\n  ".join(entries) + "\n}\n"


def table_identity(table: Table) -> str:
    """A hash that two tables share if they have the same words and word lengths."""
    sizes = asdict(table.architecture) | {"accumulator_bits": table.architecture.accumulator.bits}
    words = {array.name: array.rows for array in table.all_arrays}
    return hashlib.sha256(json.dumps(sizes | words, sort_keys=True).encode()).hexdigest()


def load_table(path: str | Path, **architecture: Any) -> Table:
    """Read a `table.json`. Keywords of `Architecture` take the place of the file's own."""
    return parse_table(read_text(Path(path), _MAX_BYTES), path, **architecture)


def parse_table(text: str, path: object, **architecture: Any) -> Table:
    """`load_table` for text. `path` is only for messages."""
    stored = validate(_TableFile, _parse_object(text, path), path)
    own = stored.model_dump(include={field.name for field in fields(Architecture)}, exclude_none=True)
    try:
        if not stored.weights:
            raise InputError("weights is empty; give a row for each state")
        delay = own.get("delay", architecture.get("delay", 0))
        shape = {
            "reads": len(stored.weights[0]) // (2 if delay == 1 else 1),
            "memory_bits": len(stored.weights).bit_length() - 1,
        }
        own = architecture | shape | own
        for key in ("modulation", "delay"):
            if key in architecture and own[key] != architecture[key]:
                raise InputError(
                    f"the table is for {key} = {own[key]!r}, not {architecture[key]!r}; use one value"
                )
        sizes = Architecture(**own)
        if sizes.accumulator == sizes.full_accumulator:
            # A width that was the default follows the other word lengths when they are replaced.
            sizes = replace(sizes, accumulator_bits=None)
        return Table(replace(sizes, **architecture), stored.weights, stored.thresholds, stored.next_state)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _cause(text: str, place: int) -> str | None:
    """What people add to JSON by hand, if that is what stands at `place`."""
    if text.startswith(("//", "/*", "#"), place):
        return "JSON has no comments; delete it"
    if text.startswith("```", place):
        return "delete the lines of backticks"
    if text.startswith(("]", "}"), place) and text[:place].rstrip().endswith(","):
        return "delete the comma before the bracket"
    return odd_character(text[place : place + 1])


def _parse_object(text: str, path: object) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values:
                raise ValueError(f"the key {key} stands twice")
            values[key] = value
        return values

    try:
        values = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        cause = _cause(text, error.pos) if isinstance(error, json.JSONDecodeError) else None
        cure = cause or "correct it, or write it with `nanorx lut`"
        raise InputError(f"{path}: not valid JSON: {error}; {cure}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: not a table file; write one with `nanorx lut`")
    require_format(values, FORMAT, path)
    return values
