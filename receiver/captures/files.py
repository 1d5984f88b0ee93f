"""Several files as one recording, in which each starts a new run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from nanorx.golden import InputError
from nanorx.support.sheets.port import Port
from nanorx.support.wording import several

from .recording import Piece, Recording

Source = str | Path | Port
Paths = Source | Sequence[Source]


def listed(paths: Paths) -> list[Source]:
    files = [paths] if isinstance(paths, Source) else list(paths)
    if not files:
        raise InputError("no recording was given; name a file")
    if list(map(str, files)).count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    return files


def joined(
    first: Recording,
    others: list[Source],
    open_file: Callable[[Source], AbstractContextManager[Recording]],
) -> Recording:
    """Each of the `others` is open only while its pieces are read."""

    def files() -> Iterator[Recording]:
        yield first
        for path in others:
            with open_file(path) as file:
                _require_alike(first, file)
                yield file

    def pieces() -> Iterator[Piece]:
        runs = 0
        for number, file in enumerate(files()):
            origin = replace(file, pieces=())
            before = runs
            for piece in file.pieces:
                if file.sent is not None and piece.run:
                    raise InputError(f"{file.source} has several runs and one list of bits; give it alone")
                runs = before + piece.run + 1
                sent = piece.sent if file.sent is None else file.sent
                yield replace(piece, run=runs - 1, sent=sent, file=number, origin=origin)

    source = f"{first.source} and {several(len(others), 'more file')}"
    return replace(first, source=source, pieces=pieces(), sent=None, files=1 + len(others))


def _require_alike(first: Recording, other: Recording) -> None:
    def layout(file: Recording) -> tuple:
        return file.kind, file.by_type, file.is_resampled, file.is_plain_binary, file.is_one_column

    if first.kind != other.kind:
        raise InputError(
            f"{other.source} holds {other.kind}, and {first.source} {first.kind}; give files of one kind"
        )
    if layout(first) != layout(other):
        raise InputError(f"{other.source} has other columns or timing than {first.source}; give it alone")
