"""Writes runs of inputs for a front end a tick at a time, steered by what the model makes of them."""

from collections import Counter, deque
from collections.abc import Sequence
from copy import copy, deepcopy
from math import isqrt

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import PacketReceiver, Receiver, Table, TrackingReceiver
from nanorx.receiver.blocks.wake import Mode
from nanorx.receiver.table.front_end import FRACTION_BITS
from nanorx.receiver.table.loops import GAIN_FRACTION_BITS, SCALE_BITS

from ..run import Run
from .decoder import boundary_rows
from .loop_sequencer import SpentError

_UNIT = 1 << FRACTION_BITS
_TRIES_A_SYMBOL = 40
_TRIES_A_TIE = 400
_TICKS_OF_A_TIE = 6  # beyond those that the rise needs
_LONGEST_RISE = 2000


class PacketDriver:
    """Inputs are given as heights: with the sign in which molecules raise them. `idle` is the usual one.

    All runs together take at most `ticks`. No height is over `most`, and no read is meant to get more
    molecules than that, unless it is played as heights.
    """

    def __init__(self, table: Table, rng: np.random.Generator, ticks: int, most: int | None = None) -> None:
        assert table.front_end
        self.table = table
        self.sizes = table.architecture
        self.front_end = front_end = table.front_end
        self.rng = rng
        self.left = ticks
        self.model = PacketReceiver(table)
        self.runs: list[Run] = []
        self._sign = -1 if front_end.sensor and front_end.sensor.inverted else 1
        self._multiplier = front_end.sensor.multiplier if front_end.sensor else 1
        word = front_end.input(self.sizes)
        self.lowest, self.highest = sorted((self._sign * word.lowest, self._sign * word.highest))
        if most and not front_end.sensor:
            self.highest = min(self.highest, most)
        self.idle = 0
        self._most = min(most or self.sizes.count.highest, self.sizes.count.highest)
        self._label = ""
        self._rows: list[list[int]] = []
        self._aligns: list[int] = []
        self._windows: dict[int, list[Integers]] = {}
        self._visits: Counter[tuple[int, int]] = Counter()

    @property
    def mode(self) -> Mode:
        return self.model.wake.mode if self.model.wake else Mode.RECEIVING

    @property
    def decoders(self) -> Receiver:
        return self.model.decoders

    def reset(self, label: str, idle_share: float = 0.1) -> None:
        """Start a run, whose idle height is that share of the way up the input's word."""
        self.finish()
        self._label = label
        self.model.reset()
        # From the bias up, an input can cancel it, and so leave a read empty.
        floor = max(self.lowest + max(-(-self.front_end.bias // _UNIT), 0), self.lowest)
        self.idle = self._clipped(floor + int(idle_share * (self.highest - floor)))

    def finish(self) -> list[Run]:
        if self._rows:
            aligns = tuple(sorted({tick for tick in self._aligns if tick < len(self._rows)}))
            self.runs.append(Run(self._label, np.array(self._rows, dtype=np.int64), aligns=aligns))
        self._rows, self._aligns = [], []
        return self.runs

    def align(self) -> None:
        self._aligns.append(len(self._rows))
        self.model.align()

    def play(self, heights: Sequence[int]) -> None:
        """One tick, with a height for each type."""
        if self.left <= 0:
            raise SpentError
        self.left -= 1
        self._rows.append([self._sign * height for height in heights])
        self.model.step(*self._rows[-1])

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
            loudness = min(self.highest - self.idle, max(self._most // 4, 1)) if pausing else 1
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
            self.hold(self._clipped(self._needed(wake.constants.margin) // _UNIT + 1))
        raise SpentError

    def start_packet(self) -> None:
        """Wake, and wait."""
        self.wake_up()
        while self.mode is Mode.WAITING:
            self.hold(self._clipped(self.idle + int(self.rng.integers(self._most // 8 + 2))))

    def send_preamble(self, wrong_at: int | None = None) -> None:
        """From a packet's start: its preamble, or as far as a wrong symbol. Each is found by trial."""
        wake = self.front_end.wake
        known = wake.preamble[: None if wrong_at is None else wrong_at + 1] if wake else ()
        delay = self.sizes.delay
        slots: list[Integers] = []
        for place in range(len(known)):
            for attempt in range(_TRIES_A_SYMBOL):
                kept = slots[1:] if attempt % 2 == 0 else []
                fresh = [self._some_slot(place + ahead) for ahead in range(len(kept), 1 + delay)]
                if self._decides([*kept, *fresh], place, place == wrong_at):
                    break
            slots = [*kept, *fresh]
            self._play_slot(slots[0])
        for slot in slots[1:]:
            self._play_slot(slot)

    def send_close(self, symbols: int, side: int | None = None) -> None:
        """That many slots or the rest of the packet, with sums beside a threshold that has had the fewest.

        With `side`, each is on the threshold for 0, and above it for 1.
        """
        sizes = self.sizes
        queues: list[deque[int]] = [deque() for _ in range(sizes.types)]
        for _ in range(symbols):
            if self.mode is not Mode.RECEIVING:
                return
            molecule = self.decoders.position[0] % sizes.types
            if not queues[molecule]:
                state = self.decoders.decoders[molecule].memory.state
                windows = self._close_windows(state)
                choices = np.arange(len(windows)) if side is None else np.arange(side, len(windows), 2)
                choice = min(self.rng.permutation(choices), key=lambda each: self._visits[state, each])
                self._visits[state, choice] += 1
                queues[molecule].extend(windows[choice].tolist())
            slot = [[queue.popleft() if queue else 1 for queue in queues] for _ in range(sizes.reads)]
            self._play_slot(np.array(slot))

    def end_packet(self) -> None:
        """Start a packet, and end it as soon as can be."""
        assert self.front_end.wake
        self.start_packet()
        if self.front_end.wake.preamble:
            self.send_preamble(wrong_at=0)
        self.send_close(self.left + 1)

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

    def _close_windows(self, state: int) -> list[Integers]:
        if state not in self._windows:
            draws = [boundary_rows(self.table, state, self._most, self.rng, least) for least in (1, 0)]
            self._windows[state] = [row for rows in draws for row in rows]
        return self._windows[state]

    def _some_slot(self, slot: int) -> Integers:
        """`[read][type]`: part of a close window, made weaker or stronger."""
        sizes = self.sizes
        windows = self._close_windows(self.decoders.decoders[slot % sizes.types].memory.state)
        window = windows[self.rng.integers(len(windows))].reshape(-1, sizes.reads)
        strengths = self.rng.choice([0, 0.5, 1, 1, 1.5, 3], sizes.types)
        counts = window[self.rng.integers(len(window), size=sizes.types)].T * strengths
        return np.minimum(counts, self._most).astype(np.int64)

    def _decides(self, slots: Sequence[Integers], place: int, wrongly: bool) -> bool:
        """Whether `slots` would give the preamble's symbol at `place`, or `wrongly`, any other."""
        kept = self.model, self.left, len(self._rows)
        shared = [self.table, self.sizes, self.front_end, self.front_end.wake, self.table.loops]
        self.model = deepcopy(self.model, {id(each): each for each in shared})
        try:
            for slot in slots:
                self._play_slot(slot)
            wake = self.model.wake
            return bool(wake and wake.symbols == place + 1 and (wake.mode is Mode.RECEIVING) != wrongly)
        finally:
            self.model, self.left, length = kept
            del self._rows[length:]

    def _play_slot(self, counts: Integers) -> None:
        """Play `counts[read][type]`, as nearly as the sensor and the gain allow."""
        inner = self.model.inner
        ticks = self.model.ticks // self.sizes.reads
        has_timing = self.table.loops and self.table.loops.timing
        for wanted in counts.tolist():
            if isinstance(inner, TrackingReceiver) and inner.gain:
                scale = inner.gain.register >> GAIN_FRACTION_BITS
                wanted = [min(round((each << SCALE_BITS) / scale), self._most) for each in wanted]
            position = self.decoders.position
            # The timing loop may shorten a read.
            parts = int(self.rng.integers(1, max(ticks // 2 if has_timing else ticks, 1) + 1))
            while self.mode is Mode.RECEIVING and self.decoders.position == position:
                now = [-(-each // max(parts, 1)) for each in wanted]
                wanted = [each - given for each, given in zip(wanted, now, strict=True)]
                parts -= 1
                self.play([self.height_for(each, molecule) for molecule, each in enumerate(now)])
