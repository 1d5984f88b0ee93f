"""The tracking receiver in floating point, with time in slots and gain as a plain factor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.arguments import checked

from .analysis.rule import Rule
from .arrays import Floats, as_counts
from .symbols import bits_in_symbol
from .tail import GoldenTail

_MOST_CORRECTION = 1 / 4
_MOST_DRIFT = 1 / 16
_SCALES = (1 / 4, 4)
_TRUSTING_GEAR = 2


class Grids(NamedTuple):
    """The steps to which fixed-point hardware rounds. With 0 there is no rounding."""

    speed: float = 0.0
    gain: float = 0.0
    scale: float = 0.0
    molecule: float = 0.0


def round_down(value: float, grid: float) -> float:
    return math.floor(value / grid) * grid if grid else value


def _nearest(value: float, grid: float) -> float:
    return round_down(value + grid / 2, grid)


def _within(value: float, lowest: float, beyond: float, grid: float) -> float:
    return min(max(value, lowest), beyond - grid)


@dataclass(frozen=True, eq=False)
class Timing:
    """A second-order loop. `rates[gear]` is the change of speed for an error sum of 1."""

    ticks_in_segment: int
    error_rows: Floats
    lock_rows: Floats
    rates: Floats
    drift_rate: float

    def steer(self, drift: float, error: float, gear: int, grid: float) -> tuple[float, float]:
        """The new drift, and the next slot's speed."""
        correction = _nearest(self.rates[gear] * error, grid)
        correction = _within(correction, -_MOST_CORRECTION, _MOST_CORRECTION, grid)
        drift = drift + self.drift_rate * correction if gear > 0 else 0.0
        drift = _within(drift, -_MOST_DRIFT, _MOST_DRIFT, grid * self.drift_rate)
        return drift, 1 + correction + round_down(drift, grid)


@dataclass(frozen=True, eq=False)
class Gain:
    """A first-order loop. `rates[gear]` is the change of gain for one molecule too many.

    The feedback of `tail`, after a decision, is a part of the total that is expected with it.
    """

    mean: float
    expected: Floats
    tolerances: Floats
    learns: np.ndarray
    rates: Floats
    highest_total: float
    tail: GoldenTail | None = None

    def change(self, total: float, history: int, gear: int, from_tail: float = 0.0) -> float:
        """How far a gain near 1 should fall."""
        total = min(total, self.highest_total)
        if gear < _TRUSTING_GEAR:
            return self.rates[gear] * (total - self.mean)
        return (
            self.rates[gear] * (total - self.expected[history] - from_tail) if self.learns[history] else 0.0
        )

    def misses(self, total: float, history: int, gear: int, from_tail: float = 0.0) -> bool:
        distance = abs(min(total, self.highest_total) - self.expected[history] - from_tail)
        return gear >= _TRUSTING_GEAR and distance > self.tolerances[history]


class _Slot(NamedTuple):
    heard: bool
    lock_sum: float
    miss: bool
    symbol: int


@dataclass(frozen=True)
class Lock:
    """The judge of whole blocks."""

    block: int
    floor: float
    threshold: float
    quiet_symbol: int

    def judge(self, slots: list[_Slot], confidence: int, locked: bool) -> tuple[int, bool]:
        if not any(slot.heard for slot in slots):
            return max(confidence - 1, min(confidence, 4)), False
        off_time = sum(slot.lock_sum for slot in slots) < self.threshold
        if off_time or np.mean([slot.miss for slot in slots]) >= 1 / 4:
            return confidence // 2, locked and confidence >= 4
        if all(slot.symbol == self.quiet_symbol for slot in slots):
            return max(confidence - 1, 0), False
        return min(confidence + 1, 31), locked or confidence >= 7


