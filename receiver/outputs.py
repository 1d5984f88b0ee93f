"""Writing files: atomically, and never over a file that is the user's own."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from nanorx.golden import InputError

# Records which command wrote each file of a folder, and its hash.
MANIFEST = ".nanorx-outputs.json"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole."""
    _write_all({path: _as_bytes(content)})


def write_outputs(
    folder: Path, files: Mapping[str, str | bytes], *, command: str, force: bool = False
) -> list[Path]:
    """Write `files`, by relative name, into `folder`. If one may not be written, none is.

    Without `force`, a file is replaced only if the same `command` wrote it and nobody has changed it since.
    """
    contents = {name: _as_bytes(content) for name, content in files.items()}
    changed = {name: data for name, data in contents.items() if _digest_of(folder / name) != _digest(data)}
    require_writable(folder, changed, command=command, force=force)
    if changed:
        manifest = _read_manifest(folder)
        for name, data in changed.items():
            # The manifest goes first and keeps the old hash too, so that a kill in between disowns no file.
            old = [_digest_of(folder / name)] if _is_ours(manifest, folder, name, command) else []
            manifest[name] = [command, _digest(data), *filter(None, old)]
        listed = {MANIFEST: _as_bytes(json.dumps(manifest, indent=1, sort_keys=True) + "\n")}
        _write_all({folder / name: data for name, data in (listed | changed).items()})
    return [folder / name for name in contents]


def require_writable(folder: Path, names: Iterable[str], *, command: str, force: bool = False) -> None:
    """Refuse now what `write_outputs` would refuse later. Call it before long work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; give a folder for the output")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not writable; give another folder for the output")
    manifest = _read_manifest(folder)
    for name in names:
        path = folder / name
        if path.is_dir():
            raise InputError(f"{path} is a folder; move it, or give another folder for the output")
        if not force and os.path.lexists(path) and not _is_ours(manifest, folder, name, command):
            raise InputError(
                f"{path} exists and is not an unchanged output of `nanorx {command}`; "
                "give another folder, or --force to replace it"
            )


def _is_ours(manifest: Mapping[str, list[str]], folder: Path, name: str, command: str) -> bool:
    entry = manifest.get(name)
    return isinstance(entry, list) and entry[:1] == [command] and _digest_of(folder / name) in entry[1:]


def _write_all(contents: Mapping[Path, bytes]) -> None:
    """Stage every file before replacing any, so that a full disk leaves no mixed set."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.tmp")
            with staged[path].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; give another place for the output"
        ) from None
    finally:
        for temporary in filter(os.path.lexists, staged.values()):
            temporary.unlink()


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _digest_of(path: Path) -> str | None:
    try:
        return _digest(path.read_bytes()) if path.is_file() else None
    except OSError:
        return None
