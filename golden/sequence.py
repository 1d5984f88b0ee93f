"""What waiting can gain: a Viterbi detector whose survivors each feed back their own past decisions."""

import numpy as np

from .arrays import Bits, Integers
from .link import Link
from .tail import Echoes

STATES = 64
WAIT = 48  # symbols after which a decision is final
_DECAYS = np.arange(3, 12)  # of the integrators that follow the final decisions
_OLDEST = 4096


def detect(link: Link, counts: Integers, sent: int) -> Bits:
    """The likeliest `[run][symbol]` of one molecule type, for its `counts[run][turn][read]`.

    A turn is the time from one of that type's releases to the next, and must be `link`'s window. Nothing is
    released after `sent` turns. A packet starts from an empty channel, and any other run from the mean level.
    """
    from .sequence_kernel import detect_runs

    levels = np.asarray(link.levels)
    taps = link.taps(WAIT + _OLDEST)
    echoes = Echoes(taps[WAIT:], np.ones(_OLDEST), 0, levels)
    gains = echoes.fit(_DECAYS, echoes.taps)
    before = 0.0 if link.packet_symbols else link.mean_level
    registers = before * 2.0**_DECAYS
    floor = link.noise + before * link.tail(WAIT) - registers @ gains
    # What the symbols before the run add to each of its first turns, until the integrators take them over.
    coming = before * (np.cumsum(taps[WAIT - 1 :: -1], axis=0)[::-1] - taps[:WAIT])
    start = (coming, registers, before)
    return detect_runs(counts, sent, levels, taps[:WAIT], floor, gains, 1 - 0.5**_DECAYS, start, STATES)
