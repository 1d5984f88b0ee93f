"""Where the closed loop's time goes. Each step is timed alone, on a run whose reads lie where they should."""

import numba
import numpy as np
from common import processor_seconds

from nanorx.receiver.fast.kernel_loops import reset_registers
from nanorx.receiver.fast.tracking_kernel import take_slot
from nanorx.sim.montecarlo.closed_loop import ClosedLoop
from nanorx.sim.montecarlo.own_clock_kernel import fill_means
from nanorx.sim.montecarlo.sampler_kernel import draw_one
from nanorx.sim.montecarlo.sender_kernel import LEAD, room_for, send
from nanorx.support.jit import short_loops

SLOTS = 1 << 15
ROUNDS = 30
COLUMNS = ("releases", "means", "draws", "receiver", "the rest", "**all**")


@numba.njit(_nrt=False)
def draw_each(means, counts, sampler, rng):
    short_loops()
    cells = 0
    wait = rng.standard_exponential()
    for place in range(len(means)):
        counts[place], cells, wait = draw_one(means[place], sampler, cells, wait, rng)


@numba.njit(_nrt=False)
def take_slots(table, loops, receivers, window, counts):
    short_loops()
    for slot in range(len(counts)):
        take_slot(table, loops, receivers[0], window, counts[slot])


def stages(design):
    """A row of a table: the nanoseconds for a symbol, in the quickest of many rounds."""
    experiment = ClosedLoop(design, ["fixed"], seed=1)
    sender = experiment.sender
    loops = experiment.loops
    rng = experiment.rng(1)
    sent = room_for(sender, SLOTS)
    edges = np.arange(SLOTS * loops.segments + 1) / loops.segments
    means = np.zeros(loops.types * SLOTS * loops.segments)
    counts = np.zeros(len(means), np.int64)
    window = np.zeros((loops.types, design.link.window), np.int64)

    def one_round():
        yield processor_seconds(send, sender, sent, -LEAD, SLOTS + 1, rng)
        yield processor_seconds(fill_means, sender, sent, edges, means)
        yield processor_seconds(draw_each, means, counts, experiment.sampler, rng)
        by_slot = counts.reshape(loops.types, SLOTS, loops.segments).transpose(1, 0, 2).copy()
        table = experiment.decoders.table
        yield processor_seconds(take_slots, table, loops, reset_registers(), window, by_slot)
        yield processor_seconds(experiment.follow, 1, SLOTS, rng)

    *steps, whole = 1e9 / SLOTS * np.min([list(one_round()) for _ in range(ROUNDS)], axis=0)
    return [f"{cost:.0f}" for cost in (*steps, whole - sum(steps), whole)]
