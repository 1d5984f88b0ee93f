"""The blocks' integer constants in the units that golden takes."""

from dataclasses import replace

import numpy as np

from nanorx.golden import packets, tracking
from nanorx.golden.correlate import Correlate

from .architecture import Architecture
from .correlate import SCORE, CorrelateConstants
from .front_end import FRACTION_BITS, FrontEnd
from .loops import NOMINAL_STEP, SCALE_BITS, UNIT_GAIN, UNIT_OCTAVE, GainConstants, Loops, TimingConstants
from .tail import Tail

_GRIDS = tracking.Grids(speed=1 / NOMINAL_STEP, gain=1 / UNIT_GAIN, scale=2.0**-SCALE_BITS, molecule=1)
_LEVEL_STEP = 2.0**-FRACTION_BITS
_NEVER_LOCKS = tracking.Lock(block=1, floor=np.inf, threshold=0, quiet_symbol=0)


def golden_loops(loops: Loops | None, sizes: Architecture, tail: Tail | None) -> tracking.GoldenLoops:
    shape = (sizes.types, sizes.reads, sizes.delay, sizes.levels)
    if loops is None:
        return tracking.GoldenLoops(_NEVER_LOCKS, None, None, *shape, 0, _GRIDS)
    threshold = loops.timing.lock_threshold if loops.timing else 0
    lock = tracking.Lock(1 << loops.lock.block_bits, loops.lock.floor, threshold, loops.lock.quiet_symbol)
    timing = _timing(loops.timing) if loops.timing else None
    gain = _gain(loops.gain, tail) if loops.gain else None
    return tracking.GoldenLoops(lock, timing, gain, *shape, loops.history_bits, _GRIDS)


def _timing(timing: TimingConstants) -> tracking.Timing:
    return tracking.Timing(
        ticks_in_segment=1 << timing.tick_bits,
        error_rows=np.array(timing.error_rows, dtype=float),
        lock_rows=np.array(timing.lock_rows, dtype=float),
        rates=2.0 ** (UNIT_OCTAVE - np.array(timing.shifts)) / NOMINAL_STEP,
        drift_rate=2.0**-timing.frequency_bits,
    )


def _gain(gain: GainConstants, tail: Tail | None) -> tracking.Gain:
    registers = None
    if tail and gain.tail:
        registers = replace(tail.golden, factors=np.array(gain.tail.weights) / 2**gain.tail.shift)
    return tracking.Gain(
        mean=gain.mean,
        expected=np.array(gain.expected, dtype=float),
        tolerances=np.array(gain.tolerances, dtype=float),
        learns=np.array(gain.learns, dtype=bool),
        rates=2.0 ** (UNIT_OCTAVE - np.array(gain.shifts)) / UNIT_GAIN,
        highest_total=gain.total.highest,
        tail=registers,
    )


def golden_front_end(
    front_end: FrontEnd, loops: Loops | None, sizes: Architecture, start_states: tuple[int, ...]
) -> packets.GoldenFrontEnd:
    scale, word = front_end.sensor, front_end.input(sizes)
    sensor = packets.Sensor(
        lowest=word.lowest,
        highest=word.highest,
        sign=-1 if scale and scale.inverted else 1,
        gain=scale.multiplier / 2**scale.shift if scale else 1.0,
        bias=front_end.bias * _LEVEL_STEP,
        debt=front_end.debt,
    )
    wake = None
    if own := front_end.wake:
        wake = packets.Wake(
            packet_symbols=own.packet_symbols,
            preamble=own.preamble,
            start_states=start_states,
            slack=own.slack * _LEVEL_STEP,
            margin=own.margin * _LEVEL_STEP,
            wait=own.wait,
            level_ticks=1 << own.level_bits,
            idle_ticks=1 << own.idle_bits,
            pause=own.pause,
            rest=own.rest,
            lead=own.lead,
        )
    correlate = _correlate(front_end.correlate) if front_end.correlate else None
    return packets.GoldenFrontEnd(sensor, wake, front_end.ticks_in_step(loops), _LEVEL_STEP, correlate)


def _correlate(own: CorrelateConstants) -> Correlate:
    unit = 2.0**own.shift
    return Correlate(
        own.template,
        1 << own.step_bits,
        own.threshold * unit,
        own.window,
        own.hold,
        unit,
        unit * 2**SCORE.bits,
    )
