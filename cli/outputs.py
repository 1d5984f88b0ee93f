"""The one way in which a command writes to `--out`. It must say which table its files are for."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import Design, InputError, Table, load_table
from nanorx.receiver.design.file import named_files
from nanorx.receiver.design.table_file import table_identity
from nanorx.support import outputs
from nanorx.support.manifest import digest, digest_of

from . import terminal

_SURVEYS = ("sweep", "paper")  # their outputs cover many tables, and go beside any
_SEARCHES = ("tune", "fit")  # their outputs are designs, which no design file can make again


@dataclass(frozen=True)
class OutputFolder:
    """The `path` to which `command` writes for `design`."""

    path: Path
    command: str
    force: bool
    design: Design | None

    def write(
        self, files: Mapping[str, str | bytes], table: Table | None, inputs: Iterable[Path | None] = ()
    ) -> list[Path]:
        """Write `files`, clear away the outputs for other tables, and say so.

        `table` is None for files that hold none. `inputs` are the paths, beside the design's, that were read.
        """
        subject = self._subject(table, inputs)
        if subject.identity is None:
            return outputs.write_outputs(self.path, files, command=self.command, force=self.force)
        outputs.write_outputs(
            self.path,
            {name: files[name] for name in self._without_own_table(files, subject)},
            command=self.command,
            force=self.force,
            subject=subject,
            tell=lambda changes: _tell(self.path, subject.noun, changes),
        )
        return [self.path / name for name in files]

    def require_writable(self, names: Iterable[str], table: Table | None) -> None:
        """Refuse before long work what `write` would refuse. `table` is None if it is yet to be found."""
        subject = self._subject(table, ()) if self.design else None
        if subject:
            names = self._without_own_table(names, subject)
        outputs.require_writable(self.path, names, command=self.command, force=self.force, subject=subject)

    def _without_own_table(self, names: Iterable[str], subject: outputs.Subject) -> list[str]:
        """A table that the design reads stays as it is, though another version may have written it."""
        own = set() if self.command in _SEARCHES else set(subject.current).intersection(subject.inputs)
        return [name for name in names if (self.path / name).resolve() not in own]

    def _subject(self, table: Table | None, inputs: Iterable[Path | None]) -> outputs.Subject:
        design = self.design
        if self.command in _SURVEYS:
            identity = _design_identity(design) if design else None
            return outputs.Subject("design", identity, shared_with=lambda other: other == self.command)
        read = {path.resolve() for path in inputs if path}
        named = {path.resolve(): named_files(path) for path in self.path.glob("*.toml")}
        if design:
            own = named_files(design.path, design.values)
            named[design.path.resolve()] = own | named_files(design.path)
            read |= {design.path.resolve(), *own}
        readers: dict[Path, list[Path]] = {}
        for reader, paths in named.items():
            for path in paths:
                readers.setdefault(path, []).append(reader)
        identity = table_identity(table) if table else None
        stored = self.path / "table.json"
        return outputs.Subject(
            "table",
            identity,
            shared_with=lambda other: other not in _SURVEYS,
            costly=_SEARCHES,
            inputs=read,
            readers=readers,
            current=[stored.resolve()] if identity and _stored_identity(stored) == identity else [],
        )


def _design_identity(design: Design) -> str:
    contents = sorted(digest_of(path) or "" for path in named_files(design.path, design.values))
    return digest(json.dumps([design.values, contents], sort_keys=True).encode())


def _stored_identity(path: Path) -> str | None:
    try:
        return table_identity(load_table(path)) if path.is_file() else None
    except InputError:
        return None


def _tell(out: Path, noun: str, changes: outputs.Changes) -> None:
    lines = []
    if changes.rewritten:
        lines.append(f"  rewrote {', '.join(changes.rewritten)}")
    for command in sorted(set(changes.removed.values())):
        names = [name for name, writer in changes.removed.items() if writer == command]
        lines.append(f"  removed {', '.join(names)}; `nanorx {command}` makes them again")
    lines += [f"  renamed {name} to {spare}" for name, spare in changes.renamed.items()]
    if changes.kept:
        lines.append(f"  kept {', '.join(changes.kept)}, which this run reads")
    if lines:
        terminal.note("\n".join([f"{out} held outputs that are not known to be for this {noun}:", *lines]))
