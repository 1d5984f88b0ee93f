"""A candidate as it will run: each fold's table on the symbols that it did not see, with all of its blocks.

The blocks' own constants are fitted once, to all training symbols.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.symbols import symbols_of, wrong_bits

from ...captures.rows import Ticks
from ...fast import Decoded, FastReceiver
from ...fast.tracking import FastTrackingReceiver, Tracked
from ...scoring.margins import distances
from ...scoring.packets import PacketScorer
from ...table import Table
from ..loops.signal import Signal, windows_of
from ..loops.tolerant import folds_of
from ..validation import FOLDS, Choice, smoothed_errors

_COST_OF_AN_OVERFLOW = 0.1  # errors


class Stress(NamedTuple):
    """The factor by which the gain may be off, and the share by which the clock may."""

    gain: float
    clock_error: float

    @property
    def conditions(self) -> list[tuple[float, float]]:
        """Each gain and clock error: as recorded, and with one of them off either way."""
        clocks = [-self.clock_error, self.clock_error] if self.clock_error else []
        return [(gain, 0.0) for gain in (1.0, 1 / self.gain, self.gain)] + [(1.0, each) for each in clocks]


def packet_score(choice: Choice, runs: list[Ticks], folds: Integers, stress: Stress) -> float:
    """`folds` has the fold of each sent symbol, or -1. Half of a missed or a false packet counts as wrong."""
    design, sizes = choice.design, choice.table.architecture
    is_sampled = bool(choice.table.sensor)
    conditions = [[_varied(run, *each, is_sampled) for run in runs] for each in stress.conditions]
    total = 0.0
    for fold, table in enumerate(_fold_tables(choice)):
        held_out = design.with_table(table)
        for varied in conditions:
            scorer = PacketScorer(held_out, keep=True)
            score = scorer.run(varied)
            lost = np.sum(folds == fold) + sum(len(each.symbols) for each in score.false_packets) / FOLDS
            total += _COST_OF_AN_OVERFLOW * score.counter_overflows / FOLDS
            if scorer.matches:
                held = folds[scorer.matched("places")] == fold
                clear = distances(table, scorer.traced("sums")[held], scorer.traced("states")[held])
                total += _errors(table, scorer.matched("sent")[held], scorer.traced("symbols")[held], clear)
                lost -= held.sum()
            total += lost * sizes.bits_per_symbol / 2
    return total / len(conditions)


def stream_score(choice: Choice, signals: list[Signal], stress: Stress) -> float:
    """Each decision is compared in its own place, so a slip spoils all that follow."""
    sizes = choice.table.architecture
    ticks = choice.table.without_front_end.ticks
    tables = [table.without_front_end for table in _fold_tables(choice)]
    conditions = stress.conditions
    total = 0.0
    for gain, clock in conditions:
        for signal, folds in zip(signals, folds_of(signals), strict=True):
            counts = signal.cut(0, (1 + clock) / ticks, gain=gain)
            for fold, table in enumerate(tables):
                trace = _traced(table, counts)
                held = np.flatnonzero(folds[: len(trace.sums)] == fold)
                decided = symbols_of(trace.bits, sizes.levels)[held]
                clear = distances(table, trace.sums[held], trace.states[held])
                total += _errors(table, signal.sent[held], decided, clear)
                total += _COST_OF_AN_OVERFLOW * trace.counter_overflows[held].sum()
    return total / len(conditions)


def _traced(table: Table, ticks: Integers) -> Tracked | Decoded:
    if table.loops:
        return FastTrackingReceiver(table).trace(ticks)
    sizes = table.architecture
    reads = ticks[: len(ticks) // sizes.reads * sizes.reads].reshape(-1, sizes.reads, sizes.types)
    return FastReceiver(table).trace(windows_of(reads, sizes))


def _fold_tables(choice: Choice) -> Iterator[Table]:
    whole = choice.table
    for table in choice.best.tables:
        yield table.with_zones(whole.architecture.zones).with_parts(front_end=whole.front_end)


def _errors(table: Table, sent: np.ndarray, decided: np.ndarray, clear: Floats) -> float:
    """The wrong bits, and the near misses that tell apart receivers with none."""
    wrong = wrong_bits(table.architecture.levels)[sent, decided]
    return float(wrong.sum()) + smoothed_errors(clear[wrong == 0])


def _varied(run: Ticks, gain: float, clock_error: float, is_sampled: bool) -> Ticks:
    """A longer tick has more molecules, but the same sample. `wake` takes off the baseline of those."""
    baseline = np.median(run.counts, axis=0).round() if is_sampled else 0
    totals = np.pad(run.counts - baseline, ((1, 0), (0, 0))).cumsum(axis=0)
    edges = np.arange(0, len(run.counts) + 1e-9, 1 + clock_error)
    scale = gain / (1 + clock_error) if is_sampled else gain
    cut = np.column_stack([np.interp(edges, np.arange(len(totals)), each) for each in totals.T])
    return replace(run, counts=(np.diff(np.round(scale * cut), axis=0) + baseline).astype(np.int64))
