"""The list that an output folder keeps of what was written there."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

# For each file: the command, the file's hash, its identity, and the hash of the file that it replaced.
MANIFEST = ".nanorx-outputs.json"
_IDENTITY = "identity:"


@dataclass(frozen=True)
class Record:
    """A listed file as it is found. `identity` is None where the list does not tell."""

    command: str
    digest: str
    identity: str | None
    earlier_digest: str | None = None
    edited: bool = False


def read_manifest(folder: Path) -> dict[str, Record]:
    """The records of the files that are still there. A damaged entry makes its file the user's."""
    try:
        entries = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not isinstance(entries, dict):
        return {}
    records = {}
    for name, entry in entries.items():
        whole = isinstance(entry, list) and len(entry) > 1 and all(isinstance(word, str) for word in entry)
        if whole and _lies_within(folder, name) and (found := digest_of(folder / name)):
            records[name] = _record(entry, found)
    return records


def manifest_text(records: Mapping[str, Record]) -> str:
    entries = {}
    for name, record in records.items():
        entries[name] = [record.command, record.digest]
        if record.identity:
            entries[name].append(_IDENTITY + record.identity)
        if record.earlier_digest:
            entries[name].append(record.earlier_digest)
    return json.dumps(entries, indent=1, sort_keys=True) + "\n"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest_of(path: Path) -> str | None:
    try:
        return digest(path.read_bytes()) if path.is_file() else None
    except OSError:
        return None


def _record(entry: list[str], found: str) -> Record:
    command, latest, *rest = entry
    if found in rest and found != latest:  # a run was killed before it replaced this file
        return Record(command, found, None)
    identity = next((word.removeprefix(_IDENTITY) for word in rest if word.startswith(_IDENTITY)), None)
    return Record(command, latest, identity, edited=found != latest)


def _lies_within(folder: Path, name: str) -> bool:
    try:
        return (folder / name).parent.resolve().is_relative_to(folder.resolve())
    except (OSError, ValueError, RuntimeError):
        return False
