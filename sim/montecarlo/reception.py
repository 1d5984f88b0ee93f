"""What the compiled runs of a receiver with its own clock take and record. Times are the sender's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Bits, Floats, Integers


class Clock(NamedTuple):
    """A nominal slot of the receiver lasts `pace`.

    A slot that is further than `reach` from the sender's slot that it is taken for has slipped.
    """

    pace: float
    reach: float
    reads: int
    delay: int


class Reception(NamedTuple):
    """`starts[run]` is the time of each reset. The rest is `[run][decision]`.

    `late` is the time at which the decision's last slot ends, less that at which it would on the sender's
    clock. `shifts` are the whole slots in that which have slipped. `sent` is the symbol that the decision is
    compared with. `counts` has the decoder's reads as a last index, or none if nothing needs them.
    """

    starts: Floats
    late: Floats
    shifts: NDArray[np.int32]
    sent: Bits
    counts: Integers

    @classmethod
    def empty(cls, starts: Floats, decisions: int, reads: int) -> "Reception":
        shape = (len(starts), decisions)
        return cls(
            starts,
            np.empty(shape),
            np.empty(shape, np.int32),
            np.empty(shape, np.uint8),
            np.empty((*shape, reads), np.int64),
        )


class Followed(NamedTuple):
    """What a receiver with loops gave, as `[run][decision]`. `overflows` has the counters' first."""

    decided: Bits
    locked: NDArray[np.bool_]
    gains: NDArray[np.uint16]
    overflows: NDArray[np.bool_]

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Followed":
        return cls(
            np.empty(shape, np.uint8),
            np.empty(shape, np.bool_),
            np.empty(shape, np.uint16),
            np.empty((2, *shape), np.bool_),
        )
