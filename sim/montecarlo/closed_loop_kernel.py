"""The tracking receiver in a closed loop with the sender. Times are the sender's, in its slots.

The loops move only between slots, and the receiver sees only each segment's total. So one Poisson draw for
each segment, between two times on the receiver's grid of ticks, is the same as one for each tick.

One compiled copy serves all sizes. A copy for each set of sizes would save a fifth of the time, but take as
long to compile as ten million symbols take to run.
"""

import numpy as np

from nanorx.receiver.fast.kernel_loops import KernelLoops
from nanorx.receiver.fast.kernel_table import KernelTable
from nanorx.receiver.fast.tracking_kernel import NO_DECISION, take_slot, ticks_until
from nanorx.support.jit import inlined, kernel

from .own_clock_kernel import find_symbols
from .reception import Followed, Reception
from .sampler import SamplerTables
from .sampler_kernel import draw_one
from .sender import LONGEST_SLOT, Sender
from .sender_kernel import BLOCK, LEAD, Sent, mean_by, send


@kernel
def follow_runs(
    sender: Sender,
    sent: Sent,
    sampler: SamplerTables,
    table: KernelTable,
    loops: KernelLoops,
    receivers: np.ndarray,
    tick: float,
    reach: float,
    reception: Reception,
    followed: Followed,
    rng: np.random.Generator,
) -> None:
    """Fill `reception` from its `starts`, and `followed`, with one of `receivers` for each run."""
    reads = loops.reads * (1 + loops.delay)
    window = np.zeros((loops.types, reads), np.int64)
    means = np.zeros(loops.segments)
    counts = np.zeros((loops.segments, loops.types), np.int64)
    parts = (sender, sent, sampler, table, loops, window, means, counts, reception, followed)
    for run in range(len(receivers)):
        _follow(parts, receivers, run, tick, rng)
        find_symbols(sender, sent, reach, reception, run)


@inlined
def _follow(parts: tuple, receivers: np.ndarray, run: int, tick: float, rng: np.random.Generator) -> None:
    sender, sent, sampler, table, loops, window, means, counts, reception, followed = parts
    registers = receivers[run]
    start = reception.starts[run]
    # A packet's symbols are compared by their place, so they must exist even if the receiver ends sooner.
    unsent = max(min(sender.packet_symbols, reception.late.shape[1]), LEAD)
    send(sender, sent, -LEAD, unsent, rng)
    block = min(BLOCK, reception.late.shape[1] + LONGEST_SLOT + 1)
    cells = 0
    wait = rng.standard_exponential()
    ticks = 0
    # The mean counts by the slot's start: a queue with an entry for each molecule type.
    so_far = mean_by(sender, sent, 0, start)
    waiting = mean_by(sender, sent, loops.types - 1, start)
    for place in range(-loops.delay, reception.late.shape[1]):
        if start + tick * ticks + LONGEST_SLOT + 1 > unsent:
            send(sender, sent, unsent, unsent + block, rng)
            unsent += block
        for molecule in range(loops.types):
            before = so_far
            for segment in range(loops.segments):
                end = ticks + ticks_until(loops, registers, segment + 1)
                after = mean_by(sender, sent, molecule, start + tick * end)
                means[segment] = max(after - before, 0.0)
                before = after
            # In a loop of their own, the draws' mispredicted branches do not hold up the means.
            for segment in range(loops.segments):
                counts[segment, molecule], cells, wait = draw_one(means[segment], sampler, cells, wait, rng)
            so_far = waiting if loops.types > 1 else before
            waiting = before
        ticks += ticks_until(loops, registers, loops.segments)
        symbol = take_slot(table, loops, registers, window, counts)
        if symbol == NO_DECISION:
            continue

        at = (np.uint64(run), np.uint64(place))
        reception.late[at] = start + tick * ticks - (place + 1 + loops.delay)
        for read in range(reception.counts.shape[2]):
            reception.counts[run, place, read] = window[place & (loops.types - 1), read]
        followed.decided[at] = symbol
        followed.locked[at] = registers.locked
        followed.gains[at] = registers.gain
        followed.overflows[0][at] = registers.counter_overflowed
        followed.overflows[1][at] = registers.accumulator_overflowed
        registers.counter_overflowed = False
        registers.accumulator_overflowed = False
