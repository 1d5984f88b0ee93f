"""Bits, interference, sampling, decoding and error counting, in blocks that stay in the processor's cache."""

import math

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.decoder_kernel import decode_rows as decode_golden
from nanorx.receiver.fast.decoder_kernel import decode_rows as decode_fixed
from nanorx.support.jit import kernel

from .decoders import CONVENTIONAL, FIXED, GENIE, GENIE_THRESHOLD, Decoders
from .sampler import SamplerTables
from .sampler_kernel import draw
from .source import Source
from .statistics import BATCH

_BLOCK_READS = 2048
_DISAGREEMENTS, _COUNTER_OVERFLOWS, _ACCUMULATOR_OVERFLOWS = range(3)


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

    With `warm_up`, a run has random earlier bits and that many uncounted symbols; without, an empty channel.
    With `forced_every`, one symbol in that many arrives as the other bit. Returns `errors[decoder][batch]`,
    and the symbols with a disagreement, a counter overflow and an accumulator overflow.
    """
    ages = len(source.added)
    window = decoders.own.shape[1]
    block = 8 * max(_BLOCK_READS // (8 * window), 1)  # in symbols, which are sent a byte at a time
    sent = np.zeros(ages + block // 8, dtype=np.uint8)
    bits = np.zeros(block, dtype=np.uint8)
    flat_means = np.zeros(block * window, source.added.dtype)
    flat_counts = np.zeros(block * window, np.int64)
    means = flat_means.reshape(-1, window)
    counts = flat_counts.reshape(-1, window)
    no_resets = np.zeros(block, dtype=np.bool_)
    errors = np.zeros((len(decoders.chosen), runs.sum() // BATCH + 1), np.int64)
    events = np.zeros(3, np.int64)

    counted = 0
    for run in runs:
        states = np.zeros((len(decoders.chosen), 1), dtype=np.int64)
        earlier_bytes = _fill_history(sent[:ages], warm_up > 0, rng)
        for start in range(0, warm_up + run, block):
            symbols = min(block, warm_up + run - start)
            skipped = min(max(warm_up - start, 0), symbols)
            _send(source, sent, bits, flat_means, (symbols + 7) // 8, earlier_bytes + start // 8, rng)
            if forced_every:
                _force_errors(decoders.own, bits, means[:symbols], -start % forced_every, forced_every)
            draw(flat_means[: symbols * window], flat_counts, sampler, rng)

            first_decided = bits
            for number, kind in enumerate(decoders.chosen):
                decided = _decode(
                    decoders, kind, counts[:symbols], means, bits, no_resets, states[number], skipped, events
                )
                _count_errors(decided[skipped:], bits[skipped:], counted, errors[number])
                if number == 0:
                    first_decided = decided
                elif number == 1:
                    events[_DISAGREEMENTS] += _differences(decided[skipped:], first_decided[skipped:])
            counted += symbols - skipped
    return errors, events


@kernel
def _fill_history(history: Bits, steady: bool, rng: np.random.Generator) -> int:
    """Random bytes for the steady state, and none for an empty channel. Returns how many were sent."""
    for i in range(len(history)):
        history[i] = int(rng.random() * 256) if steady else 0
    return len(history) if steady else 0


@kernel
def _force_errors(own: Floats, bits: Bits, means: np.ndarray, first: int, every: int) -> None:
    """Let some symbols arrive as the other bit."""
    for symbol in range(first, len(means), every):
        bit = bits[symbol]
        for read in range(means.shape[1]):
            means[symbol, read] = max(means[symbol, read] + own[1 - bit, read] - own[bit, read], 0)


@kernel
def _decode(
    decoders: Decoders,
    kind: int,
    counts: Integers,
    means: np.ndarray,
    bits: Bits,
    no_resets: np.ndarray,
    state: Integers,
    skipped: int,
    events: Integers,
) -> Bits:
    """One decoder's decisions. Its overflows after the first `skipped` symbols are added to `events`."""
    if kind == FIXED:
        decided, _, _, full, saturated = decode_fixed(decoders.table, counts, no_resets, state)
        events[_COUNTER_OVERFLOWS] += _ones(full[skipped:])
        events[_ACCUMULATOR_OVERFLOWS] += _ones(saturated[skipped:])
        return decided
    if kind in (GENIE, GENIE_THRESHOLD):
        return _decode_knowing(decoders, kind == GENIE, counts, means, bits)
    weights = decoders.conventional_weights if kind == CONVENTIONAL else decoders.golden_weights
    return decode_golden(weights, decoders.golden_thresholds, counts, no_resets, state)


@kernel
def _count_errors(decided: Bits, sent: Bits, counted: int, batches: Integers) -> None:
    """Add each error to its batch. `counted` symbols came before these."""
    done = 0
    while done < len(decided):
        batch, used = divmod(counted + done, BATCH)
        stop = min(done + BATCH - used, len(decided))
        batches[batch] += _differences(decided[done:stop], sent[done:stop])
        done = stop


@kernel
def _send(
    source: Source,
    sent: Bits,
    bits: Bits,
    means: np.ndarray,
    size: int,
    before: int,
    rng: np.random.Generator,
) -> None:
    """Send `size` bytes, after `before` earlier ones. `sent` starts with the latest of those."""
    added, floor = source
    ages, _, width = added.shape
    rows = means.reshape(-1, width)
    for number in range(size):
        if number % 6 == 0:
            random_bytes = np.int64(rng.random() * 2.0**48)
        newest = sent[ages + number] = random_bytes >> 8 * (number % 6) & 255
        for i in range(8):
            bits[np.uint64(8 * number + i)] = newest >> i & 1
        # Unsigned indices need no test for a negative one, which lets these loops use vector instructions.
        row, base = np.uint64(number), np.uint64(min(before + number, len(floor) - 1))
        for i in range(width):
            rows[row, i] = floor[base, i]
        for age in range(min(ages, before + number + 1)):
            byte = sent[np.uint64(ages + number - age)]
            for i in range(width):
                rows[row, i] += added[np.uint64(age), byte, i]
    for i in range(ages):
        sent[i] = sent[size + i]


@kernel
def _decode_knowing(decoders: Decoders, exactly: bool, counts: Integers, means: Floats, bits: Bits) -> Bits:
    """The genies, which are told the interference `exactly` or as an interval."""
    own, decided = decoders.own, np.empty(len(counts), dtype=np.uint8)
    for symbol in range(len(counts)):
        total = 0.0
        for q in range(counts.shape[1]):
            interference = max(means[symbol, q] - own[bits[symbol], q], 1e-300)
            if exactly:
                total += counts[symbol, q] * (
                    math.log(interference + own[1, q]) - math.log(interference + own[0, q])
                )
        if exactly:
            decided[symbol] = total > decoders.golden_thresholds[0, 0]
        else:
            interval = 0
            while (
                interval < len(decoders.quantiser_edges) and interference > decoders.quantiser_edges[interval]
            ):
                interval += 1
            decided[symbol] = (counts[symbol, 0] > decoders.quantiser_thresholds[interval]) == (
                own[1, 0] > own[0, 0]
            )
    return decided


@kernel
def _differences(some: Bits, others: Bits) -> int:
    total = 0
    for i in range(len(some)):
        total += some[i] != others[i]
    return total


@kernel
def _ones(flags: np.ndarray) -> int:
    total = 0
    for i in range(len(flags)):
        total += flags[i]
    return total
