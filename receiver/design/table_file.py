"""`table.json`: a table with its word lengths and its origin."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.link import Modulation
from nanorx.golden.symbols import LEVEL_COUNTS
from nanorx.support.arguments import checked
from nanorx.support.schema import Section, require_format, validate
from nanorx.support.text import odd_character, read_text

from ..blocks import blocks_of
from ..table import Table
from ..table.architecture import Architecture, CounterOverflow
from ..table.front_end import FrontEnd
from ..table.loops import Loops
from ..table.tail import Tail
from .provenance import nanorx_version
from .stored import built, stored_form

FORMAT = 3
_FORMAT_2_KEYS = ("levels", "zones", "symbols")
_MAX_BYTES = 64 << 20

_StoredTail: Any = stored_form(Tail)
_StoredLoops: Any = stored_form(Loops)
_StoredFrontEnd: Any = stored_form(FrontEnd)


class _TableFile(Section):
    format: Literal[1, 2, 3]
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
    levels: int | None = None
    zones: int | None = None
    weights: list[list[int]]
    thresholds: list[int]
    next_state: list[list[int]] | None = None
    symbols: list[list[int]] | None = None
    tail: _StoredTail | None = None
    loops: _StoredLoops | None = None
    front_end: _StoredFrontEnd | None = None


class _TableFileWithRows(_TableFile):
    thresholds: list[list[int]]  # type: ignore[assignment]


def table_format(table: Table) -> int:
    """The oldest format that can hold `table`'s words, as `table.json` and as an image."""
    sizes = table.architecture
    return 2 if sizes.zones > 2 or sizes.looks_ahead or table.stores_symbols else 1


def stored_sizes(table: Table) -> dict[str, Any]:
    """The architecture's keys, as a file of the table's format has them."""
    sizes = asdict(table.architecture) | {"accumulator_bits": table.architecture.accumulator.bits}
    return _in_format(sizes, table)


def _stored_blocks(table: Table) -> dict[str, Any]:
    def given(parts: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: part for name, part in parts if part is not None}

    blocks = {"tail": table.tail, "loops": table.loops, "front_end": table.front_end}
    return {key: asdict(constants, dict_factory=given) for key, constants in blocks.items() if constants}


def _stored_words(table: Table) -> dict[str, Any]:
    words = {array.name: array.values.tolist() for array in table.all_arrays}
    if table_format(table) > 1:
        words["thresholds"] = table.threshold_rows.tolist()
    return _in_format(words, table)


def _in_format(values: dict[str, Any], table: Table) -> dict[str, Any]:
    unknown = _FORMAT_2_KEYS if table_format(table) == 1 else ()
    return {key: value for key, value in values.items() if key not in unknown}


def table_json(table: Table, design: Mapping[str, Any] | None = None) -> str:
    """The text of `table.json`, with a line for each state. `design` is `Design.values`."""
    header = {
        "format": max(table_format(table), *(block.format for block in blocks_of(table))),
        "nanorx_version": nanorx_version(),
        "design": design,
        **stored_sizes(table),
    }
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()]
    for name, words in _stored_words(table).items():
        rows = ",\n    ".join(json.dumps(row) for row in words)
        entries.append(f'"{name}": [\n    {rows}\n  ]')
    for name, parts in _stored_blocks(table).items():
        lines = ",\n    ".join(f'"{key}": {json.dumps(part)}' for key, part in parts.items())
        entries.append(f'"{name}": {{\n    {lines}\n  }}')
    return "{\n  " + ",\n  ".join(entries) + "\n}\n"


def table_identity(table: Table) -> str:
    """A hash that two tables share if they have the same words, word lengths and blocks."""
    return hashlib.sha256(
        json.dumps(
            stored_sizes(table) | _stored_words(table) | _stored_blocks(table), sort_keys=True
        ).encode()
    ).hexdigest()


@checked
def load_table(path: str | Path, **architecture: Any) -> Table:
    """Read a `table.json` of any format.

    Parameters:
        path: The file.
        architecture: Keywords of `Architecture`, which take the place of the file's own.

    >>> load_table("examples/map/outer_inner.json", counter_bits=10).thresholds.tolist()
    [[15, 83, 133], [51, 83, 116]]
    """
    return parse_table(read_text(Path(path), _MAX_BYTES), path, **architecture)


def parse_table(text: str, path: object, **architecture: Any) -> Table:
    """`load_table` for text. `path` is only for messages."""
    values = _parse_object(text, path)
    thresholds = values.get("thresholds")
    has_rows = isinstance(thresholds, list) and any(isinstance(row, list) for row in thresholds[:1])
    stored = validate(_TableFileWithRows if has_rows else _TableFile, values, path)
    own = stored.model_dump(include={field.name for field in fields(Architecture)}, exclude_none=True)
    try:
        if not stored.weights:
            raise InputError("weights is empty; give a row for each state")
        delay = own.get("delay", architecture.get("delay", 0))
        shape = {
            "reads": len(stored.weights[0]) // (1 + max(delay, 0)),
            "memory_bits": len(stored.weights).bit_length() - 1,
            "zones": np.size(stored.thresholds[:1]) + 1,
        }
        if stored.format == 1:
            shape["levels"] = 2
        own = architecture | shape | own
        own.setdefault("levels", _levels_in(stored, own["zones"]))
        for key in ("modulation", "delay", "levels", "zones"):
            if key in architecture and own[key] != architecture[key]:
                raise InputError(
                    f"the table is for {key} = {own[key]!r}, not {architecture[key]!r}; use one value"
                )
        sizes = Architecture(**own)
        if sizes.accumulator == sizes.full_accumulator:
            # A width that was the default follows the other word lengths when they are replaced.
            sizes = replace(sizes, accumulator_bits=None)
        sizes = replace(sizes, **architecture)
        words = (stored.weights, stored.thresholds, stored.next_state, stored.symbols)
        return Table(sizes, *words, built(stored.loops), built(stored.front_end), built(stored.tail))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _levels_in(stored: _TableFile, zones: int) -> int:
    """For a file that does not say: the fewest levels that have all of its symbols."""
    highest = (
        max((symbol for row in stored.symbols for symbol in row), default=0) if stored.symbols else zones - 1
    )
    return next((levels for levels in LEVEL_COUNTS if highest < levels), LEVEL_COUNTS[-1])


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
