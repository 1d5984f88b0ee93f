"""Blocks of symbols that the lock detector is to judge in a given way, mostly by the narrowest margin."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from nanorx.receiver.table.loops import BLIND_GEARS, CORRECTION, GEARS, LOWEST_GAIN, UNIT_GAIN

from ..faults.loop_wires import Wire
from .loop_sequencer import MAY, MUST, SHOULD, Constraint, LoopSequencer

_SLOTS_TO_A_TIE = 3
_MOST_FULL_SHARE = 1 / 16  # of the molecules that are left, for one block's full counters


class Sound(Enum):
    LOUD = auto()
    BARELY_HEARD = auto()  # one slot is just above the floor
    UNHEARD = auto()  # slots reach the floor, and none is above it


@dataclass(frozen=True)
class Block:
    """By default, a good block.

    Parameters:
        misses: How many. By default one too few for a bad block, where they cost no full counters.
        full: Whether the misses are full counters, even where the gain loop could give them.
        lock_sum: The block's, less the threshold. By default it is anything from 0 up.
        loud_symbols: How many are not the quiet one. By default about half.
        gain: What to steer the gain register to. By default just under 1, where any scaled count can be had.
        drift: 1 or -1 for the largest corrections of that sign. By default they are of every size.
    """

    misses: int | None = None
    full: bool = False
    lock_sum: int | None = None
    sound: Sound = Sound.LOUD
    loud_symbols: int | None = None
    gain: int | None = None
    drift: int = 0


class Blocks:
    """Plays blocks. `untied[miss]` are the histories whose tolerance is yet to be met from that side."""

    def __init__(self, sequencer: LoopSequencer) -> None:
        self.sequencer = sequencer
        self.loops = sequencer.loops
        self.size = self.loops.block
        self.rng = sequencer.rng
        histories = range(len(self.loops.by_history) if self.loops.has_gain else 0)
        self.untied = (set(histories), set(histories))
        self._ties: list[tuple[int, int]] = []

    @property
    def gear(self) -> int:
        return self.sequencer[Wire.CONFIDENCE].bit_length()

    @property
    def is_watching(self) -> bool:
        """Whether a total can be a miss."""
        return self.loops.has_gain and self.gear >= BLIND_GEARS

    def play(self, block: Block, slots: int | None = None) -> None:
        """Play to the end of the present block, or only so many of its slots."""
        sequencer = self.sequencer
        first = sequencer[Wire.SYMBOLS]
        last = self.size if slots is None else min(first + slots, self.size)
        heard_at = int(self.rng.integers(first, self.size))
        loud = set(self.rng.permutation(range(first, self.size))[: block.loud_symbols].tolist())
        gain = block.gain or int(UNIT_GAIN * self.rng.uniform(0.7, 0.95))
        due = self._misses_due(block)
        was_watching = self.is_watching
        if first == 0:
            self._ties = []
        for place in range(first, last):
            misses = sequencer[Wire.MISSES]
            symbol, history = self._symbol(block, place in loud, misses < due)
            # Misses come early, so that those that cannot be had at once can be had later.
            is_overdue = self.rng.random() * (self.size - place) < 2 * (due - misses)
            miss = misses < due and (is_overdue or history in self.untied[True])
            constraints = [
                *self._for_symbol(block, symbol, place),
                *self._for_sound(block, place, heard_at),
                *self._for_gain(block, history, miss, gain),
                *self._for_timing(block, place),
            ]
            molecule = sequencer.next_type
            while not sequencer.aim(constraints, self._molecules(block, history, miss)):
                pass
            if was_watching and sequencer[Wire.EXCESS] in (0, 1) and not sequencer[Wire.SLOT_FULL]:
                self._ties.append((sequencer[Wire.EXCESS], int(sequencer.values[Wire.HISTORY, molecule])))
        if last == self.size and sequencer[Wire.SUM_SO_FAR] >= self.loops.lock_threshold:
            self._credit(misses + sequencer[Wire.MISS])

    def play_with_retries(self, block: Block, confidence: int) -> bool:
        """Play a block that should leave that confidence. If it does not, take it back and ease it."""
        easier = replace(block, drift=0)
        plain = replace(easier, sound=Sound.LOUD, loud_symbols=None, lock_sum=None, misses=0)
        is_good = confidence > self.sequencer[Wire.CONFIDENCE]
        for each in (
            block,
            easier,
            plain if is_good else easier,
            replace(plain, gain=None) if is_good else easier,
        ):
            rewind, untied = self.sequencer.mark(), (set(self.untied[0]), set(self.untied[1]))
            self.play(each)
            if self.sequencer[Wire.CONFIDENCE] == confidence:
                return True
            rewind()
            self.untied = untied
        return False

    def _credit(self, misses: int) -> None:
        """A tie counts only if the block's verdict hung on it."""
        for side, history in self._ties:
            if misses == self.size // 4 - 1 + side and self.sequencer[Wire.HEARD_BEFORE]:
                self.untied[side].discard(history)

    def _is_far(self, block: Block) -> bool:
        """Whether the gain has a long way to go."""
        return self.loops.has_gain and bool(
            block.gain and not 0.9 < self.sequencer[Wire.GAIN] / block.gain < 1.1
        )

    def _by_full_counters(self, block: Block) -> bool:
        return block.full or not self.is_watching

    def _misses_due(self, block: Block) -> int:
        sequencer, highest = self.sequencer, self.sequencer.sizes.count.highest
        if not self._by_full_counters(block):
            return self.size // 4 - 1 if block.misses is None else block.misses
        misses = block.misses or 0
        is_affordable = (
            highest <= sequencer.most and misses * highest <= _MOST_FULL_SHARE * sequencer.left.molecules
        )
        return misses if is_affordable else 0

    def _symbol(self, block: Block, is_loud: bool, may_miss: bool) -> tuple[int, int]:
        """The next symbol, and the history after it. It heads for a history that has not been tied."""
        sequencer, loops = self.sequencer, self.loops
        before = int(sequencer.values[Wire.HISTORY, sequencer.next_type])
        symbols = self.rng.permutation(sequencer.sizes.levels).tolist()
        if block.loud_symbols is not None:
            symbols = [symbol for symbol in symbols if (symbol != loops.quiet_symbol) == is_loud]
        choices = [(each, (before << loops.symbol_bits | each) & loops.history_mask) for each in symbols]
        wanted = self.untied[may_miss and block.misses is not None]
        if self.is_watching and wanted and self.rng.random() < 0.8:
            for shift in range(0, loops.history_mask.bit_length(), loops.symbol_bits):
                starts = {history >> shift for history in wanted}
                for symbol, history in choices:
                    if history & loops.history_mask >> shift in starts:
                        return symbol, history
        return choices[0]

    def _molecules(self, block: Block, history: int, miss: bool) -> float:
        """Where the search for a slot starts."""
        loops = self.loops
        if miss and self._by_full_counters(block):
            return 2 * self.sequencer.sizes.count.highest
        if block.sound is not Sound.LOUD:
            return loops.floor
        if not loops.has_gain:
            return 2 * loops.floor + 2
        expected, tolerance, _ = loops.by_history[history].tolist()
        side = self.rng.choice([-1, 1]) if expected > tolerance else 1
        return (expected + side * tolerance) / self.sequencer.scale

    def _for_symbol(self, block: Block, symbol: int, place: int) -> Iterator[Constraint]:
        """Close decisions are what shows a gain that is slightly wrong."""
        is_needed = block.loud_symbols is not None
        if not is_needed and not self.sequencer[Wire.VARIED] and 2 * place >= self.size:
            symbol, is_needed = self.loops.quiet_symbol ^ 1, True
        yield Constraint.at(
            Wire.SYMBOL, symbol, MUST if is_needed else MAY if self._is_far(block) else SHOULD
        )
        yield Constraint(Wire.MARGIN, 0, 1, self.rng.choice([MAY / 4, SHOULD / 2]))

    def _for_sound(self, block: Block, place: int, heard_at: int) -> Iterator[Constraint]:
        floor, is_heard = self.loops.floor, self.sequencer[Wire.HEARD]
        if block.sound is Sound.LOUD:
            if not is_heard:
                yield Constraint(
                    Wire.SLOT_MOLECULES, floor + 1, weight=SHOULD if 2 * place < self.size else MUST
                )
            yield Constraint(
                Wire.SLOT_MOLECULES, highest=8 * floor + 4 * self.loops.mean + 16, weight=MAY / 4
            )
        elif block.sound is Sound.BARELY_HEARD and place >= heard_at and not is_heard:
            yield Constraint.at(Wire.SLOT_MOLECULES, floor + 1, 2 * MUST)
        else:
            yield Constraint(Wire.SLOT_MOLECULES, highest=floor, weight=2 * MUST)
            yield Constraint.at(Wire.SLOT_MOLECULES, floor, SHOULD)

    def _for_gain(self, block: Block, history: int, miss: bool, gain: int) -> Iterator[Constraint]:
        sequencer, loops = self.sequencer, self.loops
        is_full = miss and self._by_full_counters(block)
        yield Constraint.at(Wire.SLOT_FULL, is_full, 2 * MUST)
        if is_full:
            yield Constraint(Wire.SLOT_MOLECULES, highest=sequencer.sizes.count.highest + loops.floor)
        if is_full or not loops.has_gain:
            return
        if loops.types > 1:
            # The next decision's total starts in this slot.
            yield Constraint(
                Wire.OTHER_TOTAL, highest=loops.by_history[:, :2].sum(axis=1).min(), weight=2 * SHOULD
            )
        octave = (sequencer[Wire.GAIN] // (2 * LOWEST_GAIN)).bit_length()
        error = (sequencer[Wire.GAIN] - gain) * 2.0 ** (loops.shifts[1, min(self.gear, GEARS - 1)] - octave)
        weight = 2 * SHOULD if self._is_far(block) else MAY
        if not self.is_watching:
            error = np.clip(error, -loops.mean, loops.highest_total) + self.rng.normal(0, loops.mean / 8)
            yield Constraint.at(Wire.TOTAL_ERROR, round(error), weight)
            return
        yield (
            Constraint(Wire.EXCESS, 1, weight=MUST)
            if miss
            else Constraint(Wire.EXCESS, highest=0, weight=MUST)
        )
        is_untied = history in self.untied[miss]
        if is_untied or (miss and block.misses is not None) or self.rng.random() < 0.25:
            yield Constraint.at(Wire.EXCESS, miss, 2 * SHOULD if is_untied else SHOULD / 2)
        reach = loops.highest_total if miss else loops.by_history[history, 1]
        yield Constraint.at(Wire.TOTAL_ERROR, round(np.clip(error, -reach, reach)), weight / 2)

    def _for_timing(self, block: Block, place: int) -> Iterator[Constraint]:
        sequencer, loops = self.sequencer, self.loops
        if not loops.has_timing:
            return
        if block.drift:
            yield Constraint.at(Wire.RAW_CORRECTION, block.drift * (CORRECTION.highest + 2), SHOULD / 2)
        else:
            size = 2 ** self.rng.uniform(0, CORRECTION.bits)
            low, high = sorted(self.rng.choice([-1, 1]) * size * np.array([0.7, 1.4]))
            yield Constraint(Wire.RAW_CORRECTION, low, high, MAY / 2)
        target = loops.lock_threshold + (block.lock_sum or 0)
        left = self.size - 1 - place
        if left < _SLOTS_TO_A_TIE:
            on_course = sequencer[Wire.BLOCK_SUM] + (target - sequencer[Wire.BLOCK_SUM]) // (left + 1)
            weight = SHOULD * (_SLOTS_TO_A_TIE - left) if left else MUST
        else:
            # A dip below 0 sets every high bit of the sum, and the tie then shows any that was lost.
            dips = place == 0 and block.lock_sum is not None
            on_course = -1 if dips else target * (place + 1) // (self.size - 1)
            weight = SHOULD / 4
        highest = np.inf if block.lock_sum is None else on_course
        yield Constraint(Wire.SUM_SO_FAR, on_course, highest, weight)
        if left == 0:
            is_low = target < loops.lock_threshold
            low, high = (-np.inf, loops.lock_threshold - 1) if is_low else (loops.lock_threshold, np.inf)
            yield Constraint(Wire.SUM_SO_FAR, low, high, 2 * MUST)
