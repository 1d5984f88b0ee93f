"""The `[core]` section: choices in the Verilog that change no decision."""

from typing import Literal

from pydantic import Field

from nanorx.support.schema import Section


class CoreSection(Section):
    multiplier: Literal["parallel", "serial"] = "parallel"
    clocks_per_read: int | None = Field(default=None, ge=2, le=2_000_000_000)  # None: an outside strobe
    asynchronous_pulses: bool = False
    table_memory: Literal["rom", "ram"] = "rom"
