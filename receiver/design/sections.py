"""The keys of a design file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from nanorx.golden.crc import CrcName
from nanorx.golden.link import MAX_DELAY, MAX_MEAN, Modulation, molecule_types, require_levels
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.support.schema import Positive, Section

from ..quantise import Rounding, Scaling
from ..table.architecture import LIMITS, MAX_ZONES, CounterOverflow
from .capture import CaptureSection
from .channel import ChannelSection
from .core import CoreSection
from .impairments import ImpairmentsSection
from .tracking import TrackingSection

FORMAT = 1


def _limited(key: str, default: int | None) -> Any:
    lowest, highest = LIMITS[key]
    return Field(default, ge=lowest, le=highest)


class LinkSection(Section):
    modulation: Modulation = "csk"
    """`"csk"` (concentration shift keying) sends every symbol with one type of molecule. In `"mcsk"`
    (molecular CSK) two types take turns, which leaves less interference."""
    slot_s: Positive
    """The seconds that each symbol takes."""
    levels: list[Annotated[float, Field(ge=0, le=MAX_MEAN)]] | None = None
    """The mean molecules released for each symbol: 2, 4 or 8 different numbers, rising or falling. They carry
    1, 2 or 3 bits. Without them, a design needs a stored table and has no error rates."""
    packet_symbols: int | None = Field(default=None, ge=1, le=100_000)
    """The symbols in a packet, which starts from an empty channel and a reset. Without it, the symbols never
    stop."""
    crc: CrcName | None = None
    """The check in the last 16 or 8 bits of a packet: `"crc16"` (CRC-16/IBM-3740) or `"crc8"`
    (CRC-8/AUTOSAR). A receiver with `tracking.wake` marks each packet that fails it."""

    @field_validator("levels")
    @classmethod
    def _levels_in_order(cls, levels: list[float] | None) -> list[float] | None:
        if levels is not None:
            require_levels(levels)
        return levels


class ReceiverSection(Section):
    reads: int = _limited("reads", 1)
    """How often the counter is read in a slot. Each read has its own weight."""
    memory_bits: int = _limited("memory_bits", 0)
    """The bits of state for each molecule type. The table has a row for each state. To derive a table, give a
    multiple of 2 for 4 levels, and of 3 for 8."""
    tail_registers: int = Field(default=0, ge=0, le=MAX_REGISTERS)
    """Leaky integrators of past decisions, for each molecule type. They follow the part of the channel's tail
    that the memory lacks."""
    delay: int = Field(default=0, ge=0, le=max(MAX_DELAY.values()))
    """How many later slots also help to decide a symbol. MCSK allows 0 or 1."""
    zones: int | None = Field(default=None, ge=2, le=MAX_ZONES)
    """Into how many zones a state's thresholds cut the sum. The default, and the least, is one for each
    level."""
    counter_bits: int = _limited("counter_bits", 8)
    """The width of a read's count."""
    counter_overflow: CounterOverflow = "saturate"
    """Whether a full counter stays full, or returns to 0."""
    weight_bits: int = _limited("weight_bits", 4)
    """The width of a weight, with its sign if it has one."""
    signed_weights: bool | None = None
    """Whether weights, sums and thresholds are two's complement. By default they are if the levels fall, or
    if CSK has a delay."""
    accumulator_bits: int | None = _limited("accumulator_bits", None)
    """The width of the sum, which saturates. The default is just wide enough never to do so."""
    scaling: Scaling = "per_state"
    """How weights become integers. `"per_state"` scales each row to fill the word, and `"q_format"` has one
    binary point for the whole table."""
    rounding: Rounding = "around"
    """How scaled weights are rounded: to the nearest (`"around"`), down, up, or towards 0 (`"trunc"` and
    `"fix"`)."""
    fraction_bits: int | None = Field(default=None, ge=-64, le=64)
    """The bits after the binary point, for `"q_format"`. The default is as many as fit."""
    table: str | None = None
    """The path of a stored `table.json`, to use in place of a derived table."""

    @model_validator(mode="after")
    def _fraction_bits_need_q_format(self) -> Self:
        if self.fraction_bits is not None and self.scaling != "q_format":
            raise ValueError('fraction_bits has no effect here; set scaling = "q_format", or remove it')
        return self


class CheckSection(Section):
    max_loss: Positive = 1.25
    """Fail when the integer receiver's error rate is over this many times that of golden, the floating-point
    receiver."""
    max_tracking_loss: Positive = 2.0
    """Fail when the error rate with the loops or `wake` is over this many times that of a receiver that is
    told the clock, the gain and each packet's start."""
    max_missed: float = Field(default=0.01, gt=0, le=1)
    """With `tracking.wake`, fail when a greater share of the packets is missed, or false."""
    max_ber: float | None = Field(default=None, gt=0, le=0.5)
    """Fail unless the integer receiver's bit error rate is shown to be within this."""


class Settings(Section):
    """A whole design file."""

    format: Literal[1]
    """The version of the file's layout."""
    name: str | None = None
    """What reports and generated files call the design. The default is the file's name."""
    channel: ChannelSection | None = None
    """How molecules travel from the sender to the receiver. Without this section, a design needs a stored
    table and has no error rates."""
    link: LinkSection
    """What the sender does."""
    impairments: ImpairmentsSection = ImpairmentsSection()
    """How the real link differs from the one that the table is made for. These keys change the error rates
    and the test traffic, and never the table."""
    receiver: ReceiverSection = ReceiverSection()
    """The receiver's sizes and arithmetic."""
    tracking: TrackingSection = TrackingSection()
    """Blocks that find what the receiver is not told. nanorx derives their constants, so most designs need
    only `timing`, `gain`, `wake` and `preamble`."""
    core: CoreSection = CoreSection()
    """Choices in the Verilog. None of them changes a decision."""
    capture: CaptureSection = CaptureSection()
    """How to read a recording. Most files need none of these keys. Columns are numbered from 1."""
    check: CheckSection = CheckSection()
    """What `nanorx check` accepts."""

    @model_validator(mode="after")
    def _delay_suits_the_modulation(self) -> Self:
        try:
            molecule_types(self.link.modulation, self.receiver.delay)
        except ValueError as error:
            raise ValueError(f"receiver.delay: {error}") from None
        return self
