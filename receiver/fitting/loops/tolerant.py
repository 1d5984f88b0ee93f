"""A table that bears a wrong start, so that its decisions can drive a timing loop from there."""

from collections.abc import Iterable

import numpy as np

from nanorx.golden.arrays import Integers

from ...captures.recording import slots_ahead
from ...captures.rows import Capture, known_bits, whole
from ...design import Design
from ...table.constants import Row
from ..response import MOST_TAPS
from ..training import Training
from ..validation import FOLDS, Choice, choose_table
from .signal import Signal, windows_of

_LATENESSES = (-0.2, 0.0, 0.2)  # slots


def tolerant_choice(
    design: Design, signals: list[Signal], latenesses: Iterable[float] = _LATENESSES, lead: Row = ()
) -> Choice:
    """Train on each symbol as an early, a punctual and a late receiver count it. All three share a fold.

    The symbols of `lead` come before each signal.
    """
    sizes = design.architecture
    ahead = slots_ahead(sizes)
    runs, folds = [], []
    for lateness in latenesses:
        for signal, own_folds in zip(signals, folds_of(signals), strict=True):
            reads = signal.slots(lateness, sizes.reads)
            rows = reads[:, :, 0] if ahead else windows_of(reads, sizes)
            bits = known_bits(signal.sent[: len(rows)], sizes.levels)
            runs.append(Capture(rows, bits, np.zeros(min(len(rows), 1), dtype=np.int64), sizes.levels))
            folds.append(np.pad(own_folds, (0, len(rows)), "edge")[: len(rows)])
    training = Training.of(whole(runs), ahead, sizes.types, MOST_TAPS).after(lead, sizes.types)
    scored = np.ones(len(training.slots), dtype=np.bool_)
    return choose_table(design, training, np.concatenate(folds)[training.slots], scored)


def folds_of(signals: list[Signal]) -> list[Integers]:
    """When each symbol of each signal is held out."""
    ends = np.cumsum([len(signal.sent) for signal in signals])
    return np.split(np.arange(ends[-1]) * FOLDS // ends[-1], ends[:-1])
