"""The blocks of a receiver. Each file has one block's integer model, and its description."""

from ..table import Table
from . import correlate, counter, crc, decoder, gain, lock, memory, sensor, tail, timing, wake
from .description import Block

# From the inside out. Each module's `describe` gives None for a table that lacks its block.
MODULES = (decoder, memory, tail, counter, timing, gain, lock, sensor, crc, correlate, wake)
BLOCK_NAMES = [module.__name__.rpartition(".")[2] for module in MODULES]


def blocks_of(table: Table) -> list[Block]:
    return [block for module in MODULES if (block := module.describe(table))]


def front_end_blocks(table: Table) -> list[Block]:
    return blocks_of(table)[len(blocks_of(table.without_front_end)) :]
