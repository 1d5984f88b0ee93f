"""Runs of a receiver whose slots are not the sender's. Times are the sender's, in its slots."""

import math

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.support.jit import kernel

from .decoders import GENIE, Decoders
from .engine_kernel import EVENTS, count_disagreements, count_errors, decode
from .experiments import Clock
from .sampler import SamplerTables
from .sampler_kernel import draw
from .sender import Sender
from .sender_kernel import LEAD, Sent, arrived_by, mean_by, room_for, send
from .statistics import BATCH


@kernel
def simulate_runs(
    sender: Sender,
    sampler: SamplerTables,
    decoders: Decoders,
    clock: Clock,
    runs: Integers,
    warm_up: int,
    rng: np.random.Generator,
) -> tuple[Integers, Integers, Integers, int]:
    """Count `runs` of symbols, each after `warm_up` more, with a reset receiver and a new start.

    Returns the wrong bits as `[decoder][batch]` and as `[decoder][run]`, the `EVENTS`, and the slips.
    """
    errors = np.zeros((len(decoders.chosen), runs.sum() // BATCH + 1), np.int64)
    run_errors = np.zeros((len(decoders.chosen), len(runs)), np.int64)
    events = np.zeros(EVENTS, np.int64)
    slips = 0
    counted = 0
    sent = room_for(sender, _last_slot(clock, warm_up + runs.max()))
    for run in range(len(runs)):
        symbols = warm_up + runs[run]
        send(sender, sent, -LEAD, _last_slot(clock, symbols), rng)
        start = clock.earliest + (clock.latest - clock.earliest) * rng.random()
        edges = np.empty((symbols + clock.delay) * clock.reads + 1)
        for edge in range(len(edges)):
            edges[edge] = start + edge * (clock.pace / clock.reads)

        means = window_means(sender, sent, edges)
        counts = np.empty(len(means), np.int64)
        draw(means, counts, sampler, rng)
        mean_rows = window_rows(means, clock, sender.types, symbols)
        rows = window_rows(counts, clock, sender.types, symbols)

        due, slipped = _due(sender, clock, start, symbols, warm_up)
        slips += slipped
        truth = symbols_at(sent, due)
        first_decided = truth
        for number, kind in enumerate(decoders.chosen):
            if kind == GENIE:
                decided = decode_told(sender, sent, edges, clock.reads, due, rows, mean_rows)
            else:
                no_resets = np.zeros(symbols, dtype=np.bool_)
                states = np.zeros(sender.types, dtype=np.int64)
                decided = decode(decoders, kind, rows, mean_rows, truth, no_resets, states, warm_up, events)
            run_errors[number, run] = count_errors(decided, truth, warm_up, counted, errors[number])
            if number == 0:
                first_decided = decided
            elif number == 1:
                count_disagreements(decided[warm_up:], first_decided[warm_up:], events)
        counted += runs[run]
    return errors, run_errors, events, slips


@kernel
def window_means(sender: Sender, sent: Sent, edges: Floats) -> Floats:
    """The mean count between each two `edges`: all those of one molecule type, and then of the next."""
    reads = len(edges) - 1
    means = np.empty(sender.types * reads)
    for molecule in range(sender.types):
        before = mean_by(sender, sent, molecule, edges[0])
        for read in range(reads):
            after = mean_by(sender, sent, molecule, edges[read + 1])
            means[molecule * reads + read] = max(after - before, 0.0)
            before = after
    return means


@kernel
def window_rows(values: np.ndarray, clock: Clock, types: int, symbols: int) -> np.ndarray:
    """From values laid out as those of `window_means`, a row for each symbol."""
    rows = np.empty((symbols, clock.reads * (1 + clock.delay)), values.dtype)
    for symbol in range(symbols):
        first = (symbol & (types - 1)) * (len(values) // types) + symbol * clock.reads
        for read in range(rows.shape[1]):
            rows[symbol, read] = values[np.uint64(first + read)]
    return rows


@kernel
def symbols_at(sent: Sent, slots: Integers) -> Bits:
    symbols = np.empty(len(slots), np.uint8)
    for place in range(len(slots)):
        symbols[place] = sent.symbols[sent.origin + slots[place]]
    return symbols


@kernel
def decode_told(
    sender: Sender, sent: Sent, edges: Floats, reads: int, due: Integers, counts: Integers, means: Floats
) -> Bits:
    """The genie: the likeliest level of each `due` symbol, told its time and each read's interference."""
    levels = sender.levels
    decided = np.zeros(len(counts), dtype=np.uint8)
    likelihoods = np.empty(len(levels))
    for place in range(len(counts)):
        release = sent.origin + due[place]
        time = due[place] + sent.shifts[release]
        likelihoods[:] = 0
        before = arrived_by(sender, edges[place * reads] - time)
        for read in range(counts.shape[1]):
            after = arrived_by(sender, edges[place * reads + read + 1] - time)
            share = after - before
            before = after
            interference = max(means[place, read] - levels[sent.symbols[release]] * share, 1e-300)
            for symbol in range(len(levels)):
                own = levels[symbol] * share
                likelihoods[symbol] += counts[place, read] * math.log(interference + own) - own
        for symbol in range(1, len(levels)):
            if likelihoods[symbol] > likelihoods[decided[place]]:
                decided[place] = symbol
    return decided


@kernel
def _last_slot(clock: Clock, symbols: int) -> int:
    """One beyond both the last read and the last symbol."""
    return int(clock.latest + (symbols + clock.delay) * max(clock.pace, 1.0)) + LEAD


@kernel
def _due(sender: Sender, clock: Clock, start: float, symbols: int, warm_up: int) -> tuple[Integers, int]:
    """The sender's slot that each decision is compared with, and the slips after `warm_up`."""
    due = np.empty(symbols, np.int64)
    for place in range(symbols):
        due[place] = place
        if clock.pace != 1 and not sender.packet_symbols:
            due[place] += sender.types * _turns_late(sender, clock, start, place)
    first = _turns_late(sender, clock, start, max(warm_up - 1, 0))
    return due, abs(_turns_late(sender, clock, start, symbols - 1) - first)


@kernel
def _turns_late(sender: Sender, clock: Clock, start: float, place: int) -> int:
    return math.floor((start + place * (clock.pace - 1)) / sender.types + 0.5)
