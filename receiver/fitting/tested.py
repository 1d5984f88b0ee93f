"""A whole recording through a fitted receiver, as the rows that its decoder was given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanorx.golden.symbols import bits_of

from ..captures.rows import Capture, Ticks, known_bits
from ..design import Design
from ..fast import Decoded
from ..scoring.recording import tick_scorer_for
from ..scoring.score import Score
from .doubts import UnfitError


class Rows(NamedTuple):
    """Each row of `capture` has the sent symbol that it stands for. With `wake`, each packet is a run.

    `test_start` is the first row after the training symbols, and `slips` counts the slots slipped from there.
    """

    capture: Capture
    decoded: Decoded
    test_start: int
    score: Score
    slips: int = 0


def rows_of(design: Design, runs: Sequence[Ticks], train: int) -> Rows:
    """For a design with loops or a front end."""
    levels = design.architecture.levels
    scorer = tick_scorer_for(design, keep=True)
    score = scorer.run(runs)
    if not scorer.matches:
        raise UnfitError(
            "the fitted receiver finds none of the packets; record a stronger start, and some idle slots "
            "before it, or remove tracking.preamble"
        )
    bits = bits_of(scorer.traced("symbols"), levels)
    arrays = map(scorer.traced, ("sums", "states", "counter_overflows", "accumulator_overflows"))
    decoded = Decoded(bits, *arrays)
    sent = known_bits(scorer.matched("sent"), levels)
    starts = np.cumsum([0, *(len(match.sent) for match in scorer.matches[:-1])])
    capture = Capture(scorer.traced("counts"), sent, starts, levels, score.is_plain_binary)
    last_trained = np.flatnonzero(np.concatenate([run.sent for run in runs]) >= 0)[:train][-1]
    test_start = int(np.flatnonzero(scorer.matched("places") <= last_trained).max(initial=-1)) + 1
    slips = scorer.matched("slips")[test_start:]
    return Rows(capture, decoded, test_start, score, int(np.abs(slips).sum()))
