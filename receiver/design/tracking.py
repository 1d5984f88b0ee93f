"""The `[tracking]` section, and the loops in `table.json`."""

from dataclasses import replace

from pydantic import Field, field_validator

from nanorx.support.schema import Section

from ..loop_constants import Choices
from ..loops import MAX_BLOCK_BITS, GainConstants, LockConstants, Loops, TimingConstants


class TrackingSection(Section):
    timing: bool = False
    gain: bool = False
    ticks: int | None = Field(default=None, ge=1)
    block_symbols: int | None = Field(default=None, ge=4, le=1 << MAX_BLOCK_BITS)
    timing_rate: float | None = Field(default=None, ge=1 / 1024, le=0.5)
    gain_rate: float | None = Field(default=None, ge=1 / 1024, le=0.5)

    @field_validator("block_symbols")
    @classmethod
    def _power_of_two(cls, symbols: int | None) -> int | None:
        if symbols is not None and symbols.bit_count() != 1:
            raise ValueError("give a power of two, such as 16 or 32")
        return symbols

    @property
    def choices(self) -> Choices:
        return Choices(self.ticks, self.block_symbols, self.timing_rate, self.gain_rate)

    def chosen_from(self, stored: Loops | None) -> Loops | None:
        """The stored loops that this section asks for, or None if they have to be derived."""
        if stored is None or self.choices != Choices():
            return None
        if (self.timing and not stored.timing) or (self.gain and not stored.gain):
            return None
        return replace(
            stored, timing=stored.timing if self.timing else None, gain=stored.gain if self.gain else None
        )


class _StoredTiming(Section):
    tick_bits: int
    error_rows: list[list[list[int]]]
    lock_rows: list[list[list[int]]]
    lock_threshold: int
    shifts: list[int]
    frequency_bits: int


class _StoredGain(Section):
    mean: int
    expected: list[int]
    tolerances: list[int]
    learns: list[int]
    shifts: list[int]


class _StoredLock(Section):
    block_bits: int
    floor: int
    quiet_symbol: int = 0


class StoredLoops(Section):
    lock: _StoredLock
    timing: _StoredTiming | None = None
    gain: _StoredGain | None = None
    history_bits: int = 0

    def build(self) -> Loops:
        return Loops(
            lock=LockConstants(**self.lock.model_dump()),
            timing=TimingConstants(**self.timing.model_dump()) if self.timing else None,
            gain=GainConstants(**self.gain.model_dump()) if self.gain else None,
            history_bits=self.history_bits,
        )
