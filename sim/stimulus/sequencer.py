"""Writes runs tick by tick with the model alongside, so that any receiver's sums are beside its thresholds.

Such close decisions show any slip in time: one molecule or one read too many changes them.
"""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table, receiver_for
from nanorx.receiver.stream import Beat
from nanorx.receiver.table.loops import SCALE_BITS

from ..faults.zones import zones_of
from ..run import Run
from .budget import SpentError
from .decoder import boundary_rows

# Which sums a close decision may have: on a threshold, just above one, or either.
ON, ABOVE, EITHER = slice(0, None, 2), slice(1, None, 2), slice(None)
LOWEST, HIGHEST = slice(1), slice(-1, None)

_TRIES_A_WINDOW = 12


class Sequencer:
    """All runs together take at most `ticks`, and no tick has over `most` arrivals.

    Where windows overlap, the close decisions are those of windows that lie end to end, so that each read
    is still part of one.
    """

    def __init__(self, table: Table, rng: np.random.Generator, ticks: int, most: int | None = None) -> None:
        self.table = table
        self.sizes = table.architecture
        self.rng = rng
        self.left = ticks
        self.model = receiver_for(table)
        self.runs: list[Run] = []
        self.symbols_written = 0  # those of the present run that the model gave out
        self.ticks_in_read = table.ticks // self.sizes.reads
        # The timing loop may shorten a read, so its molecules come in the first half.
        self._spread = max(self.ticks_in_read // 2, 1) if self.model.timing else self.ticks_in_read
        self._most_in_tick = most or self.sizes.count.highest + 1
        self.most_in_read = min(self._most_in_tick * self._spread, self.sizes.count.highest)
        self._label = ""
        self._rows: list[list[int]] = []
        self._aligns: list[int] = []
        self._windows: dict[tuple[int, int], list[Integers]] = {}
        self._visits: Counter[tuple[int, int]] = Counter()
        self._queues: list[deque[int]] = [deque() for _ in range(self.sizes.types)]
        self._owed: list[int] | None = None  # the molecules that the present read still needs
        self._parts = 0

    @property
    def starts_a_read(self) -> bool:
        """Whether the next tick does."""
        return self._owed is None

    @property
    def is_receiving(self) -> bool:
        """Whether a tick reaches the decoder."""
        return True

    def reach_decoder(self) -> None:
        """Bring the receiver to where ticks reach the decoder."""

    def start(self) -> None:
        """Bring the receiver to where its decisions are given out."""

    def height_for(self, molecules: int, molecule: int = 0) -> int:
        """What `play` needs to give the counter so many molecules in this tick."""
        return molecules

    def play(self, heights: Sequence[int]) -> Beat:
        """One tick, with inputs that have the sign in which molecules raise them."""
        return self.give(heights)

    def give(self, inputs: Sequence[int]) -> Beat:
        """One tick."""
        if self.left <= 0:
            raise SpentError
        self.left -= 1
        self._rows.append(list(inputs))
        beat = self.model.beat(inputs)
        self.symbols_written += beat.valid
        if beat.ends_read:
            self._owed = None
        return beat

    def reset(self, label: str) -> None:
        """Start a run."""
        self.finish()
        self._label = label
        self.symbols_written = 0
        self.model.reset()
        self._owed = None

    def align(self) -> None:
        self._aligns.append(len(self._rows))
        self.model.align()
        self._owed = None

    def finish(self) -> list[Run]:
        """End the present run, and give all of them."""
        if self._rows:
            aligns = tuple(sorted({tick for tick in self._aligns if tick < len(self._rows)}))
            self.runs.append(Run(self._label, np.array(self._rows, dtype=np.int64), aligns=aligns))
        self._rows = []
        self._aligns = []
        return self.runs

    def take(self) -> Run:
        """End the present run, and give it alone."""
        return self.finish().pop()

    def send_tick(self, sides: slice = EITHER, change: Callable[[int], int] | None = None) -> Beat:
        """The next tick of close decisions. If it starts a read, each of its counts gets any `change`."""
        if self.starts_a_read:
            counts = self._close_counts(sides)
            self._start_read(list(map(change, counts)) if change else counts)
        return self._pay()

    def send_idle(self, loudness: float) -> Beat:
        """A tick outside a packet, which by the chance `loudness` is a large one."""
        return self.send_tick()

    def send_ticks(self, ticks: int, sides: slice = EITHER) -> None:
        """That many, or the rest of the packet. The same goes for `send_reads`."""
        while ticks > 0 and self.is_receiving:
            self.send_tick(sides)
            ticks -= 1

    def send_reads(self, reads: int, sides: slice = EITHER) -> None:
        while reads > 0 and self.is_receiving:
            reads -= self.send_tick(sides).ends_read

    def send_symbols(self, symbols: int, sides: slice = EITHER) -> None:
        """Up to the tick that gives out the last of them, in as many packets as that takes."""
        while symbols > 0:
            if not self.is_receiving:
                self.start()
            symbols -= self.send_tick(sides).valid

    def send_counts(self, counts: Sequence[int]) -> None:
        """The rest of a read, in which the decoder gets `counts` as nearly as the blocks before it allow."""
        self._start_read(counts)
        while self.is_receiving and not self._pay().ends_read:
            pass

    def replan(self) -> None:
        """Make the next slot start a close window, even if the last one is unfinished."""
        for queue in self._queues:
            queue.clear()

    def close_windows(self, state: int, feedback: int = 0) -> list[Integers]:
        """Pairs of windows, on a threshold and just above it. In most of them, no read is empty."""
        if (state, feedback) not in self._windows:
            self._windows[state, feedback] = [
                row
                for least in ((1,) if feedback else (1, 1, 0))
                for row in boundary_rows(self.table, state, self.most_in_read, self.rng, least, feedback)
            ]
        return self._windows[state, feedback]

    def _start_read(self, counts: Sequence[int]) -> None:
        """A count that fills the counter is meant to do so before the gain loop."""
        self._owed = list(counts)
        if gain := self.model.gain:
            for molecule, count in enumerate(counts):
                least = -((gain.remainders[molecule] - (count << SCALE_BITS)) // gain.scale)
                if count < self.most_in_read:
                    self._owed[molecule] = min(max(least, 0), self.most_in_read)
        self._parts = int(self.rng.integers(self._spread)) + 1

    def _pay(self) -> Beat:
        owed = self._owed or [0] * self.sizes.types
        now = [min(-(-each // max(self._parts, 1)), self._most_in_tick) for each in owed]
        self._owed = [each - given for each, given in zip(owed, now, strict=True)]
        self._parts -= 1
        return self.play([self.height_for(each, molecule) for molecule, each in enumerate(now)])

    def _close_counts(self, sides: slice) -> list[int]:
        """Those of the next read. One that belongs to no symbol is 1, which a receiver must ignore."""
        slot, read = self.model.bare.position
        molecule = slot % self.sizes.types
        if slot == read == 0:
            self.replan()
        if read == 0 and not self._queues[molecule]:
            self._queues[molecule].extend(self._close_window(molecule, sides).tolist())
        return [queue.popleft() if queue else 1 for queue in self._queues]

    def _close_window(self, molecule: int, sides: slice) -> Integers:
        """A window changes the undecided symbols before it, and so the state that it must be close in."""
        table, sizes = self.table, self.sizes
        undecided = self.model.bare.kept_counts
        decoder = self.model.bare.decoders[molecule]
        guess = decoder.memory.state, decoder.tail.feedback
        for _ in range(_TRIES_A_WINDOW):
            window = self._least_tried(*guess, sides)
            counts = np.array([*undecided, *window])
            state, tail = decoder.memory.state, copy(decoder.tail)
            for start in range(0, len(undecided), sizes.reads):
                row = counts[None, start : start + sizes.window]
                (zone,) = zones_of(table, np.array([state]), row, tail.feedback)
                tail.step(int(table.symbols[state, zone]))
                state = int(table.next_state[state, zone])
            if (state, tail.feedback) == guess:
                break
            guess = state, tail.feedback
        return window

    def _least_tried(self, state: int, feedback: int, sides: slice) -> Integers:
        windows = self.close_windows(state, feedback)
        choices = self.rng.permutation(range(len(windows))[sides]).tolist()
        choice = min(choices, key=lambda each: self._visits[state, each])
        self._visits[state, choice] += 1
        return windows[choice]
