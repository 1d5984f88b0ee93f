"""A channel's molecules as the raw samples of a sensor that adds no noise."""

import numpy as np

from nanorx.golden import generate_ticks
from nanorx.golden.arrays import Integers
from nanorx.receiver import Design
from nanorx.receiver.table.front_end import FRACTION_BITS

from .silence import clipped_samples

_TRIAL_SLOTS = 200
_HARMLESS = 0.1  # a read's squared error over its Poisson variance


def inputs_for(design: Design, counts: Integers) -> Integers:
    """What the receiver takes for `counts[tick][type]`. A sample may be past its word."""
    front_end, capture = design.table.front_end, design.settings.capture
    if not (front_end and front_end.sensor):
        return counts
    sensor = front_end.sensor
    sign = -1 if sensor.inverted else 1
    offset = capture.offset / capture.sample_step
    if front_end.wake is None:  # the table then has the offset
        offset = -sign * front_end.bias / (1 << FRACTION_BITS)
    return np.rint(offset + sign * counts * ((1 << sensor.shift) / sensor.multiplier)).astype(np.int64)


def sample_fault(design: Design) -> str | None:
    """Why raw samples spoil the reads of the design's channel, if a short trial shows that they do."""
    table = design.table
    front_end, sizes = table.front_end, table.architecture
    if not (front_end and front_end.sensor and design.has_channel):
        return None
    ticks = table.ticks
    rng = np.random.default_rng(1)
    strongest = [int(np.argmax(design.link.levels))] * sizes.types  # as a lead is
    slots = min(design.link.packet_symbols or _TRIAL_SLOTS, _TRIAL_SLOTS)
    counts = generate_ticks(design.link, design.impairments, ticks, slots, rng, strongest).counts
    samples, idle = (inputs_for(design, each) for each in (counts, np.zeros_like(counts)))
    word = front_end.input(sizes)
    unit = front_end.sensor.multiplier / (1 << front_end.sensor.shift)
    sensed = unit * np.abs(samples.clip(word.lowest, word.highest) - idle.clip(word.lowest, word.highest))
    errors = (sensed - counts).reshape(slots * sizes.reads, -1, sizes.types).sum(axis=1)
    if np.sum(errors**2) <= _HARMLESS * counts.sum():
        return None
    return clipped_samples(table, samples.min(), samples.max()) or (
        f"the samples are too coarse for the reads: one step is {unit:.3g} molecules in a tick; "
        "lower capture.sample_step or capture.gain"
    )
