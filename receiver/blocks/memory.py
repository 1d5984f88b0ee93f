"""The B-bit memory."""

import numpy as np
from numpy.typing import ArrayLike

from ..table import Table
from .description import Block, Register


class Memory:
    """A register that moves to `next_state[state][zone]` after each decision. It is 0 after reset.

    With two zones, as in the paper, the zone is the decided bit.

    Parameters:
        next_state: `[state][zone]`, as in `Table`.

    >>> Memory([[0, 1], [2, 3], [0, 1], [2, 3]]).run([1, 1, 0])
    [1, 3, 2]
    """

    def __init__(self, next_state: ArrayLike) -> None:
        self._next_state = np.asarray(next_state)
        self.reset()

    def reset(self) -> None:
        self.state = 0

    def step(self, bit: int) -> int:
        """Take a zone and return the new state."""
        self.state = int(self._next_state[self.state, int(bit)])
        return self.state

    def run(self, bits: ArrayLike) -> list[int]:
        """The state after each of `bits`."""
        return [self.step(bit) for bit in np.asarray(bits).tolist()]


def describe(table: Table) -> Block:
    """The Verilog's states are compared as it takes each read."""

    def state(molecule: int) -> Register:
        return Register(
            f"memory.state[{molecule}]",
            lambda model: model.bare.decoders[molecule].memory.state,
            c=f"state[{molecule}]",
        )

    return Block("memory", [state(molecule) for molecule in range(table.architecture.types)])
