"""The `[tracking]` section."""

from dataclasses import replace
from typing import Any

from pydantic import Field, field_validator

from nanorx.golden import InputError
from nanorx.golden.symbols import bits_in_symbol, symbols_of
from nanorx.support.schema import Section

from ..derive.loops import Choices
from ..table.constants import Row
from ..table.front_end import MAX_KNOWN_SYMBOLS
from ..table.loops import MAX_BLOCK_BITS, Loops


class TrackingSection(Section):
    timing: bool = False
    """Build the loop that finds and follows the sender's slots."""
    gain: bool = False
    """Build the loop that follows the signal's strength."""
    wake: bool = False
    """Sleep on an idle channel, and wake for packets of `link.packet_symbols`."""
    preamble: str | None = None
    """With `wake`: up to 64 known bits before each packet, such as `"1011"`. A wake that fails them gives no
    packet."""
    correlate: bool = False
    """With `wake`: time each packet from its whole preamble or lead-in, and not from its first edge. A packet
    is then accepted by its score, and the preamble's bits are not checked."""
    false_wakes_an_hour: float | None = Field(default=None, ge=1e-9, le=1e9)
    """With `wake`: how often background alone may wake the receiver. Its margin is derived from this. The
    default is once in a million slots."""
    doubtful_margin: float = Field(default=0.3, ge=0, le=1)
    """With `wake`: `decode` marks a packet whose margin is under this as doubtful. `fit` sets it from the
    training packets. The default is the margin of Gaussian noise that spoils 1 bit in 25."""
    ticks: int | None = Field(default=None, ge=1)
    """The counts that the timing loop takes in a slot: 4, 8, … or 256 for each segment. A segment is a part
    of a slot with one timing weight. The default is 64 or more."""
    block_symbols: int | None = Field(default=None, ge=4, le=1 << MAX_BLOCK_BITS)
    """The symbols that the lock detector judges at a time: a power of two. The default is 16 or more."""
    timing_rate: float | None = Field(default=None, ge=1 / 1024, le=0.5)
    """The share of a timing error that one slot corrects, once the loop has settled. The default is 1/32 or
    less."""
    gain_rate: float | None = Field(default=None, ge=1 / 1024, le=0.5)
    """The share of a gain error that one slot corrects, once the loop has settled. The default is 1/128."""

    @field_validator("block_symbols")
    @classmethod
    def _power_of_two(cls, symbols: int | None) -> int | None:
        if symbols is not None and symbols.bit_count() != 1:
            raise ValueError("give a power of two, such as 16 or 32")
        return symbols

    @field_validator("preamble", mode="before")
    @classmethod
    def _bits_as_text(cls, typed: Any) -> Any:
        """A number is taken too, since `--set tracking.preamble=1011` gives one."""
        if typed is None:
            return None
        text = "".join(map(str, typed)) if isinstance(typed, list) else str(typed)
        bits = "".join(text.replace(",", " ").replace("_", " ").split())
        if not bits or set(bits) - {"0", "1"} or len(bits) > MAX_KNOWN_SYMBOLS:
            raise ValueError(f'give 1 to {MAX_KNOWN_SYMBOLS} bits in quotes, such as "1011"')
        return bits

    def preamble_symbols(self, levels: int) -> Row:
        bits = [int(bit) for bit in self.preamble or ""]
        if len(bits) % bits_in_symbol(levels):
            raise InputError(
                f"tracking.preamble is not whole symbols; give a multiple of {bits_in_symbol(levels)} bits"
            )
        return tuple(symbols_of(bits, levels).tolist()) if bits else ()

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
