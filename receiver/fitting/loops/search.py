"""Choosing among fitted loops by their trials."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.loop_design import WEAKEST_GAIN, segments_in_slot
from nanorx.support.progress import working

from ...derive.loops import (
    LEAST_BLOCK_BITS,
    LOCK_MARGIN,
    LOCK_SHARE,
    TIMING_RATES,
    blind_bits,
    floor_for,
    gain_constants,
    shifts_for,
    tick_bits_for,
)
from ...fast import FastReceiver
from ...table import Table
from ...table.loops import (
    MAX_BLOCK_BITS,
    MAX_TICK_BITS,
    NOMINAL_STEP,
    VIEW_COUNTS,
    LockConstants,
    Loops,
    TimingConstants,
)
from ..doubts import UnfitError
from ..validation import Choice
from .rows import Offsets, Regression
from .signal import Signal, windows_of
from .tolerant import tolerant_choice
from .totals import fit_totals
from .trials import Trials

_SPANS = (1 / 8, 1 / 4, 1 / 2)  # of the period
_RIDGES = (1e-2, 1e-4)
_AVERAGED = (2, 8)  # slots
_LOCK_RIDGE = 1e-2
_TIMING_RATES = (1 / 2, 1 / 4, 1 / 8, 1 / 16)
_FIRST_TIMING_RATE = 1 / 4
_GAIN_RATES = (1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128)
_FIRST_GAIN_RATE = 1 / 32
_SYMBOLS_FOR_A_WEIGHT = 2
_MOST_WEIGHTS = 256  # in all views
_CLEARLY_BETTER = 0.85  # times the score
_CLEARLY_FEWER = 0.004  # errors a symbol
_FINALISTS = 3
_SLACKS = (0.0, 0.15, 0.3)  # shares of a total
# A settled loop lags behind a drifting sensor. Weights of mixed sign bear that, so the lock must too.
_SENSOR_SLACK = 0.6
_BLOCKS_IN_TRIAL = 25
_LONGEST_TRIAL = 1600  # symbols
_TICK_NOISE = 1 / 20  # of the mean distance of a sum from its threshold


class _Scored(NamedTuple):
    score: float
    choice: Choice


@working("Fitting the loops")
def fit_loops(punctual: Choice, signals: list[Signal]) -> Choice:
    """The choice with the loops that did best in the `Trials`, or a tolerant table if that clearly helps."""
    if not signals:
        raise UnfitError("no training run is long enough to fit the loops; record longer runs")
    levels = np.array(punctual.response.levels)
    best = _Search(punctual, signals, levels).best()
    if punctual.design.settings.tracking.timing:
        with suppress(InputError):  # its decisions may show no timing
            tolerant = _Search(tolerant_choice(punctual.design, signals), signals, levels).best()
            if tolerant.score < _CLEARLY_BETTER * best.score:
                best = tolerant
    return best.choice


@dataclass(frozen=True, eq=False)
class _Rows:
    """The timing loop's rows, the error's `slope` a slot, and the mean `lock_sum` on time.

    Rows do better on the symbols that they were fitted to than on others, by about the factor `optimism`.
    """

    error: Integers
    slope: float
    lock: Integers
    lock_sum: float
    bits_to_judge: int
    optimism: float


@dataclass(frozen=True, eq=False)
class _Plan:
    """One point of the search. The rates are the widest, and `slack` widens the totals' tolerances."""

    rows: _Rows | None = None
    timing_rate: float = _FIRST_TIMING_RATE
    block_bits: int = LEAST_BLOCK_BITS
    gain_rate: float = _FIRST_GAIN_RATE
    slack: float = _SLACKS[-1]


