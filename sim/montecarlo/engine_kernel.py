"""Sending, sampling, decoding and error counting, in blocks that stay in the processor's cache."""

import math

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.decoder_kernel import decode_rows as decode_golden
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.receiver.fast.decoder_kernel import decode_rows as decode_fixed
from nanorx.support.jit import inlined, kernel

from .decoders import CONVENTIONAL, FIXED, GENIE, GOLDEN, Decoders
from .sampler import SamplerTables
from .sampler_kernel import draw, scratch_for
from .source import BYTE_BITS, Source
from .source_kernel import fill_history, send, take_back
from .statistics import BATCH

_BLOCK_READS = 2048
_Count = np.uint16  # holds the bits of a block, and a vector holds many of it
EVENTS = 4
_DISAGREEMENTS, _DIFFERING_BITS, _COUNTER_OVERFLOWS, _ACCUMULATOR_OVERFLOWS = range(EVENTS)


@kernel
def simulate_chunk(
    source: Source,
    sampler: SamplerTables,
    decoders: Decoders,
    runs: Integers,
    warm_up: int,
    forced_every: int,
    rng: np.random.Generator,
) -> tuple[Integers, Integers]:
    """Send `runs` of symbols of one molecule type, each to a reset receiver.

    With `warm_up`, a run has random earlier symbols and that many uncounted ones; without, an empty channel.
    With `forced_every`, one symbol in that many arrives as a neighbouring level. Returns the wrong bits as
    `errors[decoder][batch]`, and the `EVENTS`.
    """
    ahead = source.ahead
    window = decoders.own.shape[1]
    reads = window // (1 + ahead)
    group = BYTE_BITS // source.bits_per_symbol
    block = BYTE_BITS * max(_BLOCK_READS // (BYTE_BITS * reads), 1)  # in symbols, and a whole number of bytes
    ages, patterns, _ = source.added.shape
    history = np.zeros(ages + block // group, dtype=np.uint8)
    # These three start with the last `ahead` slots of the block before, whose windows were not whole yet.
    symbols = np.zeros(ahead + block + BYTE_BITS, dtype=np.uint8)
    means = np.zeros((ahead + block) * reads, source.added.dtype)
    counts = np.zeros((ahead + block) * reads, np.int64)
    new_symbols = symbols[ahead:]
    new_means = means[ahead * reads :]
    new_counts = counts[ahead * reads :]
    # A row for each symbol. Rows that overlap must be copied.
    mean_rows = np.zeros((block, window), means.dtype) if ahead else means.reshape(block, window)
    count_rows = np.zeros((block, window), np.int64) if ahead else counts.reshape(block, window)
    scratch = scratch_for(block * reads)
    states = np.zeros((len(decoders.chosen), 1), dtype=np.int64)
    tails = np.zeros((1, MAX_REGISTERS), np.int64)
    golden_tails = np.zeros((1, MAX_REGISTERS))
    no_resets = np.zeros(block, dtype=np.bool_)
    errors = np.zeros((len(decoders.chosen), runs.sum() // BATCH + 1), np.int64)
    events = np.zeros(EVENTS, np.int64)

    counted = 0
    for run in runs:
        states[:] = 0
        tails[:] = 0
        golden_tails[:] = 0
        earlier_bytes = fill_history(history, ages, patterns, warm_up > 0, rng)
        for start in range(0, warm_up + run + ahead, block):
            slots = min(block, warm_up + run + ahead - start)
            size = (slots + group - 1) // group
            send(source, history, new_symbols, new_means, size, earlier_bytes + start // group, rng)
            if ahead and source.packet_symbols:
                end = ahead + source.packet_symbols - start
                take_back(decoders.own, symbols, means, reads, end, ahead, ahead + slots)

            first = max(ahead - start, 0)
            sent = symbols[first:slots]
            rows = count_rows[: len(sent)]
            skipped = min(max(warm_up + ahead - start - first, 0), len(sent))
            if forced_every and not ahead:
                _force_errors(decoders.own, sent, mean_rows, -start % forced_every, forced_every)
            draw(new_means[: slots * reads], new_counts, sampler, scratch, rng)
            if ahead:
                _copy_windows(means[first * reads :], reads, mean_rows[: len(sent)])
                _copy_windows(counts[first * reads :], reads, rows)
                if forced_every:  # in the row's own copy, so that its neighbours see the true counts
                    _force_errors(decoders.own, sent, rows, -start % forced_every, forced_every)

            first_decided = sent
            for number, kind in enumerate(decoders.chosen):
                state = states[number]
                if kind == FIXED:
                    decided, overflows = decode_fixed(
                        decoders.table, decoders.can_saturate, rows, no_resets, state, tails, None
                    )
                    events[_COUNTER_OVERFLOWS] += _ones(overflows[0, skipped:])
                    events[_ACCUMULATOR_OVERFLOWS] += _ones(overflows[1, skipped:])
                elif kind in (GOLDEN, CONVENTIONAL):
                    table = decoders.golden if kind == GOLDEN else decoders.conventional
                    decided = decode_golden(table, rows, no_resets, state, golden_tails)
                else:
                    decided = np.empty(len(rows), np.uint8)
                    if kind == GENIE:
                        _decode_genie(decoders.own, decoders.signals, rows, mean_rows, sent, decided)
                    else:
                        _decode_quantised(decoders, rows, mean_rows, sent, decided)
                _count_errors(decided, sent, skipped, counted, errors[number])
                if number == 0:
                    first_decided = decided
                elif number == 1:
                    _count_disagreements(decided[skipped:], first_decided[skipped:], events)
            counted += len(sent) - skipped

            for i in range(ahead):
                symbols[i] = symbols[slots + i]
            for i in range(ahead * reads):
                means[i] = means[slots * reads + i]
                counts[i] = counts[slots * reads + i]
    return errors, events


@inlined
def _copy_windows(values: np.ndarray, reads: int, rows: np.ndarray) -> None:
    """Each of `rows` starts `reads` values after the one before."""
    for row in range(len(rows)):
        for read in range(rows.shape[1]):
            rows[row, read] = values[np.uint64(row * reads + read)]


@inlined
def _force_errors(own: Floats, sent: Bits, rows: np.ndarray, first: int, every: int) -> None:
    """Let some symbols arrive as a neighbouring level."""
    for place in range(first, len(sent), every):
        symbol = sent[place]
        for read in range(rows.shape[1]):
            rows[place, read] = max(rows[place, read] + own[symbol ^ 1, read] - own[symbol, read], 0)


@inlined
def _decode_genie(
    own: Floats, signals: Floats, counts: Integers, means: Floats, sent: Bits, decided: Bits
) -> None:
    """The likeliest level, told the interference in each read."""
    for place in range(len(counts)):
        decided[place] = 0
        for boundary in range(len(signals)):
            total = 0.0
            for read in range(counts.shape[1]):
                interference = _interference(means[place, read], own[sent[place], read])
                above = math.log(interference + own[boundary + 1, read])
                total += counts[place, read] * (above - math.log(interference + own[boundary, read]))
            if not total > signals[boundary]:  # the tests are nested, so the later ones fail too
                break
            decided[place] += 1


@inlined
def _decode_quantised(decoders: Decoders, counts: Integers, means: Floats, sent: Bits, decided: Bits) -> None:
    """The genie that is told the interval in which the interference of its one read lies."""
    own = decoders.own
    edges = decoders.quantiser_edges
    rising = own[1, 0] > own[0, 0]
    for place in range(len(counts)):
        interference = _interference(means[place, 0], own[sent[place], 0])
        interval = 0
        while interval < len(edges) and interference > edges[interval]:
            interval += 1
        decided[place] = (counts[place, 0] > decoders.quantiser_thresholds[interval]) == rising


@inlined
def _interference(mean: float, own: float) -> float:
    """Above 0, so that it has a logarithm."""
    return max(mean - own, 1e-300)


@inlined
def _count_errors(decided: Bits, sent: Bits, skipped: int, counted: int, batches: Integers) -> None:
    """Add each wrong bit after the first `skipped` symbols to its batch. `counted` symbols came before."""
    done = skipped
    while done < len(decided):
        batch, used = divmod(counted + done - skipped, BATCH)
        stop = min(done + BATCH - used, len(decided))
        some = decided[done:stop]
        others = sent[done:stop]
        if _differ(some, others):
            batches[batch] += _differing_bits(some, others)
        done = stop


@inlined
def _count_disagreements(some: Bits, others: Bits, events: Integers) -> None:
    if _differ(some, others):
        events[_DISAGREEMENTS] += _differences(some, others)
        events[_DIFFERING_BITS] += _differing_bits(some, others)


@inlined
def _differ(some: Bits, others: Bits) -> bool:
    """Far quicker than a count, since it stays in bytes. Most batches have nothing to count."""
    changed = np.uint8(0)
    for i in range(len(some)):
        changed = np.uint8(changed | (some[i] ^ others[i]))
    return bool(changed)


@inlined
def _differing_bits(some: Bits, others: Bits) -> int:
    """Between the Gray codes of symbols, which have three bits at most."""
    total = _Count(0)
    for i in range(len(some)):
        changed = some[i] ^ others[i]
        code = changed ^ (changed >> 1)
        total = _Count(total + (code & 1) + (code >> 1 & 1) + (code >> 2))
    return int(total)


@inlined
def _differences(some: Bits, others: Bits) -> int:
    total = _Count(0)
    for i in range(len(some)):
        total = _Count(total + (some[i] != others[i]))
    return int(total)


@inlined
def _ones(flags: np.ndarray) -> int:
    total = _Count(0)
    for i in range(len(flags)):
        total = _Count(total + flags[i])
    return int(total)
