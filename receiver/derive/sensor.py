"""Choosing the sensor block's integer constants for a gain and an offset."""

import math
from dataclasses import replace

from nanorx.golden import InputError

from ..table.architecture import Architecture
from ..table.front_end import FRACTION_BITS, MAX_MULTIPLIER, MAX_SHIFT, FrontEnd, SensorConstants, levels_fit
from ..table.loops import Loops
from .correlate import rescaled
from .wake import front_end_ticks

_DEBT_SHARE = 16  # a full counter over the debt


def sensor_for(molecules: float, bits: int) -> SensorConstants:
    """For so many `molecules` in a tick for each unit of a sample. They are negative if it is inverted.

    >>> sensor_for(-0.75, bits=12)
    SensorConstants(bits=12, multiplier=3, shift=2, inverted=True)
    """
    shift = min(math.floor(math.log2(MAX_MULTIPLIER / abs(molecules))), MAX_SHIFT)
    multiplier = round(abs(molecules) * 2.0**shift)
    if shift < 0 or multiplier < 1:
        raise InputError(
            f"a unit of a sample is {abs(molecules):.3g} molecules in a tick, which the sensor block cannot "
            "hold; correct capture.gain or capture.sample_step"
        )
    while shift and multiplier % 2 == 0:
        multiplier, shift = multiplier // 2, shift - 1
    return SensorConstants(bits=bits, multiplier=multiplier, shift=shift, inverted=molecules < 0)


def with_sensor(
    counted: FrontEnd | None, sizes: Architecture, loops: Loops | None, gain: float, offset: float, bits: int
) -> FrontEnd:
    """A front end for which a read is `gain × (mean sample - offset)`. `wake` needs no offset."""
    tick_bits, ticks = front_end_ticks(sizes.reads, loops)
    if counted:
        ticks = counted.ticks(sizes, loops)
    molecules = gain * sizes.reads / ticks
    sensor = sensor_for(molecules, bits)
    if counted is None or counted.wake is None:
        bias = round(-math.copysign(1 << FRACTION_BITS, gain) * offset)
        if not levels_fit(bias):
            raise InputError(
                f"no sample holds {offset:.3g} steps; correct capture.offset or capture.sample_step"
            )
        debt = sizes.count.highest // _DEBT_SHARE
        return FrontEnd(sensor=sensor, tick_bits=tick_bits, bias=bias, debt=debt)

    in_molecules = (counted.bias, counted.wake.slack, counted.wake.margin)
    bias, slack, margin = (round(level / abs(molecules)) for level in in_molecules)
    if not levels_fit(bias, slack, margin):
        raise InputError(
            f"a unit of a sample is {abs(molecules):.3g} molecules in a tick, so no sample holds a packet's "
            "start; raise capture.gain or capture.sample_step"
        )
    wake = replace(counted.wake, slack=slack, margin=margin)
    correlate = counted.correlate and rescaled(counted.correlate, 1 / abs(molecules))
    return replace(counted, sensor=sensor, wake=wake, bias=bias, correlate=correlate)
