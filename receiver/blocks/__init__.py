"""The blocks of a receiver. Each file has one block's integer model, and its description for the checkers."""

from ..table import Table
from . import correlate, counter, crc, decoder, gain, lock, memory, sensor, tail, timing, wake
from .description import Block

# From the inside out. Each module's `describe` gives None for a table that lacks its block.
_MODULES = (decoder, memory, tail, counter, lock, timing, gain, sensor, crc, correlate, wake)


def blocks_of(table: Table) -> list[Block]:
    return [block for module in _MODULES if (block := module.describe(table))]
