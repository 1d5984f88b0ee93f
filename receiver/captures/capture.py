"""From a file to symbols: the one way in for every command that takes a recording."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from nanorx.golden import InputError, InputWarning
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import symbols_of
from nanorx.support.sheets import Options
from nanorx.support.sheets.open import opened

from ..design import Design
from ..design.column_names import role
from .accord import accord_recording, is_accord
from .bits import read_bits
from .columns import sheet_recording
from .keys import warn_of_unused_keys
from .recording import Recording, reads_in_row, slots_ahead
from .rows import Capture, Ticks, looking_ahead, whole
from .slots import slots_of
from .ticks import as_sampled, ticks_of, whole_runs


def read_capture(path: str | Path, design: Design, bits: str | Path | None = None) -> Capture:
    """Read a recording as the design's `[capture]` section says. With `[tracking]`, it has `ticks` too.

    Parameters:
        path: The recording, or `-` for standard input.
        design: Gives the slot, the reads, the number of levels and the look-ahead.
        bits: A file of the sent bits or level numbers, for each slot in turn. It overrules the recording's.

    >>> from nanorx.receiver import load_design
    >>> read_capture("examples/counts.csv", load_design("examples/design.toml")).counts.shape[1]
    4
    """
    if not design.tracks:
        return whole(stream_capture(path, design, bits))
    sent = read_symbols(bits, design)
    with open_recording(path, design) as opened:
        recording = rereadable(as_sampled(opened, design, _ticks(design)))
    runs = whole_runs(ticks_of(recording, design, sent, _ticks(design)))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # each was given for the ticks
        return replace(whole(_windows_of(recording, design, sent)), ticks=runs)


def stream_capture(path: str | Path, design: Design, bits: str | Path | None = None) -> Iterator[Capture]:
    """`read_capture` in parts, each as soon as it has arrived. `run_starts` count within a part.

    The parts have no `ticks`: those come from `stream_ticks`.

    Parameters:
        path, design, bits: As for `read_capture`.

    >>> from nanorx.receiver import load_design
    >>> next(stream_capture("examples/counts.csv", load_design("examples/design.toml"))).run_starts.tolist()
    [0]
    """
    sent = read_symbols(bits, design)
    with open_recording(path, design) as recording:
        sampled = as_sampled(recording, design, _ticks(design)) if design.tracks else recording
        yield from _windows_of(sampled, design, sent)


def stream_ticks(path: str | Path, design: Design, bits: str | Path | None = None) -> Iterator[Ticks]:
    """A recording as a tracking receiver takes it, in parts, each as soon as it has arrived.

    Parameters:
        path, design, bits: As for `read_capture`. The design must have a tracking loop.

    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/design.toml", {"tracking.gain": True})
    >>> next(stream_ticks("examples/counts.csv", design)).counts.shape
    (96, 1)
    """
    ticks = _ticks(design)
    sent = read_symbols(bits, design)
    with open_recording(path, design) as recording:
        yield from ticks_of(as_sampled(recording, design, ticks), design, sent, ticks)


def _ticks(design: Design) -> int:
    if design.table.loops is None:
        raise InputError(f"{design.path} has no loops, and so no ticks; set tracking.timing or tracking.gain")
    return design.table.loops.ticks(design.architecture)


def _windows_of(recording: Recording, design: Design, sent: Bits | None) -> Iterator[Capture]:
    slots = slots_of(recording, design, sent)
    ahead = slots_ahead(design.architecture)
    return looking_ahead(slots, ahead, recording.source) if ahead else slots


def read_symbols(path: str | Path | None, design: Design) -> Bits | None:
    """The level numbers that a file of sent bits stands for."""
    levels = design.architecture.levels
    return None if path is None else symbols_of(read_bits(path, levels), levels)


@contextmanager
def open_recording(path: str | Path, design: Design, needs_bits: bool = False) -> Iterator[Recording]:
    settings = design.settings.capture
    options = Options(
        sheet=settings.sheet,
        skip_lines=settings.skip_lines,
        decimal=settings.decimal,
        period=settings.sample_period_s,
        widest_row=max(reads_in_row(design.architecture) + 3, 5),
        role=role,
        setter="--set capture.",
    )
    with opened(path, options) as file:
        if is_accord(file.first_lines):
            recording = accord_recording(file.batches, file.source, design, needs_bits)
        else:
            recording = sheet_recording(file.as_sheet(options), design, file.live)
        warn_of_unused_keys(settings, recording)
        yield recording


def rereadable(recording: Recording) -> Recording:
    """The recording with all its pieces in memory."""
    return replace(recording, pieces=list(recording.pieces), live=False)
