"""Inputs that give the correlate block a chosen score."""

from copy import deepcopy

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.blocks.correlate import Correlate
from nanorx.receiver.table.correlate import SCORE
from nanorx.receiver.table.front_end import FRACTION_BITS

_TRIES = 24


def step_ends(correlate: Correlate, first: int, last: int) -> range:
    """In how many ticks there are scores, from `first` to `last`."""
    constants = correlate.constants
    step = 1 << constants.step_bits
    first = max(first, 1, constants.span - correlate.ticks)
    return range(first + -(correlate.ticks + first) % step, last + 1, step)


def heights_for(
    correlate: Correlate, target: int, heights: Integers, lowest: int, highest: int, rng: np.random.Generator
) -> Integers:
    """`heights[tick][type]`, changed so that their last tick has the `target` score, or one near it.

    A target beyond the score's word wraps, as the block's own scores do.
    """
    constants = correlate.constants
    of_ticks = np.repeat(constants.template, 1 << constants.step_bits)
    weights = np.r_[np.zeros(len(heights), dtype=np.int64), of_ticks][-len(heights) :].repeat(
        heights.shape[1]
    )
    values = heights.ravel().copy()
    for attempt in range(_TRIES):
        missing = target - _score(correlate, values.reshape(heights.shape))
        if attempt:
            missing = (missing - SCORE.lowest) % (1 << SCORE.bits) + SCORE.lowest
        directions = np.sign(missing * weights)
        free = np.flatnonzero(np.where(directions > 0, highest - values, values - lowest) * directions)
        if not len(free):
            break
        if each := (abs(missing) << constants.shift) // int(np.abs(weights[free]).sum()):
            values[free] += each * directions[free]
        else:  # a whole unit changes no rounding, and so moves the score by exactly its weight
            rest = abs(missing)
            for place in rng.permutation(free).tolist():
                if abs(weights[place]) <= rest or (attempt % 3 == 2 and rest > 0):
                    values[place] += directions[place] << constants.shift
                    rest -= abs(weights[place])
        values = values.clip(lowest, highest)
    return values.reshape(heights.shape)


def _score(correlate: Correlate, heights: Integers) -> int:
    trial = deepcopy(correlate, {id(correlate.constants): correlate.constants})
    for total in heights.sum(axis=1).tolist():
        trial.record([total << FRACTION_BITS])
    assert trial.score is not None
    return trial.score