@dataclass(frozen=True, eq=False)
class GoldenLoops:
    """A receiver's loops in natural units. An integer table has them as `Table.golden_loops`.

    Parameters:
        lock, timing, gain: The blocks. Either loop may be `None`, or both.
        types, reads, delay, levels: As in `Link`.
        history_bits: How many bits of decided symbols the loops remember.
        grids: The integer receiver's rounding.

    >>> from nanorx.receiver import load_design
    >>> load_design("examples/tracking.toml").table.golden_loops.grids.speed == 1 / 4096
    True
    """

    lock: Lock
    timing: Timing | None
    gain: Gain | None
    types: int
    reads: int
    delay: int
    levels: int
    history_bits: int
    grids: Grids

    @property
    def ticks(self) -> int:
        """In a nominal slot."""
        return self.timing.ticks_in_segment * self.timing.error_rows.shape[2] if self.timing else self.reads


class Moment(NamedTuple):
    """A decision, the tick on which it fell, and the loops after it."""

    symbol: int
    end: int
    locked: bool
    confidence: int
    scale: float
    speed: float


@checked
def track(rule: Rule, loops: GoldenLoops, arrivals: ArrayLike, rounded: bool = False) -> list[Moment]:
    """Run the loops around a decoder, from a reset.

    Parameters:
        rule: The decoder: `Rule.of(design.golden)`, or `table.rule` with its counter's limit.
        loops: The loops' constants.
        arrivals: `[tick][type]`, in molecules.
        rounded: Whether to round as the integer receiver does. With `table.rule`, every result is then
            that receiver's. Without rounding, the difference is what its word lengths cost.

    Each moment has `symbol`, `end` in ticks, `locked`, `confidence`, `scale` and `speed`.

    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/tracking.toml")
    >>> moments = track(Rule.of(design.golden), design.table.golden_loops, np.zeros((130, 1), dtype=int))
    >>> [(moment.end, moment.locked) for moment in moments]
    [(64, False), (128, False)]
    """
    run = Run(rule, loops, loops.grids if rounded else Grids())
    return list(run.moments(as_counts(arrivals, loops.types).astype(float)))


class _Registers:
    """Each molecule type's tail registers, if there are any."""

    def __init__(self, tail: GoldenTail | None, loops: GoldenLoops) -> None:
        self.tail = tail
        self.values = np.zeros((loops.types, tail.registers if tail else 0))

    def feedback(self, molecule: int) -> float:
        return self.tail.feedback(self.values[molecule]) if self.tail else 0.0

    def step(self, molecule: int, symbol: int) -> None:
        if self.tail:
            self.values[molecule] = self.tail.stepped(self.values[molecule], symbol)


