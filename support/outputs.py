"""Writing files: atomically, never over the user's own, and never beside our outputs for something else."""

import itertools
import os
import re
import sys
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from .errors import InputError
from .manifest import MANIFEST, Record, digest, digest_of, manifest_text, read_manifest

# A file that waits to be renamed, with its writer's process number. Earlier releases left the number out.
_STAGED = re.compile(r"\.(?:nanorx-(\d{1,9})-)?[0-9a-f]{32}\.tmp")


@dataclass(frozen=True)
class Subject:
    """What a run's outputs describe. Outputs with another identity are stale, and may not stay beside them.

    Paths are resolved.
    """

    noun: str  # for messages: "another {noun}"
    identity: str | None  # None: not known yet, so that every earlier output counts as stale
    shared_with: Callable[[str], bool]  # whether a command's outputs describe this kind of thing
    costly: Collection[str] = ()  # commands whose outputs no other command may delete
    inputs: Collection[Path] = ()  # the files and folders that this run reads
    readers: Mapping[Path, Collection[Path]] = field(default_factory=dict)  # the files that name each file
    current: Collection[Path] = ()  # files whose contents show that they have this identity


@dataclass
class Changes:
    """What becomes of a folder's stale files."""

    rewritten: list[str] = field(default_factory=list)
    removed: dict[str, str] = field(default_factory=dict)  # the command that wrote each
    renamed: dict[str, str] = field(default_factory=dict)  # the new name of each
    kept: list[str] = field(default_factory=list)  # because this run reads them


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole."""
    _write_all({path: _as_bytes(content)})


def write_users_files(folder: Path, files: Mapping[Path, bytes], *, force: bool) -> None:
    """Write files that are then the user's, so no list of outputs has them. If one may not be, none is."""
    changed = {
        folder / name: data for name, data in files.items() if digest_of(folder / name) != digest(data)
    }
    for path in changed:
        _require_folder(path.parent)
        if path.is_dir():
            raise InputError(f"{path} is a folder; move it, or give another folder for the output")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists and differs; give another folder, or --force to replace it")
    _write_all(changed)


def write_outputs(
    folder: Path,
    files: Mapping[str, str | bytes],
    *,
    command: str,
    force: bool = False,
    subject: Subject | None = None,
    tell: Callable[[Changes], None] | None = None,
) -> list[Path]:
    """Write `files`, by relative name, into `folder`. If one may not be written, none is.

    Without `force`, a file is replaced only if nobody has changed it, and it is stale or the same `command`
    wrote it. Stale files go, and `tell` hears how.
    """
    contents = {name: _as_bytes(content) for name, content in files.items()}
    changed = {name: data for name, data in contents.items() if digest_of(folder / name) != digest(data)}
    records = read_manifest(folder)
    changes = _plan(folder, records, contents, changed, command, force, subject)

    listed = {name: old for name, old in records.items() if name not in changes.removed | changes.renamed}
    identity = subject.identity if subject else None
    for name, data in contents.items():
        old = records.get(name)
        if name in changed:
            # The manifest goes first and keeps the old hash too, so that a kill in between disowns no file.
            earlier = old.digest if old and old.command == command else None
            listed[name] = Record(command, digest(data), identity, earlier)
        elif old:
            listed[name] = Record(old.command, digest(data), identity)
    _remove_abandoned(folder)
    if changed or listed != records:
        written = {MANIFEST: _as_bytes(manifest_text(listed))} | changed
        _write_all({folder / name: data for name, data in written.items()}, lambda: _clear(folder, changes))
    if tell:
        tell(changes)
    return [folder / name for name in contents]


def require_writable(
    folder: Path, names: Iterable[str], *, command: str, force: bool = False, subject: Subject | None = None
) -> None:
    """Refuse now what `write_outputs` would refuse later. Call it before long work."""
    planned = list(names)
    _plan(folder, read_manifest(folder), planned, planned, command, force, subject)


def _plan(
    folder: Path,
    records: Mapping[str, Record],
    names: Collection[str],
    changed: Collection[str],
    command: str,
    force: bool,
    subject: Subject | None,
) -> Changes:
    """Decide what becomes of each file in the way, or refuse. `changed` are the `names` with new contents."""
    if changed:
        _require_folder(folder)
    stale = _stale(folder, records, subject) if subject else {}
    for name in changed:
        path = folder / name
        if path.is_dir():
            raise InputError(f"{path} is a folder; move it, or give another folder for the output")
        old = records.get(name)
        known_stale = name in stale and subject is not None and subject.identity is not None
        ours = old is not None and not old.edited and (old.command == command or known_stale)
        if os.path.lexists(path) and not ours and not force:
            raise InputError(
                f"{path} exists and is not an unchanged output of `nanorx {command}`; "
                "give another folder, or --force to replace it"
            )
    if subject is None:
        return Changes()
    kept = [name for name in stale if name not in names and _is_input(folder, name, subject)]
    going = {name: old for name, old in stale.items() if name in changed or name not in (*names, *kept)}
    return replace(_fates(folder, going, names, command, force, subject), kept=kept)


