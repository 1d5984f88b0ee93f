"""The sequencer for a receiver with a front end: it also settles, wakes and sends the preamble."""

import sys
from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from math import isqrt

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.symbols import bits_of
from nanorx.receiver import Table
from nanorx.receiver.blocks.wake import Mode
from nanorx.receiver.stream import Beat
from nanorx.receiver.table.correlate import SCORE
from nanorx.receiver.table.front_end import FRACTION_BITS

from .budget import SpentError
from .scores import heights_for, step_ends
from .sequencer import Sequencer

_UNIT = 1 << FRACTION_BITS
_TRIES_A_SYMBOL = 40
_TRIES_A_PREAMBLE = 3
_TRIES_A_TIE = 400
_TICKS_OF_A_TIE = 6  # beyond those that the rise needs
_LONGEST_RISE = 2000


def sequencer_for(table: Table, rng: np.random.Generator, ticks: int, most: int | None = None) -> Sequencer:
    return (PacketSequencer if table.front_end else Sequencer)(table, rng, ticks, most)


class PacketSequencer(Sequencer):
    """Heights are inputs with the sign in which molecules raise them. `idle` is the usual one."""

    def __init__(self, table: Table, rng: np.random.Generator, ticks: int, most: int | None = None) -> None:
        full = table.architecture.count.highest
        super().__init__(table, rng, ticks, min(most or full, full))
        assert table.front_end
        self.front_end = front_end = table.front_end
        self._sign = -1 if front_end.sensor and front_end.sensor.inverted else 1
        self._multiplier = front_end.sensor.multiplier if front_end.sensor else 1
        word = front_end.input(self.sizes)
        self.lowest, self.highest = sorted((self._sign * word.lowest, self._sign * word.highest))
        if most and not front_end.sensor:
            self.highest = min(self.highest, most)
        self.idle = 0
        self._given: list[int] = []  # the symbols of all packets

    @property
    def mode(self) -> Mode:
        return self.model.wake.mode if self.model.wake else Mode.RECEIVING

    @property
    def is_receiving(self) -> bool:
        return self.mode is Mode.RECEIVING

    def reach_decoder(self) -> None:
        """By `align`, which saves the wake and the wait."""
        if self.model.wake and self.model.wake.fresh:
            self.settle()
        if not self.is_receiving:
            self.align()

    def start(self) -> None:
        for _ in range(_TRIES_A_PREAMBLE):
            self.reach_decoder()
            if self.model.wake and self.model.wake.symbols == 0:
                self.send_preamble()
            if self.is_receiving:
                return
        raise SpentError

    def reset(self, label: str, idle_share: float = 0.0) -> None:
        """Start a run, whose idle height is that share of the way up the input's word."""
        super().reset(label)
        # From the bias up, an input can cancel it, and so leave a read empty.
        floor = self.lowest + max(-(-self.front_end.bias // _UNIT), 0)
        self.idle = self._clipped(floor + int(idle_share * (self.highest - floor)))

    def play(self, heights: Sequence[int]) -> Beat:
        beat = self.give([self._sign * height for height in heights])
        if beat.decision and beat.valid:
            self._given.append(beat.decision.symbol)
        return beat

    def send_idle(self, loudness: float) -> Beat:
        highest = self.highest if self.rng.random() < loudness else self._clipped(self.idle + 1)
        return self.play(self.rng.integers(self.idle, highest + 1, self.sizes.types).tolist())

    def hold(self, height: int, ticks: int = 1) -> None:
        """Type 0 gets `height`, and the other type a little less, so that the two cannot be mixed up."""
        for _ in range(ticks):
            self.play([height, self._clipped(height - int(self.rng.integers(4)))][: self.sizes.types])

    def calm(self, ticks: int) -> None:
        """Listen near the idle height, without a wake."""
        for noise in self.rng.integers(-1, 2, ticks).tolist():
            self.hold(self._clipped(min(self.idle + noise, self._needed(0) // _UNIT)))

    def settle(self) -> None:
        """Until the receiver listens. The pause is loud, so that a tick of it in the mean would show."""
        wake = self.model.wake
        while wake and wake.mode is Mode.SETTLING:
            pausing = wake.timer > 1 << wake.constants.level_bits
            loudness = min(self.highest - self.idle, max(self.most_in_read // 4, 1)) if pausing else 1
            self.hold(self._clipped(self.idle + int(self.rng.integers(loudness // 2, loudness + 1))))

    def rise_to(self, target: int) -> None:
        """While listening, make the next rise exactly `target`, if inputs are found for it."""
        steepest = max(self.highest * _UNIT - self._needed(0), 1)
        if target // steepest > _LONGEST_RISE:  # out of reach, and each try would be long
            return
        for _ in range(_TRIES_A_TIE):
            if heights := self._try_rise(target):
                for height in heights:
                    self.hold(height)
                return

    def jump_past(self, target: int) -> None:
        """While listening, one tick with the least input that takes the rise over `target`, if any does."""
        self.hold(self._clipped(self._needed(target) // _UNIT + 1))

    def wake_up(self, at_once: bool = False) -> None:
        """From settling or listening to the wake. It takes some ticks to find the least rise that does it."""
        wake = self.model.wake
        if wake is None:
            return
        self.settle()
        if wake.mode is Mode.LISTENING and not at_once:
            self.rise_to(wake.constants.margin + 1)
        for _ in range(_LONGEST_RISE):
            if self.model.awake:
                return
            self.jump_past(wake.constants.margin)
        raise SpentError

    def start_packet(self) -> None:
        """Wake, and wait."""
        self.wake_up()
        self.pass_threshold()
        while self.mode is Mode.WAITING:
            self.hold(self._clipped(self.idle + int(self.rng.integers(self.most_in_read // 8 + 2))))
        if self.model.correlate:  # whose threshold may be out of reach
            self.reach_decoder()

    def wake_for_score(self, left: int) -> None:
        """So that a step ends, and the record is full, when so many ticks of the wait are `left`."""
        assert self.model.correlate and self.front_end.wake
        self.settle()
        ahead = 1 + self.front_end.wake.wait - left
        self.calm(step_ends(self.model.correlate, ahead, sys.maxsize)[0] - ahead)
        self.wake_up(at_once=True)

    def scoring_ticks(self) -> range:
        """While waiting: in how many ticks the scores come that count."""
        wake, correlate = self.model.wake, self.model.correlate
        if not (wake and correlate and wake.mode is Mode.WAITING):
            return range(0)
        last = min(wake.timer, correlate.timer or wake.timer) - 1
        return step_ends(correlate, wake.timer - correlate.constants.window, last)

    def score(self, target: int, ticks: int) -> None:
        """Play so many ticks, of which the last ends a step, and has that score if inputs are found."""
        assert self.model.correlate
        idle = np.full((ticks, self.sizes.types), self.idle)
        for heights in heights_for(self.model.correlate, target, idle, self.lowest, self.highest, self.rng):
            self.play(heights.tolist())

    def pass_threshold(self) -> None:
        """With `correlate`, after a wake."""
        if self.model.correlate and (ticks := self.scoring_ticks()):
            best = self.model.correlate.best
            self.score(min(2 * best + 1, SCORE.highest), ticks[len(ticks) // 4])

    def send_preamble(self, wrong_at: int | None = None) -> None:
        """From a packet's start: its preamble, or as far as a wrong symbol. Each is found by trial."""
        wake = self.front_end.wake
        known = wake.preamble[: None if wrong_at is None else wrong_at + 1] if wake else ()
        self._send_by_trial(range(len(known)), lambda place: self.is_receiving != (place == wrong_at))

    def send_packet(self, wrong_bits: int = 0) -> None:
        """From a packet's start to its end, with a CRC that is right but for the mask `wrong_bits`."""
        assert self.front_end.wake and self.model.crc
        crc, sizes = self.model.crc.constants, self.sizes
        known, symbols = len(self.front_end.wake.preamble), self.front_end.wake.packet_symbols
        payload = symbols * sizes.bits_per_symbol - crc.bits
        flips = wrong_bits >> np.arange(crc.bits)[::-1] & 1
        start = len(self._given)

        def suits(place: int) -> bool:
            if place < known:
                return self.is_receiving
            bits = bits_of(self._given[start:], sizes.levels)
            sent = bits[payload:]
            return not sent.size or np.array_equal(sent, (crc.of(bits[:payload]) ^ flips)[: sent.size])

        first = known + payload // sizes.bits_per_symbol
        if first < known + sizes.delay:  # the preamble's look-ahead reaches the CRC
            first = 0
        else:
            self.send_preamble()
            self.send_reads((first - self.model.bare.position[0]) * sizes.reads)
        if self.is_receiving:
            self._send_by_trial(range(first, known + symbols), suits)

    def _send_by_trial(self, places: range, suits: Callable[[int], bool]) -> None:
        """The slots of the symbols at `places` in the packet. `suits` is asked as each has been decided."""
        delay = self.sizes.delay
        slots: list[Integers] = []
        for place in places:
            for attempt in range(_TRIES_A_SYMBOL):
                kept = slots[1:] if attempt % 2 == 0 else []
                fresh = [self._some_slot(place + ahead) for ahead in range(len(kept), 1 + delay)]
                if self._decides([*kept, *fresh], place, suits):
                    break
            slots = [*kept, *fresh]
            self._play_slot(slots[0])
        for slot in slots[1:]:
            self._play_slot(slot)
        self.replan()

    def end_packet(self) -> None:
        """Start a packet, and end it as soon as can be."""
        assert self.front_end.wake
        self.start_packet()
        if self.front_end.wake.preamble:
            self.send_preamble(wrong_at=0)
        self.send_ticks(self.left + 1)

    def height_for(self, molecules: int, molecule: int = 0) -> int:
        """The least that makes so many molecules in this tick, or with a negative number, such a deficit."""
        sensor, wake = self.model.sensors[molecule], self.model.wake
        excess = -((sensor.remainder - molecules * sensor.molecule) // self._multiplier)
        level = excess + (wake.idle(molecule) if wake else 0) - self.front_end.bias
        return self._clipped(-(-level // _UNIT))

    def _clipped(self, height: int) -> int:
        return min(max(height, self.lowest), self.highest)

    def _needed(self, rise: int) -> int:
        """The level that would take the rise there."""
        wake = self.model.wake
        assert wake
        return rise - wake.rise + (wake.level_sum >> wake.constants.level_bits) + wake.constants.slack

    def _try_rise(self, target: int) -> list[int]:
        """Inputs are whole, so only some fractions of the recent level allow a tie. Noise stirs those."""
        real = self.model.wake
        assert real
        margin = real.constants.margin
        wake = self.model.wake = copy(real)
        wake.idle_sums = list(real.idle_sums)
        wake.correlate = None
        stirring = int(self.rng.integers(2 * _TICKS_OF_A_TIE))
        spread = 1 + int(self.rng.integers(isqrt(1 << real.constants.level_bits) + 1))
        steepest = max(self.highest * _UNIT - self._needed(wake.rise), 1)
        heights: list[int] = []
        try:
            for tick in range(stirring + min(target // steepest, _LONGEST_RISE) + _TICKS_OF_A_TIE):
                height, fraction = divmod(self._needed(target), _UNIT)
                if not fraction and height == self._clipped(height) and (target > 1 or not wake.rise):
                    return [*heights, height]
                if tick < stirring or target <= 1:
                    height = min(
                        self.idle + int(self.rng.integers(-spread, spread + 1)), self._needed(0) // _UNIT
                    )
                else:
                    height = (
                        self._needed(margin - int(self.rng.integers(min(margin, steepest) // 2 + 1))) // _UNIT
                    )
                heights.append(self._clipped(height))
                wake.watch([heights[-1] * _UNIT])
                if wake.mode is not Mode.LISTENING:
                    break
            return []
        finally:
            self.model.wake = real

    def _some_slot(self, slot: int) -> Integers:
        """`[read][type]`: part of a close window, made weaker or stronger."""
        sizes = self.sizes
        decoder = self.model.bare.decoders[slot % sizes.types]
        windows = self.close_windows(decoder.memory.state, decoder.tail.feedback)
        window = windows[self.rng.integers(len(windows))].reshape(-1, sizes.reads)
        strengths = self.rng.choice([0, 0.5, 1, 1, 1.5, 3], sizes.types)
        counts = window[self.rng.integers(len(window), size=sizes.types)].T * strengths
        return np.minimum(counts, self.most_in_read).astype(np.int64)

    def _decides(self, slots: Sequence[Integers], place: int, suits: Callable[[int], bool]) -> bool:
        """Whether `slots` would decide the symbol at `place`, and as it `suits`."""
        kept = self.model, self.left, self.symbols_written, len(self._rows), len(self._given)
        table = self.table
        shared = [table, table.without_front_end, table.bare, self.sizes, self.front_end.wake, table.loops]
        self.model = deepcopy(self.model, {id(each): each for each in shared})
        try:
            for slot in slots:
                self._play_slot(slot)
            wake = self.model.wake
            return bool(wake and wake.symbols == place + 1 and suits(place))
        finally:
            self.model, self.left, self.symbols_written, rows, given = kept
            del self._rows[rows:]
            del self._given[given:]
            self._owed = None

    def _play_slot(self, counts: Integers) -> None:
        for each in counts.tolist():
            self.send_counts(each)
