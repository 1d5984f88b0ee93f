"""The values in the tracking loops that can be watched, aimed at, or given a stuck-at fault."""

from enum import IntEnum, auto

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.table.loops import VIEW_COUNTS


class Wire(IntEnum):
    """A row of `values[wire][lane]`. A lane is a molecule type or a view, where each has its own wire."""

    PHASE = 0
    SEGMENT = auto()
    STEP = auto()
    ERROR_SUM = auto()
    LOCK_SUM = auto()
    CORRECTION = auto()
    FREQUENCY = auto()

    GAIN = auto()
    OCTAVE = auto()
    PRODUCT = auto()
    REMAINDER = auto()
    SCALED_COUNT = auto()
    TOTAL = auto()
    TOTAL_ERROR = auto()
    GAIN_MOVE = auto()

    RAW_COUNT = auto()
    MOLECULES = auto()
    FULL = auto()
    HISTORY = auto()
    HEARD = auto()
    HEARD_BEFORE = auto()
    LISTENING = auto()
    VARIED = auto()
    MISS = auto()
    MISSES = auto()
    SYMBOLS = auto()
    BLOCK_SUM = auto()
    CONFIDENCE = auto()
    GEAR = auto()
    LOCKED = auto()

    TAIL = auto()  # the lane is the type times `MAX_REGISTERS`, plus the register

    # The decoder has a fault model of its own.
    SLOT = auto()
    STATE = auto()
    SYMBOL = auto()
    FEEDBACK = auto()

    # Only for aiming. Each is as at the latest decision.
    MARGIN = auto()  # the decoder's sum less the nearest threshold
    EXCESS = auto()  # the size of the total's error, less the tolerance
    OTHER_TOTAL = auto()  # of the molecule type that was not decided
    SLOT_MOLECULES = auto()
    SLOT_FULL = auto()
    SLOT_ERROR = auto()
    SUM_SO_FAR = auto()  # the block's lock sum
    RAW_CORRECTION = auto()  # before saturation

    # Constants have no row. Their lane is their place in the flattened array.
    ERROR_WEIGHT = auto()
    LOCK_WEIGHT = auto()
    LOCK_THRESHOLD = auto()
    TIMING_SHIFT = auto()
    MEAN = auto()
    EXPECTED_TOTAL = auto()
    TOLERANCE = auto()
    LEARNS = auto()
    GAIN_SHIFT = auto()
    FLOOR = auto()
    QUIET_SYMBOL = auto()


def no_values() -> Integers:
    return np.zeros((Wire.ERROR_WEIGHT, max(VIEW_COUNTS)), dtype=np.int64)