class _Search:
    def __init__(self, choice: Choice, signals: list[Signal], levels: Floats) -> None:
        self._choice = choice
        self._table = table = choice.table
        self._sizes = sizes = table.architecture
        self._signals = signals
        self._tracking = tracking = choice.design.settings.tracking
        self._totals, background = fit_totals(signals, sizes, levels, bool(table.tail))
        self._floor = floor_for(self._totals, background)
        ticks = sizes.reads
        block_bits = blind_bits(sizes)
        self._rows_by_views = []
        if tracking.timing:
            self._tick_bits = self._fewest_tick_bits()
            ticks = segments_in_slot(sizes.reads) << self._tick_bits
            self._rows_by_views = _rows_to_try(Offsets.of(signals, table))
            block_bits = min(rows[0].bits_to_judge for rows in self._rows_by_views)
        symbols = min(_BLOCKS_IN_TRIAL << block_bits, _LONGEST_TRIAL)
        self._trials = Trials(signals, sizes, ticks, tracking.timing, tracking.gain, symbols)
        self._score = cache(lambda plan: self._trials.score(self._with_loops(table, plan)))

    def best(self) -> _Scored:
        plan = _Plan()
        if self._tracking.timing:
            plan = self._first_good(map(self._best_timing, self._rows_by_views))
        if self._tracking.gain:
            follows_shape = self._sizes.levels == 2 and self._table.weights.min() < 0
            plan = self._first_good(
                min((replace(plan, gain_rate=rate, slack=slack) for rate in _GAIN_RATES), key=self._score)
                for slack in ((_SENSOR_SLACK,) if follows_shape else _SLACKS)
            )
        trial = self._choice.best
        trial = replace(trial, tables=[self._with_loops(table, plan) for table in trial.tables])
        choice = replace(self._choice, table=self._with_loops(self._table, plan), best=trial)
        return _Scored(self._score(plan), choice)

    def _first_good(self, plans: Iterable[_Plan]) -> _Plan:
        """Each view costs two sums in hardware, and slack dulls the lock, so either must clearly pay."""
        plans = list(plans)
        scores = [self._score(plan) * (plan.rows.optimism if plan.rows else 1) for plan in plans]
        good = min(min(scores) / _CLEARLY_BETTER, min(scores) + _CLEARLY_FEWER)
        return next(plan for plan, score in zip(plans, scores, strict=True) if score <= good)

    def _best_timing(self, all_rows: list[_Rows]) -> _Plan:
        """The best few rows at the usual rates, and then the best rate and block for those."""
        needed = all_rows[0].bits_to_judge
        blocks = sorted({LEAST_BLOCK_BITS, needed})
        plans = [min((_Plan(rows, block_bits=bits) for bits in blocks), key=self._score) for rows in all_rows]
        finalists = sorted(plans, key=self._score)[:_FINALISTS]
        blocks = list(range(LEAST_BLOCK_BITS, needed + 1))
        plans = [
            _Plan(plan.rows, rate, bits) for plan in finalists for rate in _TIMING_RATES for bits in blocks
        ]
        return min(plans, key=self._score)

    def _with_loops(self, table: Table, plan: _Plan) -> Table:
        tracking, totals = self._tracking, self._totals
        block_bits = max(plan.block_bits, blind_bits(self._sizes) if tracking.gain else 0)
        if tracking.block_symbols:
            block_bits = tracking.block_symbols.bit_length() - 1
        timing = gain = None
        history_bits = 0
        if rows := plan.rows:
            rates = np.minimum(TIMING_RATES, plan.timing_rate) / 2 ** (plan.block_bits - LEAST_BLOCK_BITS)
            timing = TimingConstants(
                tick_bits=self._tick_bits,
                error_rows=rows.error.tolist(),
                lock_rows=rows.lock.tolist(),
                lock_threshold=math.ceil(LOCK_SHARE * 2**block_bits * rows.lock_sum),
                shifts=shifts_for(rates, NOMINAL_STEP / rows.slope, tracking.timing_rate),
                frequency_bits=plan.block_bits + 1,
            )
            history_bits = timing.views.bit_length() - 1
        if tracking.gain:
            gain = gain_constants(totals, self._sizes, tracking.choices, table.tail, plan.gain_rate)
            tolerances = np.ceil(gain.tolerances + plan.slack * (totals.expected + totals.mean) / 2)
            gain = replace(gain, tolerances=tuple(tolerances.astype(int)))
            history_bits = totals.history_bits
        quiet_symbol = int(np.argmin(totals.endless[: self._sizes.levels]))
        lock = LockConstants(block_bits=block_bits, floor=self._floor, quiet_symbol=quiet_symbol)
        return table.with_parts(loops=Loops(lock=lock, timing=timing, gain=gain, history_bits=history_bits))

    def _fewest_tick_bits(self) -> int:
        """A read gains or loses a tick now and then. That must not matter to weights that nearly cancel."""
        table, sizes = self._table, self._sizes
        bits = tick_bits_for(sizes.reads, float(self._totals.expected.max()), self._tracking.ticks)
        if self._tracking.ticks:
            return bits
        rows = np.vstack([windows_of(signal.slots(0, sizes.reads), sizes) for signal in self._signals])
        decoded = FastReceiver(table).trace(rows)
        margin = np.abs(decoded.sums[:, None] - table.threshold_rows[decoded.states]).min(axis=1).mean()
        steps = np.diff(table.weights[decoded.states], prepend=0, append=0) * rows.mean(axis=1, keepdims=True)
        noise = math.sqrt(np.mean(np.sum(steps**2, axis=1)) / 12)  # for a tick as long as a read
        ticks_in_segment = (
            noise / (_TICK_NOISE * max(margin, 1)) * sizes.reads / segments_in_slot(sizes.reads)
        )
        return int(np.clip(math.ceil(math.log2(max(ticks_in_segment, 1))), bits, MAX_TICK_BITS))


def _rows_to_try(seen: Offsets) -> list[list[_Rows]]:
    """For each number of views that the training symbols can bear, the fewest first."""
    slots, width = seen.counts[0].shape
    most = max(min(slots / _SYMBOLS_FOR_A_WEIGHT, _MOST_WEIGHTS) / width, 1)
    found = [rows for views in VIEW_COUNTS if views <= most and (rows := list(_rows_with(seen, views)))]
    if not found:
        raise UnfitError(
            "the training symbols do not show where their slots start; "
            "train on more, check the bits, or --set tracking.timing=false"
        )
    return found


def _rows_with(seen: Offsets, views: int) -> Iterator[_Rows]:
    regressions = [Regression(seen, views, averaged) for averaged in _AVERAGED]
    lock = regressions[-1].lock_row(_LOCK_RIDGE)
    lock_sums = regressions[-1].sums_on_time(lock)
    optimism = 1 + 2 * lock.size / len(lock_sums)  # as in Akaike's final prediction error
    for regression, span, ridge in itertools.product(regressions, _SPANS, _RIDGES):
        error = regression.error_row(span, ridge)
        slope = regression.slope(error)
        if slope > 0 and lock_sums.mean() > 0:
            yield _Rows(error, slope, lock, float(lock_sums.mean()), _bits_to_judge(lock_sums), optimism)


def _bits_to_judge(lock_sums: Floats) -> int:
    """The shortest block whose sum clears the threshold by a margin, on the weakest signal too."""
    slots = min(1 << LEAST_BLOCK_BITS, max(len(lock_sums) // 2, 1))
    spread = np.convolve(lock_sums, np.ones(slots), "valid").std() / math.sqrt(slots)
    margin = (1 - LOCK_SHARE / WEAKEST_GAIN) * lock_sums.mean()
    needed = (LOCK_MARGIN * spread / margin) ** 2
    return int(np.clip(math.ceil(math.log2(max(needed, 1))), LEAST_BLOCK_BITS, MAX_BLOCK_BITS))
