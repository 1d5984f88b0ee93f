"""Why a receiver gives no symbol. A comparison on such traffic is neither a pass nor a mismatch."""

from collections.abc import Sequence

from nanorx.golden import InputError
from nanorx.receiver import Table, receiver_for
from nanorx.receiver.table.front_end import MAX_SAMPLE_BITS
from nanorx.receiver.table.words import Word

from ..run import Run


class NoTrafficError(InputError):
    """The model makes no symbol of the traffic, so there is nothing to compare."""


def require_symbols(table: Table, traffic: Sequence[Run]) -> None:
    """The model runs only as far as its first symbol."""
    woke = overflowed = False
    for run in traffic:
        model = receiver_for(table)
        for _, inputs in run.ticks():
            if model.beat(inputs).valid:
                return
            woke |= model.awake
        overflowed |= model.counter_overflowed
    raise NoTrafficError(f"no traffic can be compared: {_cause(table, traffic, woke, overflowed)}")


def _cause(table: Table, traffic: Sequence[Run], woke: bool, overflowed: bool) -> str:
    if not (table.wake and traffic):
        return "it ends before the first symbol is decided; give more symbols, or a longer capture"
    extremes = [int(end) for run in traffic for end in (run.arrivals.min(), run.arrivals.max())]
    if clipping := clipped_samples(table, min(extremes), max(extremes)):
        return f"no packet comes, since {clipping}"
    if overflowed:
        return "no packet comes, since the reads do not fit the counter; raise receiver.counter_bits"
    cause = "each wake ends before a packet's first symbol" if woke else "nothing wakes the receiver"
    return f"no packet comes, since {cause}; see `nanorx ber`, or `nanorx decode` for a capture"


def clipped_samples(table: Table, lowest: int, highest: int) -> str | None:
    """The fault and its cure, if the sensor block's word does not hold samples in that range."""
    sensor = table.sensor
    needed = Word.holding(lowest, highest, signed=True).bits
    if not sensor or needed <= sensor.bits:
        return None
    cure = f"capture.sample_bits to {needed}" if needed <= MAX_SAMPLE_BITS else "capture.sample_step"
    return (
        f"the reads do not fit the samples: they reach {max(lowest, highest, key=abs):,}, "
        f"which {sensor.bits} bits do not hold; raise {cure}"
    )