def _stale(folder: Path, records: Mapping[str, Record], subject: Subject) -> dict[str, Record]:
    current = {name for name in records if (folder / name).resolve() in subject.current}
    # Costly results are made as one set, so one file speaks for those that have no identity on record.
    vouched = {records[name].command for name in current}.intersection(subject.costly)

    def belongs(name: str, old: Record) -> bool:
        if name in current or not subject.shared_with(old.command):
            return True
        if old.identity is None:
            return old.command in vouched
        return old.identity == subject.identity

    return {name: old for name, old in sorted(records.items()) if not belongs(name, old)}


def _fates(
    folder: Path,
    going: Mapping[str, Record],
    names: Collection[str],
    command: str,
    force: bool,
    subject: Subject,
) -> Changes:
    """Only what can be made again is deleted. With `force` the rest is renamed."""
    changes = Changes()
    gone = {(folder / name).resolve() for name in (*going, *names)}
    for name, old in going.items():
        path = folder / name
        readers = sorted(set(subject.readers.get(path.resolve(), ())) - gone)
        another = "is for another" if old.identity and subject.identity else "may be for another"
        found = f"{path}, from `nanorx {old.command}`, {another} {subject.noun}"
        if readers and name not in names:
            raise InputError(f"{found}, and {readers[0].name} reads it; give another folder")
        if readers:
            worth = f"{readers[0].name} reads it"
        elif old.command != command and old.command in subject.costly:
            worth = "is that command's result"
        elif old.edited and name not in names:
            worth = "has been edited"
        else:
            worth = None

        if worth and not force:
            raise InputError(
                f"{found}, and {worth}; give another folder, or --force to set it aside as "
                f"{_spare_name(folder, name)}"
            )
        if worth:
            changes.renamed[name] = _spare_name(folder, name)
        elif name in names:
            changes.rewritten.append(name)
        else:
            changes.removed[name] = old.command
    return changes


def _is_input(folder: Path, name: str, subject: Subject) -> bool:
    """Whether the run reads the file, or a folder that holds it, from `folder` down."""
    return any((folder / place).resolve() in subject.inputs for place in (Path(name), *Path(name).parents))


def _spare_name(folder: Path, name: str) -> str:
    names = itertools.chain([f"{name}.old"], (f"{name}.old{number}" for number in itertools.count(2)))
    return next(each for each in names if not os.path.lexists(folder / each))


def _require_folder(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; give a folder for the output")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not writable; give another folder for the output")


def _clear(folder: Path, changes: Changes) -> None:
    """This can be repeated, as it is after Ctrl-C."""
    for name, spare in changes.renamed.items():
        if not os.path.lexists(folder / spare):
            (folder / name).rename(folder / spare)
    for name in changes.removed:
        (folder / name).unlink(missing_ok=True)
        for subfolder in Path(name).parents[:-1]:
            with suppress(OSError):  # it holds other files
                (folder / subfolder).rmdir()


def _write_all(contents: Mapping[Path, bytes], once_staged: Callable[[], None] | None = None) -> None:
    """Stage every file before replacing any, so that a full disk leaves no mixed set.

    Nor does Ctrl-C: once all are staged, it waits until all are in place.
    """
    staged: dict[Path, Path] = {}
    for folder in {path.parent for path in contents}:
        _remove_abandoned(folder)
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".nanorx-{os.getpid()}-{uuid.uuid4().hex}.tmp")
            with staged[path].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        interrupt = None
        while True:
            try:
                if once_staged:
                    once_staged()
                for path, temporary in staged.items():
                    if temporary.exists() or not interrupt:
                        temporary.replace(path)
                break
            except KeyboardInterrupt as pressed:
                interrupt = pressed
        if interrupt:
            raise interrupt
    except OSError as error:
        cure = "give another place for the output"
        if isinstance(error, PermissionError) and sys.platform == "win32":
            cure = f"close any program that has it open, or {cure}"
        raise InputError(f"cannot write {path}: {error.strerror}; {cure}") from None
    finally:
        for temporary in filter(os.path.lexists, staged.values()):
            temporary.unlink()


def _remove_abandoned(folder: Path) -> None:
    """Remove the files that a run had staged when it was killed."""
    for path in folder.glob(".*.tmp"):
        if found := _STAGED.fullmatch(path.name):
            import psutil

            abandoned = not psutil.pid_exists(int(found[1])) if found[1] else (folder / MANIFEST).exists()
            if abandoned:
                with suppress(OSError):  # it is another user's
                    path.unlink()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content
