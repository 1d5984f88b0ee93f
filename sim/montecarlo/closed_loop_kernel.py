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
from nanorx.support.jit import kernel, short_loops

from .own_clock_kernel import find_symbols
from .reception import Followed, Reception
from .sampler import SamplerTables
from .sampler_kernel import draw_one
from .sender import LONGEST_SLOT, Sender
from .sender_kernel import BLOCK, LEAD, Sent, mean_by, send

_AHEAD = LONGEST_SLOT + 1  # slots that must have been sent when one of the receiver's starts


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
    short_loops()
    window = np.zeros((loops.types, loops.reads * (1 + loops.delay)), np.int64)
    counts = np.zeros((loops.types, loops.segments), np.int64)
    totals = np.zeros((loops.types, loops.segments + 1))  # the mean count by each edge of a slot's segments
    decisions = reception.late.shape[1]
    for run in range(len(receivers)):
        registers = receivers[run]
        now = start = reception.starts[run]
        # A packet's symbols are compared by their place, so they must exist even if the receiver ends sooner.
        send(sender, sent, -LEAD, max(min(sender.packet_symbols, decisions), LEAD), rng)
        fresh = True
        cells = 0
        wait = rng.standard_exponential()
        for place in range(-loops.delay, decisions):
            if now + _AHEAD > sent.span[1]:
                send(sender, sent, sent.span[1] - _AHEAD, sent.span[1] + min(BLOCK, decisions + _AHEAD), rng)
                fresh = True
            for molecule in range(loops.types):
                by = totals[molecule]
                by[0] = mean_by(sender, sent, molecule, now) if fresh else by[-1]
                for edge in range(1, len(by)):
                    time = start + tick * (registers.ticks + ticks_until(loops, registers, edge))
                    by[edge] = mean_by(sender, sent, molecule, time)
            fresh = False
            # In a loop of their own, the draws' mispredicted branches do not hold up the means.
            for molecule in range(loops.types):
                for segment in range(loops.segments):
                    mean = max(totals[molecule, segment + 1] - totals[molecule, segment], 0.0)
                    counts[molecule, segment], cells, wait = draw_one(mean, sampler, cells, wait, rng)
            symbol = take_slot(table, loops, registers, window, counts)
            now = start + tick * registers.ticks
            if symbol == NO_DECISION:
                continue

            at = (np.uint64(run), np.uint64(place))
            reception.late[at] = now - (place + 1 + loops.delay)
            for read in range(reception.counts.shape[2]):
                reception.counts[run, place, read] = window[place & (loops.types - 1), read]
            followed.decided[at] = symbol
            followed.locked[at] = registers.locked
            followed.gains[at] = registers.gain
            followed.overflows[0][at] = registers.counter_overflowed
            followed.overflows[1][at] = registers.accumulator_overflowed
            registers.counter_overflowed = registers.accumulator_overflowed = False
        find_symbols(sender, sent, reach, reception, run)
