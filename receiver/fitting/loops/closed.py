"""A whole recording through the closed loop, as the rows that its decoder was given."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...captures.followed import Followed, Follower, sent_for
from ...captures.rows import Capture, Ticks, known_bits, whole
from ...fast import Decoded, FastReceiver
from ...fast.packets import Heard
from ...fast.tracking import Tracked
from ...table import Table


class ClosedLoop(NamedTuple):
    """`capture` has the loops' own reads, each row with the sent symbol that it stands for.

    `test_start` is its first row after the training symbols, and `slips` counts the slots slipped from there.
    """

    capture: Capture
    decoded: Decoded
    followed: Followed
    test_start: int
    slips: int


def close_loop(table: Table, parts: Iterable[Ticks], train: int) -> ClosedLoop:
    levels = table.architecture.levels
    follower = Follower(table)
    runs: list[list[tuple[Tracked | Heard, Ticks]]] = []
    for part in parts:
        if part.starts_run:
            runs.append([])
        runs[-1].append((follower.take(part), replace(part, counts=part.counts[:0].copy())))

    captures = []
    test_start = tested_slips = 0
    for run in runs:
        decided = np.concatenate([tracked.symbols for tracked, _ in run])
        sent = np.concatenate([part.sent for _, part in run])
        aligned, slips = sent_for(decided, sent, levels, may_slip=bool(table.loops))
        known = np.flatnonzero(sent >= 0)[:train]
        train -= len(known)
        in_training = len(decided) if train else 0
        if len(known) and not train:
            places = np.arange(len(decided)) + slips.cumsum()
            in_training = int(np.flatnonzero(places <= known[-1]).max(initial=-1)) + 1
        test_start += in_training
        tested_slips += int(np.abs(slips[in_training:]).sum())
        if len(decided):
            counts = np.vstack([tracked.counts for tracked, _ in run])
            bits = known_bits(aligned, levels)
            captures.append(Capture(counts, bits, np.zeros(1, np.int64), levels, run[0][1].is_plain_binary))
    capture = whole(captures)
    overflows = np.concatenate([tracked.counter_overflows for run in runs for tracked, _ in run])
    decoded = FastReceiver(table).trace(capture.counts, capture.run_starts)
    return ClosedLoop(
        capture, decoded._replace(counter_overflows=overflows), follower.finish(), test_start, tested_slips
    )
