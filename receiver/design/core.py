"""The `[core]` section: choices in the Verilog that change no decision."""

from typing import Literal

from pydantic import Field

from nanorx.support.schema import Section


class CoreSection(Section):
    multiplier: Literal["parallel", "serial"] = "parallel"
    """`parallel` takes one clock cycle for a product. `serial` is smaller, and takes `weight_bits + 1`."""
    clocks_per_read: int | None = Field(default=None, ge=2, le=2_000_000_000)
    """The period of a built-in timer that ends each read. Without it, an input of the core does."""
    asynchronous_pulses: bool = False
    """Count rising edges of `pulse`, through a synchroniser, for a detector that is not on the clock."""
    table_memory: Literal["rom", "ram", "block_rom", "block_ram"] = "rom"
    """`ram` adds a port to write the table. `block_rom` and `block_ram` are the same two with clocked reads,
    which lets synthesis put a large or writable table in block RAM."""
