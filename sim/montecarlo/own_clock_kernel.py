"""Runs of a receiver without loops, whose slots are not the sender's. Times are the sender's, in slots."""

import math

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.support.jit import inlined, kernel, lean

from .reception import Clock, Reception
from .sampler import SamplerTables
from .sampler_kernel import draw, scratch_for
from .sender import Sender
from .sender_kernel import LEAD, Sent, arrived_by, mean_by, send


@kernel
def receive_runs(
    sender: Sender,
    sent: Sent,
    sampler: SamplerTables,
    clock: Clock,
    reception: Reception,
    told: Bits,
    rng: np.random.Generator,
) -> None:
    """Fill `reception` from its `starts`, and `told` with the genie's symbols if it has room for them."""
    runs, decisions, window = reception.counts.shape
    slots = decisions + clock.delay
    edges = np.empty(slots * clock.reads + 1)
    means = np.empty(sender.types * slots * clock.reads)
    counts = np.empty(len(means), np.int64)
    scratch = scratch_for(len(means))
    for run in range(runs):
        start = reception.starts[run]
        send(sender, sent, -LEAD, int(slots * max(clock.pace, 1.0)) + LEAD + 1, rng)
        for edge in range(len(edges)):
            edges[edge] = start + edge * (clock.pace / clock.reads)
        fill_means(sender, sent, edges, means)
        draw(means, counts, sampler, scratch, rng)

        for place in range(decisions):
            reception.late[run, place] = start + (place + 1 + clock.delay) * (clock.pace - 1)
        find_symbols(sender, sent, clock.reach, reception, run)
        for place in range(decisions):
            first = ((place & (sender.types - 1)) * slots + place) * clock.reads
            for read in range(window):
                reception.counts[run, place, read] = counts[np.uint64(first + read)]
            if len(told):
                slot = place if sender.packet_symbols else place + reception.shifts[run, place]
                own_edges = edges[place * clock.reads :]
                own_counts = counts[first : first + window]
                told[run, place] = _likeliest(sender, sent, slot, own_edges, own_counts, means[first:])


@lean
def fill_means(sender: Sender, sent: Sent, edges: Floats, means: Floats) -> None:
    """The mean count between each two `edges`: all those of one molecule type, and then of the next."""
    reads = len(edges) - 1
    for molecule in range(sender.types):
        before = 0.0
        for edge in range(len(edges)):
            after = mean_by(sender, sent, molecule, edges[edge])
            if edge:
                means[molecule * reads + edge - 1] = max(after - before, 0.0)
            before = after


@inlined
def find_symbols(sender: Sender, sent: Sent, reach: float, reception: Reception, run: int) -> None:
    """Fill a run's `shifts` and `sent` from its `late`. A molecule type's symbols are `types` slots apart."""
    late = reception.late[run]
    shift = sender.types * math.floor(late[0] / sender.types + 0.5) if reach < math.inf else 0
    for place in range(len(late)):
        if abs(late[place] - shift) > reach:
            shift += sender.types if late[place] > shift else -sender.types
        reception.shifts[run, place] = shift
        slot = place if sender.packet_symbols else place + shift
        reception.sent[run, place] = sent.symbols[np.uint64(sent.origin + slot)]


@inlined
def _likeliest(sender: Sender, sent: Sent, slot: int, edges: Floats, counts: Integers, means: Floats) -> int:
    """The genie's symbol for a sender's slot. It is told the release's time and each read's interference."""
    levels = sender.levels
    time = slot + sent.shifts[sent.origin + slot]
    released = levels[sent.symbols[sent.origin + slot]]
    best, most = 0, -math.inf
    for symbol in range(len(levels)):
        likelihood = 0.0
        for read in range(len(counts)):
            share = arrived_by(sender, edges[read + 1] - time) - arrived_by(sender, edges[read] - time)
            interference = max(means[read] - released * share, 1e-300)  # so that it has a logarithm
            own = levels[symbol] * share
            likelihood += counts[read] * math.log(interference + own) - own
        if likelihood > most:
            best, most = symbol, likelihood
    return best
