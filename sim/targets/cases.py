"""Cases for a receiver's calls. Each ends in ties, so that what a call leaves behind changes a decision."""

import numpy as np

from nanorx.receiver import Architecture, Table

from ..faults.datapath import extreme_counts
from ..stimulus.limits import tie_rows
from .recorder import GARBAGE, Recorder
from .steps import Step

_PHASE_READS = 1024  # the phases that are tried, times the reads of a round
_MIXED_CALLS = 600
_CHANCE_OF_A_CALL = 0.3  # of a reset or an align, in a round of reads
_LONG_RUN_SYMBOLS = 66_000  # past a 16-bit count
_LONG_RUN_READS = 300_000


def all_phases(sizes: Architecture) -> range:
    """How many reads can pass before a receiver is at a place where it has been."""
    return range(sizes.reads * (sizes.types + sizes.delay) + 1)


def tried_phases(sizes: Architecture) -> list[int]:
    """Every phase, or for very many reads those beside a slot's edge."""
    phases = all_phases(sizes)
    if len(phases) * sizes.reads * sizes.types <= _PHASE_READS:
        return list(phases)
    return [phase for phase in phases if (phase + 1) % sizes.reads <= 2]


class Cases:
    """Each public method records one kind of case. A round is one slot of each molecule type."""

    def __init__(self, recorder: Recorder, rng: np.random.Generator) -> None:
        self._recorder = recorder
        self._rng = rng
        self._sizes = recorder.sizes
        self._round = self._sizes.reads * self._sizes.types
        self._rows: dict[int, tuple[Table, np.ndarray]] = {}

    def rows(self) -> np.ndarray:
        """The `tie_rows` of the table in use."""
        table = self._recorder.model.table
        if id(table) not in self._rows:
            self._rows[id(table)] = (table, tie_rows(table, self._rng))
        return self._rows[id(table)][1]

    def ties(self, side: int, reads: int | None = None) -> None:
        """Reads of symbols on a threshold (side 0) or just above it. By default, two of each type."""
        usual = self._round + self._sizes.window + self._round // 2
        cut = self._rng.integers(len(self.rows()))
        self._follow(self.rows()[cut, side], usual if reads is None else reads)

    def starts(self) -> None:
        for side in (0, 1):
            for _ in GARBAGE:
                self._recorder.begin("a start from garbage")
                self.ties(side)

    def resets(self) -> None:
        for phase in tried_phases(self._sizes):
            for side in (0, 1):
                self._recorder.begin(f"a reset after {phase} reads of a round")
                self._flood()
                self.ties(1, self._round)
                self._fill(phase)
                self._recorder.reset()
                self.ties(side)

    def aligns(self) -> None:
        for phase in tried_phases(self._sizes):
            for side in (0, 1):
                self._recorder.begin(f"an align after {phase} reads")
                self._fill(phase)
                self._recorder.align()
                self.ties(side)
                # Once more, with a memory and flags to keep.
                self._recorder.align()
                self._flood()
                self.ties(1, self._round + phase)
                self._recorder.align()
                self.ties(side)
        if self._sizes.looks_ahead:
            self._aligns_inside_a_tie()

    def overflows(self) -> None:
        """Each overflow again and again, in both orders, since a flag must stay set and spare the other."""
        recorder, table = self._recorder, self._recorder.model.table
        extremes = extreme_counts(table.weights, self._sizes.count.highest)
        for floods_first in (True, False):
            recorder.begin("repeated overflows")
            for side in (1, 0, 1, 1, 0, 0):
                if floods_first:
                    self._flood()
                self._follow(extremes[side], self._round + self._sizes.window)
            self._flood()

    def mixture(self) -> None:
        """Calls in a random order, shared between two receivers if there can be two."""
        recorder, features = self._recorder, self._recorder.features
        label = "two receivers in turn" if features.state else "calls in a random order"
        calls = recorder.optional_calls()
        recorder.begin_each(label)
        for turn in range(_MIXED_CALLS // 4):
            if features.state and turn:
                recorder.switch()
            if self._rng.random() < _CHANCE_OF_A_CALL / self._round:
                recorder.read(*self._rng.integers(0, recorder.most + 1, self._sizes.types).tolist())
            self.ties(int(self._rng.integers(2)), int(self._rng.integers(1, 8)))
            for call in calls:
                if self._rng.random() < _CHANCE_OF_A_CALL / self._round:
                    call()

    def long_run(self) -> list[Step]:
        """One run that outlasts any 16-bit count. The model plays it only until it repeats itself."""
        recorder = self._recorder
        recorder.begin("a long run")
        seen: dict[tuple, int] = {}
        while (place := self._place()) not in seen:
            seen[place] = len(recorder.steps)
            self._flood()
            for side in (0, 1, 1, 0):
                self._follow(self.rows()[0, side], self._round)
        steps = recorder.take()
        loop = steps[seen[place] :]
        return steps + loop * (min(_LONG_RUN_SYMBOLS * self._sizes.reads, _LONG_RUN_READS) // len(loop))

    def _aligns_inside_a_tie(self) -> None:
        """On a boundary the kept counts stay, so the tie must start before the align."""
        for rows in self.rows()[0]:
            self._recorder.begin("an align after each slot of a symbol")
            for _ in range(1 + self._sizes.delay):
                self._follow(rows, self._sizes.reads)
                self._recorder.align()

    def _follow(self, rows: np.ndarray, reads: int) -> None:
        """Give each decoder its next count from `rows[state][read]`.

        Where symbols share their reads, whole rows follow each other. Only the first is sure of its state.
        """
        model = self._recorder.model
        for _ in range(reads):
            slot, read = model.position
            counts = []
            for decoder in model.decoders:
                place = slot * self._sizes.reads + read if self._sizes.looks_ahead else len(decoder.counts)
                counts.append(int(rows[decoder.memory.state, place % self._sizes.window]))
            self._recorder.read(*counts)

    def _place(self) -> tuple:
        model = self._recorder.model
        decoders = [(each.memory.state, *each.counts) for each in model.decoders]
        kept = self._recorder.steps[-self._sizes.window :] if self._sizes.looks_ahead else []
        return (model.counter_overflowed, model.accumulator_overflowed, *decoders, *kept)

    def _flood(self) -> None:
        """A round of the largest arguments, which sets the flags."""
        for _ in range(self._round):
            self._recorder.read(*[self._recorder.most] * self._sizes.types)

    def _fill(self, reads: int) -> None:
        """Reads that leave something in each sum."""
        highest = self._sizes.count.highest
        for arrivals in self._rng.integers(1, highest + 1, (reads, self._sizes.types)).tolist():
            self._recorder.read(*arrivals)
