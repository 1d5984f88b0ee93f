"""The timing loop's rows, by regression on the training symbols as early and late receivers count them."""

from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.loop_design import segments_in_slot
from nanorx.golden.symbols import symbols_of

from ...derive.loops import whole_row
from ...fast import FastReceiver
from ...table import Table
from ...table.loops import ROW_WEIGHT, VIEW_COUNTS
from .signal import Signal, earlier_symbols, windows_of

_OFFSETS_IN_SLOT = 16
_SLOPE_SLOTS = 1 / 8  # a row's slope is taken between this much early and late
_RESTING_WEIGHT = 100.0  # of the error on time, against that of all other offsets together
_SIZES = np.linspace(ROW_WEIGHT.highest / 2, ROW_WEIGHT.highest, 16)
_HISTORY_BITS = max(VIEW_COUNTS).bit_length() - 1


@dataclass(frozen=True, eq=False)
class Offsets:
    """What the loop sees in a slot at each of the `offsets`, which go once round the period.

    `counts[offset]` is `[slot][type and segment]`, with the type of the turn first and the mean taken out.
    `histories[offset]` has the decoder's own decisions at that offset, wrong ones too.
    """

    offsets: Floats
    counts: list[Floats]
    histories: list[Integers]
    period: int

    @classmethod
    def of(cls, signals: list[Signal], table: Table) -> "Offsets":
        period = table.architecture.types
        half = period * _OFFSETS_IN_SLOT // 2
        offsets = np.arange(-half, half + 1) / _OFFSETS_IN_SLOT
        seen = [[_seen(signal, table, offset) for signal in signals] for offset in offsets]
        counts = [np.vstack([counts for counts, _ in runs]) for runs in seen]
        histories = [np.concatenate([histories for _, histories in runs]) for runs in seen]
        return cls(offsets, counts, histories, period)


def _seen(signal: Signal, table: Table, offset: float) -> tuple[Floats, Integers]:
    sizes = table.architecture
    segments = segments_in_slot(sizes.reads)
    counts = signal.slots(offset, segments)
    reads = counts.reshape(len(counts), sizes.reads, segments // sizes.reads, sizes.types).sum(axis=2)
    decided = symbols_of(FastReceiver(table).decode(windows_of(reads, sizes)), sizes.levels)
    earlier = earlier_symbols(decided, sizes.types, _HISTORY_BITS)
    histories = earlier @ sizes.levels ** np.arange(_HISTORY_BITS)
    counts[1::2] = counts[1::2, :, ::-1].copy()
    flat = counts[sizes.delay :].transpose(0, 2, 1).reshape(len(decided), sizes.types * segments)
    return flat - flat.mean(axis=1, keepdims=True), histories


class Regression:
    """Rows for a number of `views`. A loop averages, so noise is that of the mean over a few slots."""

    def __init__(self, seen: Offsets, views: int, averaged: int) -> None:
        self.views = views
        self._seen = seen
        means, covariances = [], []
        for number in range(len(seen.offsets)):
            causes = self._causes(number)
            means.append(causes.mean(axis=0))
            totals = np.cumsum(np.vstack([np.zeros_like(means[-1]), causes - means[-1]]), axis=0)
            slots = min(averaged, len(causes))
            noise = (totals[slots:] - totals[:-slots]) / slots
            covariances.append(noise.T @ noise / len(noise))
        self._means = np.array(means)
        self._covariances = np.array(covariances)
        self._on_time = len(seen.offsets) // 2

    def error_row(self, span: float, ridge: float) -> Integers:
        """Its sum follows a sine of the lateness over `span` periods either way, and is 0 on time."""
        turns = self._seen.offsets / self._seen.period
        weights = (np.abs(turns) <= span) / np.count_nonzero(np.abs(turns) <= span)
        return self._row(np.sin(2 * np.pi * turns), weights, ridge, _RESTING_WEIGHT)

    def lock_row(self, ridge: float) -> Integers:
        """Its sum follows a cosine of the lateness."""
        turns = self._seen.offsets / self._seen.period
        return self._row(np.cos(2 * np.pi * turns), np.full(len(turns), 1 / len(turns)), ridge, 0.0)

    def slope(self, row: Integers) -> float:
        """Of the row's mean sum, for each slot of lateness."""
        near = np.abs(self._seen.offsets) <= _SLOPE_SLOTS
        return float(np.polyfit(self._seen.offsets[near], self._means[near] @ row.ravel(), 1)[0])

    def sums_on_time(self, row: Integers) -> Floats:
        return self._causes(self._on_time) @ row.ravel()

    def _causes(self, number: int) -> Floats:
        """`[slot][view, type and segment]`: a slot's counts stand under its own view only."""
        counts = self._seen.counts[number]
        is_view = self._seen.histories[number][:, None] % self.views == np.arange(self.views)
        return (is_view[:, :, None] * counts[:, None, :]).reshape(len(counts), -1)

    def _row(self, targets: Floats, weights: Floats, ridge: float, resting_weight: float) -> Integers:
        """`[view][type][segment]`. Weights of mixed sign nearly cancel, so several roundings are tried."""
        on_time = self._means[self._on_time]
        gram = np.tensordot(weights, self._covariances, 1) + self._means.T * weights @ self._means
        gram += np.eye(len(gram)) * (ridge * gram.diagonal().mean() + 1e-9)
        gram += resting_weight * np.outer(on_time, on_time)
        towards = (weights * targets) @ self._means
        exact = np.linalg.solve(gram, towards).reshape(self.views, -1)
        exact -= exact.mean(axis=1, keepdims=True)

        def rounded(size: float) -> Integers:
            largest = np.abs(exact).max(axis=1)
            rows = np.zeros(exact.shape, dtype=np.int64)
            for view in np.flatnonzero(largest):
                rows[view] = whole_row(exact[view], size * largest[view] / largest.max())
            return rows.ravel()

        best = max(map(rounded, _SIZES), key=lambda row: row @ towards / np.sqrt(row @ gram @ row + 1e-300))
        return best.reshape(self.views, self._seen.period, -1)
