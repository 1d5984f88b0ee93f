"""A recording cut by a fixed clock, into a row for each slot."""

from collections.abc import Iterable, Iterator

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.support.errors import warn

from ..design import Design
from ..table.architecture import Architecture
from .counted import Reads, arrival_reads, counted_reads
from .recording import Piece, Recording, reads_in_row, slots_ahead
from .rows import Capture, known_bits
from .totals import differenced
from .trace import trace_reads


def slots_of(recording: Recording, design: Design, sent: Bits | None, raw: bool = False) -> Iterator[Capture]:
    """A row for each slot, before any look-ahead joins them. `sent` has level numbers.

    With `raw`, a trace's reads are mean readings, before any gain and rounding.
    """
    settings = design.settings.capture
    sizes = design.architecture
    slots = runs = clipped = overruled = 0
    listed = recording.sent if sent is None else sent
    sent = listed
    file = before = 0
    for own_file, first, pieces in recording.runs():
        sent = recording.share_of(first, listed)
        if recording.shares and first.file != file:
            file, before = first.file, slots
        in_run = 0
        runs += 1
        least_slots = 0
        if sent is not None and slots == before and (recording.shares or recording.files == 1):
            least_slots = len(sent) + sizes.delay - slots_ahead(sizes)
        reads = cut(own_file, pieces, design, least_slots, sizes.reads, raw)
        width = reads_in_row(sizes)
        step = sizes.reads if recording.by_type else width
        for rows, symbols in slot_rows(reads, own_file, width, step):
            turns = (in_run + np.arange(len(rows))) % rows.shape[2]
            values = rows[np.arange(len(rows)), :, turns]  # of the type whose turn it is
            if recording.kind == "trace" and settings.gain is not None and not raw:
                values = np.floor(settings.gain * (values - settings.offset) + 0.5)
                clipped += int(np.count_nonzero(values < 0))
                values = values.clip(0, 2.0**53)
            if first.sent is not None and (sent is None or recording.is_plain_binary):
                symbols = _padded(first.sent[in_run:], len(values))
            if sent is not None:
                own = symbols
                symbols = _padded(sent[slots - before :], len(values))
                if own is not None:
                    overruled += int(np.count_nonzero((own >= 0) & (symbols >= 0) & (own != symbols)))
            yield Capture(
                values if raw else values.astype(np.int64),
                None if symbols is None else known_bits(symbols, sizes.levels),
                np.zeros(int(not in_run), dtype=np.int64),
                sizes.levels,
                recording.is_plain_binary,
            )
            slots += len(values)
            in_run += len(values)
        if first.sent is not None and sent is None:
            _compare_lengths(own_file, sizes, in_run, len(first.sent))
    if not slots:
        raise no_whole_symbol(recording)
    if listed is not None:
        _compare_lengths(recording, sizes, slots, len(listed), runs)
    if overruled:
        _warn_of_overruled(recording, overruled)
    if clipped:
        warn(f"{recording.source}: {clipped:,} reads are below capture.offset and count as 0")


def no_whole_symbol(recording: Recording) -> InputError:
    return InputError(
        f"{recording.source} holds no whole symbol; check link.slot_s, receiver.reads and [capture]"
    )


def _padded(symbols: Bits, length: int) -> np.ndarray:
    known = symbols[:length].astype(np.int8)
    return np.pad(known, (0, length - len(known)), constant_values=-1)


def _warn_of_overruled(recording: Recording, slots: int) -> None:
    if recording.is_plain_binary:
        warn(
            f"{recording.source}: its own levels are ignored, and differ from the sent bits in {slots:,} "
            "slots; --bits is Gray-coded and AcCoRD's bits are not, so drop --bits"
        )
    else:
        warn(
            f"{recording.source}: its bit column is ignored, "
            f"and differs from the sent bits in {slots:,} slots"
        )


def _compare_lengths(recording: Recording, sizes: Architecture, slots: int, sent: int, runs: int = 1) -> None:
    """The last slots may be there only to be looked ahead to."""
    ahead = slots_ahead(sizes)
    if ahead and runs > 1 and sent == slots - ahead * runs:
        raise InputError(
            f"{recording.source} has {slots:,} slots in {runs:,} runs for {sent:,} sent symbols; "
            f"list a symbol for every slot, even the last {ahead} of each run, which are not decided"
        )
    if not sent <= slots <= sent + ahead:
        things = "bits" if sizes.levels == 2 else f"symbols of {sizes.bits_per_symbol} bits"
        compared = f"the first {min(slots, sent):,} are compared"
        if recording.shares:
            compared = "each file is compared with its own line of them"
        elif recording.files > 1:
            compared += ", so if a file has spare slots, give the bits with a line for each file"
        warn(f"{recording.source} has {slots:,} symbols for {sent:,} sent {things}; {compared}")


def cut(
    recording: Recording, pieces: Iterable[Piece], design: Design, slots: int, cuts: int, raw: bool = False
) -> Iterator[Reads]:
    """One run in `cuts` parts of each slot, unless it is already cut into reads. Arrivals fill `slots`."""
    if recording.kind == "arrivals":
        return arrival_reads(recording, pieces, design, slots, cuts)
    if recording.kind == "total":
        pieces = differenced(recording, pieces, design)
    if recording.is_resampled:
        summed = recording.kind != "trace" or (design.settings.capture.gain is None and not raw)
        return trace_reads(recording, pieces, design, summed, cuts)
    return counted_reads(recording, pieces, design)


def slot_rows(
    stream: Iterable[Reads], recording: Recording, width: int, step: int
) -> Iterator[tuple[Floats, np.ndarray | None]]:
    """One run as `[slot][read][column]`, with `width` reads from each `step`, and the sent symbols.

    With a column for each molecule type, reads are in time. With one column, they are row by row.
    """
    kept = Reads(np.empty((0, 2 if recording.by_type else 1)), np.empty(0))
    done = 0
    for values, sent in stream:
        values = np.vstack([kept.values, values])
        sent = None if sent is None else np.r_[kept.symbols, sent]
        count = max((len(values) - width) // step + 1, 0)
        kept = Reads(values[count * step :], None if sent is None else sent[count * step :])
        if count:
            if sent is not None:
                sent = _slot_symbols(sent[: count * step].reshape(count, step), done, recording)
            yield values[np.arange(count)[:, None] * step + np.arange(width)], sent
            done += count
    if extra := len(kept.values) % step:
        warn(f"{recording.source}: dropped a last partial slot, with {extra} of {step} reads")


def _slot_symbols(sent: Floats, first: int, recording: Recording) -> np.ndarray:
    if recording.is_resampled:  # a sample may straddle the edge of a slot, but not its middle
        chosen = sent[:, (sent.shape[1] - 1) // 2]
    else:
        chosen = np.fmax.reduce(sent, axis=1)
        for symbol in np.flatnonzero(np.fmin.reduce(sent, axis=1) < chosen)[:1]:
            raise InputError(
                f"{recording.source}: the sent bit changes inside slot {first + symbol}; "
                "check receiver.reads, or use --bits"
            )
    return np.nan_to_num(chosen, nan=-1).astype(np.int8)
