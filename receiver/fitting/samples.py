"""The scale from a sensor's readings to counts, and to the whole numbers that a sensor block takes."""

import math

import numpy as np

from ..captures.recording import Recording
from ..derive.wake import wake_tick_bits
from ..design import Design
from ..table.front_end import MAX_SAMPLE_BITS
from .doubts import UnfitError
from .loops.signal import ticks_to_fit

_USUAL_SAMPLE_BITS = 16
_SPARE_SAMPLE_BITS = 2  # for other baselines
_FEWEST_CODES = 4  # in the signal's swing, if a tick's mean is to be a whole number of them
_STEPS_IN_SWING = 256
_HEADROOM = 4  # times the largest training read that the counter still holds


def gain_for(highest: float, design: Design) -> float:
    """The counts in a read for each unit of the readings, if the `highest` is to leave the counter room."""
    full = design.architecture.count.highest
    return full / min(_HEADROOM, max(full / 8, 1)) / highest


def with_sample_format(design: Design, recording: Recording, swing: float) -> Design:
    """Whole numbers are an ADC's codes, and stay so. Other readings get a step such as 0.002 or 5."""
    settings = design.settings.capture
    readings = np.concatenate([piece.values.ravel() for piece in recording.pieces])
    readings = readings[np.isfinite(readings)]
    largest = float(np.abs(readings).max())
    step = settings.sample_step
    are_codes = np.all(readings % 1 == 0) and largest < 2 ** (MAX_SAMPLE_BITS - 1) and swing >= _FEWEST_CODES
    if "sample_step" not in settings.model_fields_set and not are_codes:
        bits = settings.sample_bits or MAX_SAMPLE_BITS
        wanted = max(swing / _STEPS_IN_SWING, largest / 2 ** (bits - 1 - _SPARE_SAMPLE_BITS))
        decade = math.floor(math.log10(wanted))
        step = max(each for digit in (1, 2, 5) if (each := float(f"{digit}e{decade}")) <= wanted * 1.001)
    if swing < _FEWEST_CODES * step:
        raise UnfitError(
            f"the signal is under {_FEWEST_CODES} steps of a sample high; lower capture.sample_step, "
            "raise capture.sample_bits, or take the baseline off the readings"
        )
    needed = 1 + math.ceil(math.log2(largest / step + 1)) + _SPARE_SAMPLE_BITS
    bits = settings.sample_bits or int(np.clip(needed, _USUAL_SAMPLE_BITS, MAX_SAMPLE_BITS))
    return design.with_values(
        {"capture.sample_bits": bits, "capture.sample_step": None if step == 1 else step}
    )


def ticks_of_samples(design: Design) -> int:
    """The ticks in a slot of a front end that is being fitted."""
    reads = design.architecture.reads
    return ticks_to_fit(design) if design.settings.tracking.timing else reads << wake_tick_bits(reads)
