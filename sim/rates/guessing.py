"""Whether a receiver does no better on its channel than a guess would."""

import numpy as np

from nanorx.golden import generate_traffic
from nanorx.golden.analysis import ErrorRate
from nanorx.receiver import Design, Receiver
from nanorx.receiver.scoring.tally import Tally

GUESSING_RATE = 0.45  # a decision that is wrong this often carries under 0.01 bit
_TRIAL_SYMBOLS = 1000


def is_guessing(rate: ErrorRate) -> bool:
    return rate.ber >= GUESSING_RATE


def guessing_cure(design: Design) -> str:
    """From the mean counts alone."""
    link = design.link
    sizes = design.table.architecture
    typical = link.noise + link.mean_level * link.tail(0).max()
    if typical > sizes.count.highest:
        return (
            f"a read holds about {typical:,.0f} molecules and the counter at most {sizes.count.highest:,}, "
            "so lower link.levels or raise receiver.counter_bits"
        )
    signal = np.abs(np.diff(link.levels)).min() * link.taps(1).sum()
    cause = "a symbol" if len(link.levels) == 2 else "the smallest step in a symbol's level"
    return (
        f"{cause} moves its own counts by {signal:.3g} molecules; "
        "check link.slot_s, link.levels, the channel and the word lengths"
    )


def table_fault(design: Design) -> str | None:
    """Why the design's table is useless, if a short trial with no compiled code shows it."""
    table = design.table
    cure = guessing_cure(design) if design.has_channel else "check receiver.table"
    if not table.weights.any():
        return f"every weight is 0, so the table is no better than guessing: {cure}"
    if not design.has_channel:
        return None
    traffic = generate_traffic(design.link, _TRIAL_SYMBOLS, np.random.default_rng(1))
    tally = Tally.of(traffic.bits, Receiver(table.bare).decode(traffic.counts, traffic.run_starts))
    if not tally.is_guessing():
        return None
    return (
        f"the table makes {tally.errors:,} errors in {tally.compared:,} simulated bits, "
        f"which is no better than guessing: {cure}"
    )
