"""From a file to symbols: the one way in for every command that takes a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import symbols_of
from nanorx.support.arguments import checked
from nanorx.support.errors import quiet
from nanorx.support.sheets import Options
from nanorx.support.sheets.open import opened

from ..design import Design
from ..design.column_names import role
from ..table.front_end import FRACTION_BITS
from .accord import accord_recording, is_accord
from .bits import line_lengths, read_bits
from .columns import sheet_recording
from .files import Paths, Source, joined, listed
from .inputs import as_trace
from .keys import warn_of_unused_keys
from .recording import Recording, reads_in_row, slots_ahead
from .rows import Capture, Ticks, looking_ahead, whole
from .sent import listed_packets
from .slots import slots_of
from .ticks import as_sampled, ticks_of, whole_runs


@checked
def read_capture(path: Paths, design: Design, bits: str | Path | None = None) -> Capture:
    """Read a recording as the design's `[capture]` section says. A receiver's `ticks` come with it.

    Parameters:
        path: The recording, or `-` for standard input, or a list of files that each start from a reset.
        design: Gives the slot, the reads, the number of levels and the look-ahead.
        bits: A file of the sent bits or level numbers, for each slot in turn. It overrules the recording's.
            With `wake`, it has the packets in order, without their preambles.

    >>> from nanorx.receiver import load_design
    >>> read_capture("examples/counts.csv", load_design("examples/design.toml")).counts.shape[1]
    4
    """
    sizes = design.architecture
    if not takes_ticks(design):
        return whole(stream_capture(path, design, bits))
    if design.wakes:
        runs = whole_runs(stream_ticks(path, design, bits))
        no_rows = np.empty((0, sizes.window), dtype=np.int64)
        return Capture(no_rows, None, np.empty(0, dtype=np.int64), sizes.levels, ticks=runs)
    sent = read_symbols(bits, design)
    with open_recording(path, design, bits=bits) as opened:
        recording = rereadable(_for_table(opened, design))
    runs = whole_runs(inputs_of(recording, design, sent))
    with quiet():  # each was given for the ticks
        return replace(whole(_windows_of(recording, design, sent)), ticks=runs)


@checked
def stream_capture(path: Paths, design: Design, bits: str | Path | None = None) -> Iterator[Capture]:
    """`read_capture` in parts, each as soon as it has arrived. `run_starts` count within a part.

    The parts have no `ticks`: those come from `stream_ticks`.

    Parameters:
        path, design, bits: As for `read_capture`.

    >>> from nanorx.receiver import load_design
    >>> next(stream_capture("examples/counts.csv", load_design("examples/design.toml"))).run_starts.tolist()
    [0]
    """
    sent = read_symbols(bits, design)
    if design.wakes:
        raise InputError(f"{design.path}: with tracking.wake, no clock cuts the slots; use stream_ticks")
    with open_recording(path, design, bits=bits) as recording:
        sampled = _for_table(recording, design) if takes_ticks(design) else recording
        yield from _windows_of(sampled, design, sent)


@checked
def stream_ticks(path: Paths, design: Design, bits: str | Path | None = None) -> Iterator[Ticks]:
    """A recording as a receiver with loops or a front end takes it, in parts, each as soon as it has arrived.

    Parameters:
        path, design, bits: As for `read_capture`. The design must have a loop or a front end.

    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/design.toml", {"tracking.gain": True})
    >>> next(stream_ticks("examples/counts.csv", design)).counts.shape
    (96, 1)
    """
    _require_ticks(design)
    sent = read_symbols(bits, design)
    if design.wakes and sent is not None:
        listed_packets(sent, design, bits)
    with open_recording(path, design, bits=bits) as recording:
        yield from inputs_of(recording, design, sent)


def takes_ticks(design: Design) -> bool:
    """Whether the receiver has loops or a front end. That needs no table, unless one is stored."""
    if design.adapts or design.settings.capture.sample_bits:
        return True
    is_stored = design.given_table is not None or design.settings.receiver.table is not None
    return is_stored and design.table.front_end is not None


def inputs_of(recording: Recording, design: Design, sent: Bits | None) -> Iterator[Ticks]:
    """The ticks of an open recording, as the design's table takes them."""
    table = design.table
    front_end = table.front_end
    sample = front_end.input(table.architecture) if front_end and table.sensor else None
    background = front_end.bias * table.ticks / 2**FRACTION_BITS if front_end and table.wake else 0.0
    return ticks_of(_for_table(recording, design), design, sent, table.ticks, sample, background)


def _for_table(recording: Recording, design: Design) -> Recording:
    _require_ticks(design)
    if design.table.sensor:
        return as_trace(recording, design, design.table.ticks)
    return as_sampled(recording, design, design.table.ticks)


def _require_ticks(design: Design) -> None:
    if not (design.table.loops or design.table.front_end):
        raise InputError(f"{design.path} has no loops, and so no ticks; set tracking.timing or tracking.gain")


def _windows_of(recording: Recording, design: Design, sent: Bits | None) -> Iterator[Capture]:
    slots = slots_of(recording, design, sent)
    ahead = slots_ahead(design.architecture)
    return looking_ahead(slots, ahead, recording.source) if ahead else slots


def read_symbols(path: str | Path | None, design: Design) -> Bits | None:
    """The level numbers that a file of sent bits stands for."""
    levels = design.architecture.levels
    return None if path is None else symbols_of(read_bits(path, levels), levels)


@contextmanager
def open_recording(
    path: Paths, design: Design, needs_bits: bool = False, bits: str | Path | None = None
) -> Iterator[Recording]:
    """One file, or several in turn. The file of `bits` may have a line for each."""
    first, *others = listed(path)
    with _open_file(first, design, needs_bits) as recording:
        if not others:
            yield recording
            return
        recording = joined(recording, others, lambda other: _open_file(other, design, needs_bits))
        lines = line_lengths(bits, design.architecture.levels) if bits and not design.wakes else []
        yield replace(recording, shares=tuple(lines)) if len(lines) == recording.files else recording


@contextmanager
def _open_file(path: Source, design: Design, needs_bits: bool) -> Iterator[Recording]:
    settings = design.settings.capture
    options = Options(
        sheet=settings.sheet,
        skip_lines=settings.skip_lines,
        decimal=settings.decimal,
        period=settings.sample_period_s,
        widest_row=max(reads_in_row(design.architecture) + 3, 5),
        role=role,
        setter="--set capture.",
        may_be_cut=design.wakes or settings.sample_bits is not None or settings.gain is not None,
    )
    with opened(path, options) as file:
        if is_accord(file.first_lines):
            recording = accord_recording(file.batches, file.source, design, needs_bits)
        else:
            sheet = file.as_sheet(replace(options, damage=file.damage))
            recording = sheet_recording(sheet, design, file.live, file.damage)
        warn_of_unused_keys(settings, recording)
        yield recording
        if file.damage:
            file.damage.tell(file.source)


def rereadable(recording: Recording) -> Recording:
    """The recording with all its pieces in memory."""
    return replace(recording, pieces=list(recording.pieces), live=False)
