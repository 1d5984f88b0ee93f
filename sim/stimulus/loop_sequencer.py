"""Writes a run of ticks a slot at a time, and follows what the loops make of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.fast.kernel_loops import KernelLoops
from nanorx.receiver.fast.kernel_table import KernelTable
from nanorx.receiver.table.loops import GAIN_FRACTION_BITS, SCALE_BITS

from ..faults.loop_wires import Wire, no_values
from ..run import Run
from .budget import Budget, SpentError

# The weights of constraints.
MUST, SHOULD, MAY = 256.0, 8.0, 1.0

_STEPS_OF_AN_AIM = 300
_MOST_STARTS = 6
_CHANCES = 1 << 14


class Constraint(NamedTuple):
    """A wire should be in this range after the next decision. Heavier constraints win."""

    wire: Wire
    lowest: float = -np.inf
    highest: float = np.inf
    weight: float = 1

    @classmethod
    def at(cls, wire: Wire, value: float, weight: float = 1) -> "Constraint":
        return cls(wire, value, value, weight)


class LoopSequencer:
    """`sequencer[wire]` is a wire's present value. No read gets more than `most` arrivals."""

    def __init__(self, table: Table, rng: np.random.Generator, budget: Budget, most: int) -> None:
        from ..faults import loop_kernel

        assert table.loops
        self.table = table
        self.ticks = table.ticks
        self.sizes = table.architecture
        self.loops = KernelLoops.of(table)
        self.rng = rng
        self.most = most
        self.left = budget
        self.values = no_values()
        self._kernel = loop_kernel
        self._kernel_table = KernelTable.of(table)
        self._window = np.zeros((self.sizes.types, self.sizes.window), dtype=np.int64)
        self._chance = rng.random((_CHANCES, 4))
        self._parts: list[Integers] = []
        self._runs: list[tuple[str, list[Integers]]] = []

    def __getitem__(self, wire: Wire) -> int:
        return int(self.values[wire, 0])

    @property
    def scale(self) -> float:
        return (self[Wire.GAIN] >> GAIN_FRACTION_BITS) / (1 << SCALE_BITS)

    @property
    def next_type(self) -> int:
        """The molecule type of the next decision."""
        return (self[Wire.SLOT] - self.sizes.delay) % self.sizes.types

    def runs(self) -> list[Run]:
        return [Run(label, np.concatenate(parts)) for label, parts in self._runs if sum(map(len, parts))]

    def reset(self, label: str) -> None:
        """Start a run."""
        self._kernel.reset(self.values, self._kernel.NO_FAULT)
        self._parts = []
        self._runs.append((label, self._parts))

    def mark(self) -> Callable[[], None]:
        """A function that takes back every slot from here on. No reset may come between."""
        values, window, left = self.values.copy(), self._window.copy(), self.left
        parts = len(self._parts)

        def rewind() -> None:
            self.values[:] = values
            self._window[:] = window
            self.left = left
            del self._parts[parts:]

        return rewind

    def aim(self, constraints: Sequence[Constraint], molecules: float) -> bool:
        """Play a slot that comes near the constraints, starting from about so many molecules."""
        rows = np.array(constraints, dtype=float).reshape(-1, len(Constraint._fields))
        most = min(self.most, self.sizes.count.highest)
        tries: list[tuple[float, Integers]] = []
        while len(tries) < _MOST_STARTS and not (tries and tries[-1][0] < MUST):
            shares = self.rng.exponential(size=(self.loops.segments, self.sizes.types)) ** 2
            counts = self.rng.poisson(shares * molecules / shares.sum())
            first = self.rng.integers(_CHANCES - _STEPS_OF_AN_AIM)
            chance = self._chance[first : first + _STEPS_OF_AN_AIM]
            state = self._kernel_table, self.loops, self.values, self._window
            tries.append((self._kernel.aim(*state, counts, rows, most, chance), counts))
        return self.play(min(tries, key=lambda each: each[0])[1])

    def play_reads(self, wanted: Integers) -> bool:
        """Play a slot whose scaled counts are `wanted[read][type]`, or as near as the gain allows."""
        sizes, one = self.sizes, 1 << SCALE_BITS
        scale = self[Wire.GAIN] >> GAIN_FRACTION_BITS
        remainders = np.full(sizes.types, one // 2)
        raw = wanted.copy()
        for read, counts in enumerate(wanted):
            least = np.minimum(-((remainders - counts * one) // scale).clip(max=0), sizes.count.highest)
            raw[read] = np.where(counts > sizes.count.highest, counts, least)
            remainders = (remainders + np.minimum(raw[read], sizes.count.highest) * scale) % one
        return self.play_raw(raw)

    def play_raw(self, raw: Integers) -> bool:
        """Play a slot with the arrivals `raw[read][type]`."""
        sizes = self.sizes
        segments = self.loops.segments // sizes.reads
        spread = self.rng.multinomial(np.minimum(raw, self.most), [1 / segments] * segments)
        return self.play(spread.transpose(0, 2, 1).reshape(-1, sizes.types).copy())

    def play(self, counts: Integers) -> bool:
        """Play the arrivals `counts[segment][type]`, and say whether they end in a decision."""
        arrivals = self._in_ticks(counts)
        self._append(arrivals)
        whole_slot = self.loops.segments * self.loops.segment_phase
        self.values[Wire.PHASE, 0] += len(arrivals) * self[Wire.STEP] - whole_slot
        return self._kernel.take_slot(
            self._kernel_table, self.loops, self.values, self._window, counts, self._kernel.NO_FAULT
        )

    def cut(self, share: float, molecules: float) -> None:
        """Play that share of a slot, but not its last tick."""
        shape = self.loops.segments, self.sizes.types
        most = self.most * self.sizes.reads // self.loops.segments
        arrivals = self._in_ticks(np.minimum(1 + self.rng.poisson(molecules / np.prod(shape), shape), most))
        ticks = min(int(np.ceil(share * len(arrivals))), len(arrivals) - 1)
        self._append(arrivals[:ticks])

    def _ends(self) -> Integers:
        """The ticks from the start of the next slot to the end of each of its segments."""
        phases = np.arange(1, self.loops.segments + 1) * self.loops.segment_phase - self[Wire.PHASE]
        return -(-phases // self[Wire.STEP])

    def _in_ticks(self, counts: Integers) -> Integers:
        """Molecules come in a segment's first and last tick, so that an edge that is a tick off shows."""
        ends = self._ends()
        arrivals = np.zeros((ends[-1], self.sizes.types), dtype=np.int64)
        early = self.rng.binomial(counts, self.rng.integers(0, 3, counts.shape) / 2)
        arrivals[ends - 1] = counts - early
        arrivals[0] += early[0]
        arrivals[ends[:-1]] += early[1:]
        return arrivals

    def _append(self, arrivals: Integers) -> None:
        left = Budget(self.left.ticks - len(arrivals), self.left.molecules - int(arrivals.sum()))
        if left.ticks < 0 or left.molecules < 0:
            raise SpentError
        self.left = left
        self._parts.append(arrivals)
