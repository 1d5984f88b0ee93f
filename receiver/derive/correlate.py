"""Choosing the correlate block's integer constants for a channel model."""

import math
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.arrays import Integers
from nanorx.golden.correlate_design import find_search
from nanorx.golden.wake_design import IDLE_SLOTS, LEVEL_SLOTS, early_slots, tail_molecules

from ..table.correlate import MAX_STEPS, CorrelateConstants
from ..table.front_end import FRACTION_BITS, FrontEnd
from ..table.loops import Loops

_HIGHEST_THRESHOLD = 2048  # so that five times the usual peak does not wrap
_FEWEST_STEPS = 16  # in a slot


def step_bits_for(slots: float, ticks: int) -> int:
    """The shortest step with which a template lasts so many `slots`, unless that is too coarse to time by."""
    coarsest = math.floor(math.log2(ticks / _FEWEST_STEPS))
    return max(min(math.ceil(math.log2(slots * ticks / (MAX_STEPS + 1))), coarsest), 0)


def constants_for(
    template: Integers, step_bits: int, threshold: float, window: int, hold: int
) -> CorrelateConstants:
    """`threshold` is for inputs that are not shifted."""
    shift = math.ceil(math.log2(max(threshold / _HIGHEST_THRESHOLD, 1)))
    return CorrelateConstants(
        template=tuple(template.tolist()),
        step_bits=step_bits,
        shift=shift,
        threshold=round(threshold / 2**shift),
        window=window,
        hold=hold,
    )


def rescaled(own: CorrelateConstants, factor: float) -> CorrelateConstants:
    """For inputs that are so many times as large."""
    threshold = factor * own.threshold * 2**own.shift
    return constants_for(np.array(own.template), own.step_bits, threshold, own.window, own.hold)


def with_correlate(front_end: FrontEnd, link: Link, loops: Loops | None, ticks: int) -> FrontEnd:
    """The whole preamble becomes the wake block's lead, and its wait a time to search in."""
    wake = front_end.wake
    assert wake
    preamble = wake.lead + wake.preamble
    if not wake.preamble or len(preamble) % link.types:
        raise InputError(
            f"tracking.correlate needs a tracking.preamble of over {len(wake.lead)} symbols, such as "
            '"11100100", and with MCSK an even number'
        )
    step_bits = step_bits_for(len(preamble), ticks)
    step = (1 << step_bits) / ticks
    unit = 1 << FRACTION_BITS
    search = find_search(
        link,
        preamble,
        wake.slack * ticks / unit,
        wake.margin / unit,
        step,
        MAX_STEPS,
        bool(loops and loops.gain),
    )
    early = early_slots(link) if loops and loops.timing else 0.0
    hold = max(round((search.hold - early) * ticks), 1)
    on_time = wake.wait + len(wake.preamble) * ticks - hold
    wait = on_time + round(search.overtime * ticks)
    window = min(round((search.lateness + search.overtime) * ticks), wait)
    # The baseline holds some of the last packet's tail, which the table expects, and so must get back.
    tail = tail_molecules(link, LEVEL_SLOTS + wake.rest / ticks + IDLE_SLOTS / 2)
    return replace(
        front_end,
        bias=round(unit * (link.noise * link.reads + tail) / ticks),
        wake=replace(wake, wait=wait, lead=preamble, preamble=()),
        correlate=constants_for(search.template, step_bits, search.threshold, window, hold),
    )
