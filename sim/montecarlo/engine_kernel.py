"""Bits, interference, sampling, decoding and error counting, in blocks that stay in the processor's cache."""

import math

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.decoder_kernel import decode_rows as decode_golden
from nanorx.golden.jit import kernel
from nanorx.receiver.fast_kernel import decode_rows as decode_fixed

from .decoders import CONVENTIONAL, FIXED, GENIE, GENIE_THRESHOLD, Decoders
from .sampler import SamplerTables
from .sampler_kernel import draw
from .source import Source
from .statistics import BATCH

_BLOCK_READS = 2048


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
    ages, window = len(source.added), decoders.own.shape[1]
    most = max(_BLOCK_READS // (8 * window), 1)
    sent, bits = np.zeros(ages + most, dtype=np.uint8), np.zeros(8 * most, dtype=np.uint8)
    flat_means, flat_counts = (
        np.zeros(8 * most * window, source.added.dtype),
        np.zeros(8 * most * window, np.int64),
    )
    means, counts = flat_means.reshape(-1, window), flat_counts.reshape(-1, window)
    no_resets, first_decided = np.zeros(8 * most, dtype=np.bool_), bits.copy()
    errors, events = (
        np.zeros((len(decoders.chosen), runs.sum() // BATCH + 1), np.int64),
        np.zeros(3, np.int64),
    )
    counted = 0
    for run in runs:
        states = np.zeros((len(decoders.chosen), 1), dtype=np.int64)
        for i in range(ages):
            sent[i] = int(rng.random() * 256) if warm_up else 0
        for start in range(0, warm_up + run, 8 * most):
            symbols, skipped = min(8 * most, warm_up + run - start), max(warm_up - start, 0)
            _send(source, sent, bits, flat_means, (symbols + 7) // 8, start // 8 + ages * (warm_up > 0), rng)
            if forced_every:
                for i in range(-start % forced_every, symbols, forced_every):
                    for q in range(window):
                        means[i, q] = max(
                            means[i, q] + decoders.own[1 - bits[i], q] - decoders.own[bits[i], q], 0
                        )
            draw(flat_means[: symbols * window], flat_counts, sampler, rng)
            for number, kind in enumerate(decoders.chosen):
                d, rows, state = decoders, counts[:symbols], states[number]
                if kind == FIXED:
                    decided, _, _, full, saturated = decode_fixed(
                        d.weights, d.thresholds, d.next_state, d.highest_count, d.wraps, d.lowest_sum,
                        d.highest_sum, rows, no_resets, state,
                    )  # fmt: skip
                    events[1] += _ones(full[skipped:])
                    events[2] += _ones(saturated[skipped:])
                elif kind in (GENIE, GENIE_THRESHOLD):
                    decided = _decode_knowing(d, kind == GENIE, rows, means, bits)
                else:
                    weights = d.conventional_weights if kind == CONVENTIONAL else d.golden_weights
                    decided = decode_golden(weights, d.golden_threshold, rows, no_resets, state)
                done = skipped
                while done < symbols:
                    batch, used = divmod(counted + done - skipped, BATCH)
                    stop = min(done + BATCH - used, symbols)
                    errors[number, batch] += _differences(decided[done:stop], bits[done:stop])
                    done = stop
                if number == 0:
                    first_decided = decided
                elif number == 1:
                    events[0] += _differences(decided[skipped:], first_decided[skipped:])
            counted += max(symbols - skipped, 0)
    return errors, events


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
            decided[symbol] = total > decoders.golden_threshold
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
