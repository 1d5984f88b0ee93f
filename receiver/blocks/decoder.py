"""The decoder of one molecule type: multiply, accumulate, compare, remember."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nanorx.golden import InputError
from nanorx.support.arguments import checked, is_count

from ..table import Table
from .description import Block, Port, Register
from .memory import Memory
from .tail import TailRegisters


@dataclass(frozen=True)
class Decision:
    """Every internal value of one symbol.

    Parameters:
        state, next_state: The memory before and after the decision.
        counts, weights: One for each read of the window. Counts are in molecules, as the counter gave them.
        sums: The accumulator after each read.
        thresholds: The state's, in rising order.
        threshold: The lowest of them that the sum does not exceed, or else the highest.
        zone: How many of them the sum exceeds.
        symbol: The number of the level that was decided.
        bit: The Gray-coded bits that it carries as a number, the first one highest.
        accumulator_overflow: Whether the sum saturated in this symbol.
        feedback: What the tail registers took off the last of `sums`.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=2, memory_bits=0, levels=4), [[3, 1]], [[10, 30, 60]])
    >>> (decision,) = Decoder(table).run([12, 5])
    >>> decision.sums, decision.zone, decision.symbol, bin(decision.bit)
    ((36, 41), 2, 2, '0b11')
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
    feedback: int = 0

    @property
    def sum(self) -> int:
        """What is compared with the threshold."""
        return self.sums[-1] - self.feedback


@checked
class Decoder:
    """Takes the counts of one molecule type, one read at a time.

    `counts` are the reads of the unfinished symbol, and `sum` is the accumulator after the latest read.
    `overflowed` stays set until reset.

    Parameters:
        table: The weights, thresholds and word lengths.

    >>> from nanorx.receiver import Architecture
    >>> decoder = Decoder(Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10]))
    >>> decoder.step(3), decoder.sum, decoder.step(2).bit
    (None, 9, 1)
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.memory = Memory(table.next_state)
        self.tail = TailRegisters(table.tail)
        self._count = table.architecture.count
        self._accumulator = table.architecture.accumulator
        self.reset()

    def reset(self) -> None:
        self.memory.reset()
        self.tail.reset()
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
        if not is_count(count) or count > self._count.highest:
            raise InputError(f"count {count} does not fit a {self._count} word; pass it through a Counter")
        weights, read = self.table.weights[self.memory.state], len(self.counts)
        exact = (self.sum if read else 0) + int(weights[read]) * int(count)
        self.sum = self._accumulator.saturate(exact)
        self._saturated |= self.sum != exact
        self.overflowed |= self._saturated
        self.counts.append(int(count))
        self._sums.append(self.sum)
        return self._decide() if read == len(weights) - 1 else None

    @checked
    def run(self, counts: Iterable[int]) -> list[Decision]:
        """The decisions for a stream of counts."""
        return [decision for decision in map(self.step, counts) if decision]

    def _decide(self) -> Decision:
        state = self.memory.state
        thresholds = tuple(self.table.threshold_rows[state].tolist())
        feedback = self.tail.feedback
        zone = sum(self.sum - feedback > threshold for threshold in thresholds)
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
            feedback=feedback,
        )
        self.tail.step(symbol)
        self.start_symbol()
        return decision


def describe(table: Table) -> Block:
    """The Verilog's sums are compared as it takes each read."""

    def running_sum(model: Any) -> int | None:
        slot, _ = model.bare.position
        decoder = model.bare.decoders[slot % table.architecture.types]
        return decoder.sum if decoder.counts else None

    flag = Port(
        "accumulator_overflow", "accumulator_overflow", value=lambda model: model.accumulator_overflowed
    )
    total = Register("decoder.sum", running_sum, c="sum", signed=table.architecture.signed_weights)
    return Block("decoder", [total], [flag], properties={})
