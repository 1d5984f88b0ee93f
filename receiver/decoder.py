"""The decoder of one molecule type: multiply, accumulate, compare, remember."""

from collections.abc import Iterable
from dataclasses import dataclass

from nanorx.golden import InputError

from .memory import Memory
from .table import Table


@dataclass(frozen=True)
class Decision:
    """Every internal value of one symbol.

    `sums[q]` is the accumulator after read `q`. `symbol` is the number of the level that was decided, and
    `bit` holds the bits that it carries, the first one highest. `threshold` is the lowest of `thresholds`
    that the sum does not exceed, or else the highest.
    """

    state: int
    counts: tuple[int, ...]
    weights: tuple[int, ...]
    sums: tuple[int, ...]
    threshold: int
    bit: int
    next_state: int
    accumulator_overflow: bool
    thresholds: tuple[int, ...] = ()
    zone: int = 0
    symbol: int = 0

    @property
    def sum(self) -> int:
        """What is compared with the threshold."""
        return self.sums[-1]


class Decoder:
    """Takes the counts of one molecule type, one read at a time.

    `counts` are the reads of the unfinished symbol, and `sum` is the accumulator after the latest read.
    `overflowed` stays set until reset.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.memory = Memory(table.next_state)
        self._count = table.architecture.count
        self._accumulator = table.architecture.accumulator
        self.reset()

    def reset(self) -> None:
        self.memory.reset()
        self.sum = 0
        self.overflowed = False
        self.start_symbol()

    def start_symbol(self) -> None:
        """Drop the reads of an unfinished symbol, and keep the memory."""
        self._saturated = False
        self.counts: list[int] = []
        self._sums: list[int] = []

    def step(self, count: int) -> Decision | None:
        """Take one count. The last count of a symbol returns its decision."""
        if not 0 <= count <= self._count.highest or count != int(count):
            raise InputError(f"count {count} does not fit a {self._count} word; pass it through a Counter")
        weights, read = self.table.weights[self.memory.state], len(self.counts)
        exact = (self.sum if read else 0) + int(weights[read]) * int(count)
        self.sum = self._accumulator.saturate(exact)
        self._saturated |= self.sum != exact
        self.overflowed |= self._saturated
        self.counts.append(int(count))
        self._sums.append(self.sum)
        return self._decide() if read == len(weights) - 1 else None

    def run(self, counts: Iterable[int]) -> list[Decision]:
        """The decisions for a stream of counts."""
        return [decision for decision in map(self.step, counts) if decision]

    def _decide(self) -> Decision:
        state = self.memory.state
        thresholds = tuple(self.table.threshold_rows[state].tolist())
        zone = sum(self.sum > threshold for threshold in thresholds)
        symbol = int(self.table.symbols[state, zone])
        decision = Decision(
            state=state,
            counts=tuple(self.counts),
            weights=tuple(self.table.weights[state].tolist()),
            sums=tuple(self._sums),
            threshold=thresholds[min(zone, len(thresholds) - 1)],
            bit=symbol ^ (symbol >> 1),
            next_state=self.memory.step(zone),
            accumulator_overflow=self._saturated,
            thresholds=thresholds,
            zone=zone,
            symbol=symbol,
        )
        self.start_symbol()
        return decision