class Run:
    """The receiver from one start."""

    def __init__(self, rule: Rule, loops: GoldenLoops, grids: Grids) -> None:
        self.rule = rule
        self.loops = loops
        self.grids = grids
        self.tick = 0
        self.lead = 0.0  # the nominal ticks by which the last tick ran past its slot's end
        self.speed = 1.0
        self.drift = 0.0
        self.gain = 1.0
        self.confidence = 0
        self.locked = False
        self.states = [0] * loops.types
        self.tail = _Registers(rule.tail, loops)
        self.gain_tail = _Registers(loops.gain.tail if loops.gain else None, loops)
        self.histories = [0] * loops.types
        self.totals = np.zeros(loops.types)
        self.reads: list[Floats] = []  # [slot][read][type], scaled
        self.judged: list[_Slot] = []

    def restarted(self, states: Sequence[int], confidence: int, lead: Sequence[int] = ()) -> "Run":
        """For the next packet, after its `lead`, with the gain and the drift that this one has found."""
        run = Run(self.rule, self.loops, self.grids)
        run.states = list(states)
        run.confidence = confidence
        run.gain = self.gain
        run.drift = self.drift
        for slot, symbol in enumerate(lead):
            run._remember(slot % self.loops.types, symbol)
        return run

    def _remember(self, molecule: int, symbol: int) -> None:
        self.tail.step(molecule, symbol)
        self.gain_tail.step(molecule, symbol)

    def moments(self, ticks: Floats) -> Iterator[Moment]:
        while (segments := self._cut(ticks)) is not None:
            if moment := self._take(segments):
                yield moment

    def _cut(self, ticks: Floats) -> Floats | None:
        """The next slot as `[segment][type]`. A segment ends with the tick in which its time is up."""
        timing = self.loops.timing
        segments = timing.error_rows.shape[2] if timing else self.loops.reads
        due = (timing.ticks_in_segment if timing else 1) * np.arange(1, segments + 1)
        ends = np.ceil((due - self.lead) / self.speed).astype(int)
        slot = ticks[self.tick : self.tick + ends[-1]]
        if len(slot) < ends[-1]:
            return None
        self.tick += len(slot)
        self.lead += len(slot) * self.speed - due[-1]
        return np.add.reduceat(slot, np.r_[0, ends[:-1]])

    def _take(self, segments: Floats) -> Moment | None:
        loops, highest = self.loops, self.rule.limits.highest_count
        so_far = np.minimum(segments.reshape(loops.reads, -1, loops.types).cumsum(axis=1), highest)
        reads = so_far[:, -1]
        self.reads.append(self._scaled(reads))
        self.totals += self.reads[-1].sum(axis=0)
        if len(self.reads) <= loops.delay:
            return None

        molecule = (len(self.reads) - 1 - loops.delay) % loops.types
        symbol = self._decide(molecule)
        self._remember(molecule, symbol)
        longer = self.histories[molecule] * 2 ** bits_in_symbol(loops.levels) + symbol
        self.histories[molecule] = longer % 2**loops.history_bits
        accepted = np.diff(so_far, axis=1, prepend=0).reshape(segments.shape)
        self._steer(accepted, molecule, symbol, full=bool((reads == highest).any()))
        return Moment(symbol, self.tick, self.locked, self.confidence, self.gain, self.speed)

    def _scaled(self, reads: Floats) -> Floats:
        """It is the slot's running sum that is rounded."""
        running = reads.cumsum(axis=0) * round_down(self.gain, self.grids.scale)
        if self.grids.molecule:
            running = np.floor(running / self.grids.molecule + 0.5) * self.grids.molecule
        return np.minimum(np.diff(running, axis=0, prepend=0), self.rule.limits.highest_count)

    def _decide(self, molecule: int) -> int:
        rule, state = self.rule, self.states[molecule]
        window = np.concatenate(self.reads[-1 - self.loops.delay :])[:, molecule]
        sums = np.zeros(rule.zones - 1)
        for products in (rule.weight_rows[state] * window).T:
            sums = np.clip(sums + products, rule.limits.lowest_sum, rule.limits.highest_sum)
        zone = np.count_nonzero(sums - self.tail.feedback(molecule) > rule.threshold_rows[state])
        self.states[molecule] = int(rule.next_state[state, zone])
        return int(rule.symbol_rows[state, zone])

    def _steer(self, accepted: Floats, molecule: int, symbol: int, full: bool) -> None:
        timing, gain, lock = self.loops.timing, self.loops.gain, self.loops.lock
        history = self.histories[molecule]
        gear = math.ceil(math.log2(self.confidence + 1))
        heard = bool(accepted.sum() > lock.floor)
        recent = self.judged[max(len(self.judged) // lock.block - 1, 0) * lock.block :]
        listening = not full and (heard or any(slot.heard for slot in recent))
        weight = listening * 2.0 ** math.floor(math.log2(self.gain))

        lock_sum = 0.0
        miss = full
        if timing:
            view = history % len(timing.error_rows)
            own_first = np.roll(accepted.T, 1 - len(self.reads), axis=0)
            error = weight * np.sum(timing.error_rows[view] * own_first)
            lock_sum = np.sum(timing.lock_rows[view] * own_first)
            self.drift, self.speed = timing.steer(self.drift, error, gear, self.grids.speed)
        if gain:
            seen = (self.totals[molecule], history, gear, self.gain_tail.feedback(molecule))
            miss |= gain.misses(*seen)
            change = _nearest(weight * gain.change(*seen), self.grids.gain)
            self.gain = _within(self.gain - change, *_SCALES, self.grids.gain)
        self.totals[molecule] = 0

        self.judged.append(_Slot(heard, lock_sum, miss, symbol))
        if len(self.judged) % lock.block == 0:
            self.confidence, self.locked = lock.judge(
                self.judged[-lock.block :], self.confidence, self.locked
            )
