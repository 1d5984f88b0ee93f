"""The molecule counter."""

from collections.abc import Iterable

from nanorx.golden import InputError
from nanorx.support.arguments import checked, is_count

from ..table import Table
from ..table.architecture import Architecture
from .description import Block, Port, Register, Settled, inner_scope


@checked
class Counter:
    """Counts arrivals between reads, saturating or wrapping. `overflowed` stays set until reset.

    Parameters:
        architecture: Gives `counter_bits` and `counter_overflow`.

    >>> counter = Counter(Architecture(reads=1, memory_bits=0, counter_bits=2))
    >>> counter.run(arrivals=[1, 1, 1, 0, 0], reads=[0, 0, 1, 0, 1])
    [2, 1]
    """

    def __init__(self, architecture: Architecture) -> None:
        self._word = architecture.count
        self._wraps = architecture.counter_overflow == "wrap"
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self.overflowed = False

    def add(self, arrivals: int) -> None:
        """Count `arrivals` more molecules."""
        if not is_count(arrivals):
            raise InputError(f"arrivals is {arrivals!r}; a count of molecules is a whole number, 0 or more")
        total = self.count + int(arrivals)
        self.count = self._word.pattern(total) if self._wraps else self._word.saturate(total)
        self.overflowed |= self.count != total

    def read(self) -> int:
        """Return the count and clear it."""
        count, self.count = self.count, 0
        return count

    def measure(self, arrivals: int) -> int:
        """The count that is read after `arrivals` molecules."""
        self.add(arrivals)
        return self.read()

    def step(self, arrival: int, read: int) -> int | None:
        """One clock cycle: the count if `read`. An arrival in that same cycle belongs to the next read."""
        count = self.read() if read else None
        self.add(arrival)
        return count

    @checked
    def run(self, arrivals: Iterable[int], reads: Iterable[int]) -> list[int]:
        """The counts that are read over many clock cycles."""
        arrivals, reads = list(arrivals), list(reads)
        if len(arrivals) != len(reads):
            raise InputError("arrivals and reads differ in length; give each a value for every cycle")
        counts = (self.step(arrival, read) for arrival, read in zip(arrivals, reads, strict=True))
        return [count for count in counts if count is not None]


def describe(table: Table) -> Block:
    def count(molecule: int) -> Register:
        return Register(
            f"count[{molecule}]",
            lambda model: model.counters[molecule].count,
            f"{inner_scope(table)}.molecule[{molecule}].counter.count",
            settled=Settled.AT_REST,
            claim="arrivals",
        )

    flag = Port("counter_overflow", "counter_overflow", value=lambda model: model.counter_overflowed)
    registers = [count(molecule) for molecule in range(table.architecture.types)]
    return Block("counter", registers, [flag], properties={})
