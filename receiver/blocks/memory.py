"""The B-bit memory."""

from numpy.typing import ArrayLike

from nanorx.golden import InputError
from nanorx.golden.arrays import as_integers
from nanorx.support.arguments import checked, is_count

from ..table import Table
from .description import Block, Register


@checked
class Memory:
    """A register that moves to `next_state[state][zone]` after each decision. It is 0 after reset.

    With two zones, as in the paper, the zone is the decided bit.

    Parameters:
        next_state: `[state][zone]`, as in `Table`.

    >>> Memory([[0, 1], [2, 3], [0, 1], [2, 3]]).run([1, 1, 0])
    [1, 3, 2]
    """

    def __init__(self, next_state: ArrayLike) -> None:
        self._next_state = as_integers(next_state, "next_state")
        if self._next_state.ndim != 2:
            raise InputError("give next_state a row for each state, and a column for each zone")
        self.reset()

    def reset(self) -> None:
        self.state = 0

    def step(self, bit: int) -> int:
        """Take a zone and return the new state."""
        zones = self._next_state.shape[1]
        if not is_count(bit) or bit >= zones:
            raise InputError(f"the zone is {bit!r}; give a whole number from 0 to {zones - 1}")
        self.state = int(self._next_state[self.state, int(bit)])
        return self.state

    def run(self, bits: ArrayLike) -> list[int]:
        """The state after each of `bits`."""
        return [self.step(bit) for bit in as_integers(bits, "bits").ravel().tolist()]


def describe(table: Table) -> Block:
    """The Verilog's states are compared as it takes each read."""

    def state(molecule: int) -> Register:
        return Register(
            f"memory.state[{molecule}]",
            lambda model: model.bare.decoders[molecule].memory.state,
            c=f"state[{molecule}]",
        )

    return Block("memory", [state(molecule) for molecule in range(table.architecture.types)], properties={})
