"""From a file to symbols: the one way in for every command that takes a recording."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.support.errors import warn
from nanorx.support.sheets import Options
from nanorx.support.sheets.open import opened

from ..architecture import Architecture
from ..design import Design
from ..design.column_names import role
from .accord import accord_recording, is_accord
from .bits import read_bits
from .columns import sheet_recording
from .counted import Reads, arrival_reads, counted_reads
from .keys import warn_of_unused_keys
from .recording import Piece, Recording
from .totals import differenced
from .trace import trace_reads


@dataclass(frozen=True, eq=False)
class Capture:
    """`counts[symbol][read]` as `Receiver.decode` takes them.

    The receiver is reset before each of `run_starts`.

    `bits` has the sent bit of each symbol, or -1 where it is not known; it is None if none is.
    """

    counts: np.ndarray
    bits: np.ndarray | None
    run_starts: Integers

    def errors(self, decided: Bits, first: int = 0) -> tuple[int, int]:
        """The wrong decisions from symbol `first` on, and how many were compared."""
        if self.bits is None:
            return 0, 0
        known = self.bits[first:] >= 0
        return int(np.count_nonzero(known & (self.bits[first:] != decided[first:]))), int(known.sum())


def read_capture(path: str | Path, design: Design, bits: str | Path | None = None) -> Capture:
    """Read a recording as the design's `[capture]` section says, with the sent `bits` from another file."""
    return whole(stream_capture(path, design, bits))


def stream_capture(path: str | Path, design: Design, bits: str | Path | None = None) -> Iterator[Capture]:
    """`read_capture` in parts, each as soon as it has arrived. `-` is standard input."""
    sent = None if bits is None else read_bits(bits)
    with open_recording(path, design) as recording:
        yield from symbols_of(recording, design, sent)


@contextmanager
def open_recording(path: str | Path, design: Design, needs_bits: bool = False) -> Iterator[Recording]:
    settings = design.settings.capture
    options = Options(
        sheet=settings.sheet,
        skip_lines=settings.skip_lines,
        decimal=settings.decimal,
        period=settings.sample_period_s,
        widest_row=max(design.architecture.window + 3, 5),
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


def whole(parts: Iterable[Capture]) -> Capture:
    parts = list(parts)
    starts = np.cumsum([0, *(len(part.counts) for part in parts)])
    bits = np.concatenate(
        [np.full(len(part.counts), -1, np.int8) if part.bits is None else part.bits for part in parts]
    )
    run_starts = np.concatenate([start + part.run_starts for start, part in zip(starts, parts, strict=False)])
    return Capture(
        np.vstack([part.counts for part in parts]), bits if np.any(bits >= 0) else None, run_starts
    )


def symbols_of(
    recording: Recording, design: Design, sent: Bits | None, raw: bool = False
) -> Iterator[Capture]:
    """With `raw`, a trace's reads are mean readings, before any gain and rounding."""
    settings, symbols, clipped = design.settings.capture, 0, 0
    overruled = 0
    sent = recording.sent if sent is None else sent
    for _, group in itertools.groupby(recording.pieces, lambda piece: piece.run):
        rest = iter(group)
        first, in_run = next(rest), 0
        pieces = itertools.chain([first], rest)
        slots = (
            len(sent) + design.architecture.delay
            if sent is not None and not symbols and first.run == 0
            else 0
        )
        for values, bits in _rows(
            _reads(recording, pieces, design, slots, raw), design.architecture, recording
        ):
            if recording.kind == "trace" and settings.gain is not None and not raw:
                values = np.floor(settings.gain * (values - settings.offset) + 0.5)
                clipped += int(np.count_nonzero(values < 0))
                values = values.clip(0, 2.0**53)
            listed = (
                sent[symbols:] if sent is not None else None if first.sent is None else first.sent[in_run:]
            )
            if listed is not None:
                own = bits
                bits = np.pad(
                    listed[: len(values)].astype(np.int8),
                    (0, max(len(values) - len(listed), 0)),
                    constant_values=-1,
                )
                if own is not None:
                    overruled += int(np.count_nonzero((own >= 0) & (bits >= 0) & (own != bits)))
            yield Capture(
                values if raw else values.astype(np.int64), bits, np.zeros(int(not in_run), dtype=np.int64)
            )
            symbols, in_run = symbols + len(values), in_run + len(values)
        if first.sent is not None and sent is None:
            _compare_lengths(recording, in_run, len(first.sent))
    if not symbols:
        raise InputError(
            f"{recording.source} holds no whole symbol; check link.slot_s, receiver.reads and [capture]"
        )
    if sent is not None:
        _compare_lengths(recording, symbols, len(sent))
    if overruled:
        warn(
            f"{recording.source}: its bit column is ignored, "
            f"and differs from the sent bits in {overruled:,} slots"
        )
    if clipped:
        warn(f"{recording.source}: {clipped:,} reads are below capture.offset and count as 0")


def _compare_lengths(recording: Recording, symbols: int, bits: int) -> None:
    if symbols != bits:
        warn(
            f"{recording.source} has {symbols:,} symbols for {bits:,} sent bits; "
            f"the first {min(symbols, bits):,} are compared"
        )


def _reads(
    recording: Recording, pieces: Iterable[Piece], design: Design, slots: int, raw: bool
) -> Iterator[Reads]:
    if recording.kind == "arrivals":
        return arrival_reads(recording, pieces, design, slots)
    if recording.kind == "total":
        pieces = differenced(recording, pieces, design)
    if recording.is_resampled:
        summed = recording.kind == "total" or (design.settings.capture.gain is None and not raw)
        return trace_reads(recording, pieces, design, summed)
    return counted_reads(recording, pieces, design)


def _rows(
    stream: Iterable[Reads], sizes: Architecture, recording: Recording
) -> Iterator[tuple[Floats, np.ndarray | None]]:
    """One run's reads as a row for each symbol, with its bit.

    With a column for each molecule type, reads are in time. With one column, they are symbol by symbol.
    """
    step = sizes.reads if recording.by_type else sizes.window
    kept, symbols = Reads(np.empty((0, 1 + recording.by_type)), np.empty(0)), 0
    for values, bits in stream:
        values = np.vstack([kept.values, values])
        bits = None if bits is None else np.r_[kept.bits, bits]
        count = max((len(values) - sizes.window) // step + 1, 0)
        kept = Reads(values[count * step :], None if bits is None else bits[count * step :])
        if count:
            numbers = np.arange(count)[:, None]
            rows = values[numbers * step + np.arange(sizes.window), (symbols + numbers) % values.shape[1]]
            yield (
                rows,
                None
                if bits is None
                else _slot_bits(bits[: count * step].reshape(count, step), symbols, recording),
            )
            symbols += count
    if extra := len(kept.values) % step:
        warn(f"{recording.source}: dropped a last partial slot, with {extra} of {step} reads")


def _slot_bits(bits: Floats, first: int, recording: Recording) -> np.ndarray:
    if recording.is_resampled:  # a sample may straddle the edge of a slot, but not its middle
        chosen = bits[:, (bits.shape[1] - 1) // 2]
    else:
        chosen = np.fmax.reduce(bits, axis=1)
        for symbol in np.flatnonzero(np.fmin.reduce(bits, axis=1) < chosen)[:1]:
            raise InputError(
                f"{recording.source}: the sent bit changes inside slot {first + symbol}; "
                "check receiver.reads, or use --bits"
            )
    return np.nan_to_num(chosen, nan=-1).astype(np.int8)


def rereadable(recording: Recording) -> Recording:
    """The recording with all its pieces in memory."""
    return replace(recording, pieces=list(recording.pieces), live=False)
