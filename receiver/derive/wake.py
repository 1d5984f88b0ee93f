"""Choosing the wake block's integer constants for a channel model."""

import math
from collections.abc import Sequence

from nanorx.golden import InputError, Link
from nanorx.golden.wake_design import (
    FALSE_WAKES_A_SLOT,
    IDLE_SLOTS,
    LEVEL_SLOTS,
    early_slots,
    find_trigger,
    pause_slots,
    rest_slots,
)

from ..table.front_end import FRACTION_BITS, FrontEnd, WakeConstants, levels_fit
from ..table.loops import Loops
from .loops import counter_cure

LEAST_TICKS = 32  # a packet's start is found to one tick
SECONDS_IN_AN_HOUR = 3600


def wake_tick_bits(reads: int) -> int:
    return max(math.ceil(math.log2(LEAST_TICKS / reads)), 0)


def front_end_ticks(reads: int, loops: Loops | None) -> tuple[int, int]:
    """A new front end's `tick_bits`, and its ticks in a slot. The timing loop has ticks of its own."""
    if loops and loops.timing:
        return 0, loops.timing.ticks
    return wake_tick_bits(reads), reads << wake_tick_bits(reads)


def derive_front_end(
    link: Link, loops: Loops | None, preamble: Sequence[int], false_wakes_an_hour: float | None
) -> FrontEnd:
    """The preamble's first symbols wake the receiver, and it checks the rest."""
    assert link.packet_symbols
    has_timing = bool(loops and loops.timing)
    tick_bits, ticks = front_end_ticks(link.reads, loops)
    rate = (
        false_wakes_an_hour * link.slot_s / SECONDS_IN_AN_HOUR if false_wakes_an_hour else FALSE_WAKES_A_SLOT
    )
    trigger = find_trigger(link, preamble, rate, follows_gain=bool(loops and loops.gain))
    wait = len(trigger.lead) - trigger.time - (early_slots(link) if has_timing else 0)
    unit = 1 << FRACTION_BITS
    bias = round(unit * link.noise * link.reads / ticks)
    slack = math.ceil(unit * trigger.slack / ticks)
    margin = math.ceil(unit * trigger.margin)
    if not levels_fit(bias, slack, margin):
        raise InputError(f"a tick brings more molecules than tracking.wake can count; {counter_cure(link)}")
    wake = WakeConstants(
        packet_symbols=link.packet_symbols,
        slack=slack,
        margin=margin,
        # The wake is seen at the end of its tick, which is half a tick late on average.
        wait=max(round(wait * ticks - 0.5), 0),
        level_bits=round(math.log2(LEVEL_SLOTS * ticks)),
        idle_bits=round(math.log2(IDLE_SLOTS * ticks)),
        pause=math.ceil(pause_slots(link) * ticks),
        rest=rest_slots(link) * ticks,
        lead=trigger.lead,
        preamble=tuple(preamble[len(trigger.lead) :]),
    )
    return FrontEnd(
        wake=wake,
        tick_bits=tick_bits,
        bias=bias,
        debt=math.ceil(2 + 3 * math.sqrt(link.noise)),
    )
