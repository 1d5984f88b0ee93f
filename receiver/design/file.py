"""Reading and writing design files."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from nanorx.golden import InputError, Measured
from nanorx.support.arguments import checked
from nanorx.support.csv_text import csv_text

from ..table import Table
from .design import Design, apply_changes, keys_of
from .provenance import provenance
from .table_file import table_json
from .taps_file import read_taps
from .toml_file import read_toml


@checked
def load_design(path: str | Path, changes: Mapping[str, Any] | None = None) -> Design:
    """Read a design file.

    Parameters:
        path: The TOML file.
        changes: Values to lay over the file's, by dotted key. `None` removes a key.

    >>> load_design("examples/design.toml", {"receiver.weight_bits": 3}).table.weights[0].tolist()
    [7, 6, 4, 3]
    """
    path = Path(path)
    return Design(apply_changes(read_toml(path), changes or {}), path)


def named_files(path: Path, values: Mapping[str, Any] | None = None) -> set[Path]:
    """The resolved table and taps that the design at `path` names, even if it has faults elsewhere.

    `values` take the place of the file's own.
    """
    if values is None:
        try:
            values = read_toml(path, warn=False) if path.is_file() else {}
        except InputError:
            return set()
    found = set()
    for section, key in (("receiver", "table"), ("channel", "taps")):
        keys = values.get(section)
        if isinstance(keys, dict) and isinstance(keys.get(key), str) and "\0" not in keys[key]:
            found.add((path.parent / keys[key]).resolve())
    return found


def parse_value(text: str) -> Any:
    """A value as it is typed on a command line: TOML, or else a bare string. Nothing at all is `None`."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        parsed = {}
    if len(parsed) == 1:
        return parsed["value"]
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    try:
        return float(text)  # such as .5, which TOML lacks
    except ValueError:
        return text.strip() or None


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn `section.key=value` strings into the `changes` of `load_design`."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write section.key=value, such as receiver.weight_bits=3")
        changes[key.strip()] = parse_value(text)
    return changes


@checked
def design_files(design: Design, table: Table, command: str, taps: Measured | None = None) -> dict[str, str]:
    """The files of a folder that stands alone: `design.toml`, `table.json` and any measured taps.

    Parameters:
        design: The new design is this one with the word lengths of `table`.
        table: Becomes its stored table.
        command: What made the table, for the comment at the top of `design.toml`.
        taps: Take the place of the design's own measured taps.

    >>> design = load_design("examples/design.toml")
    >>> sorted(design_files(design, design.table, "my_search.py"))
    ['design.toml', 'table.json']
    """
    changes = {"name": design.name, "receiver.table": "table.json"} | keys_of(table)
    if design.settings.channel and design.settings.channel.taps is not None:
        taps = taps or Measured(
            read_taps(design.path.parent / design.settings.channel.taps, design.settings.receiver.reads)
        )
        changes["channel.taps"] = "taps.csv"
    files = {"taps.csv": _taps_csv(taps)} if taps else {}
    values = design.with_values(changes).values
    header = "".join(f"# {line}\n" for line in provenance(table, design.name, command))
    return files | {
        "design.toml": f"{header}\n{tomli_w.dumps(values)}",
        "table.json": table_json(table, values),
    }


def _taps_csv(channel: Measured) -> str:
    return csv_text(
        [{f"read_{read}": tap for read, tap in enumerate(row)} for row in channel.response.tolist()]
    )
