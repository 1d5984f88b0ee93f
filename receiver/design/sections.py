"""The keys of a design file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from nanorx.golden.link import MAX_DELAY, MAX_MEAN, Modulation, molecule_types, require_levels
from nanorx.support.schema import Positive, Section

from ..architecture import LIMITS, MAX_ZONES, CounterOverflow
from ..quantise import Rounding, Scaling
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
    slot_s: Positive
    levels: list[Annotated[float, Field(ge=0, le=MAX_MEAN)]] | None = None
    packet_symbols: int | None = Field(default=None, ge=1, le=100_000)

    @field_validator("levels")
    @classmethod
    def _levels_in_order(cls, levels: list[float] | None) -> list[float] | None:
        if levels is not None:
            require_levels(levels)
        return levels


class ReceiverSection(Section):
    reads: int = _limited("reads", 1)
    memory_bits: int = _limited("memory_bits", 0)
    delay: int = Field(default=0, ge=0, le=max(MAX_DELAY.values()))
    zones: int | None = Field(default=None, ge=2, le=MAX_ZONES)
    counter_bits: int = _limited("counter_bits", 8)
    counter_overflow: CounterOverflow = "saturate"
    weight_bits: int = _limited("weight_bits", 4)
    signed_weights: bool | None = None
    accumulator_bits: int | None = _limited("accumulator_bits", None)
    scaling: Scaling = "per_state"
    rounding: Rounding = "around"
    fraction_bits: int | None = Field(default=None, ge=-64, le=64)
    table: str | None = None

    @model_validator(mode="after")
    def _fraction_bits_need_q_format(self) -> Self:
        if self.fraction_bits is not None and self.scaling != "q_format":
            raise ValueError('fraction_bits has no effect here; set scaling = "q_format", or remove it')
        return self


class CheckSection(Section):
    max_loss: Positive = 1.25
    max_tracking_loss: Positive = 2.0
    max_missed: float = Field(default=0.01, gt=0, le=1)
    max_ber: float | None = Field(default=None, gt=0, le=0.5)


class Settings(Section):
    """A whole design file."""

    format: Literal[1]
    name: str | None = None
    channel: ChannelSection | None = None
    link: LinkSection
    impairments: ImpairmentsSection = ImpairmentsSection()
    receiver: ReceiverSection = ReceiverSection()
    tracking: TrackingSection = TrackingSection()
    core: CoreSection = CoreSection()
    capture: CaptureSection = CaptureSection()
    check: CheckSection = CheckSection()

    @model_validator(mode="after")
    def _delay_suits_the_modulation(self) -> Self:
        try:
            molecule_types(self.link.modulation, self.receiver.delay)
        except ValueError as error:
            raise ValueError(f"receiver.delay: {error}") from None
        return self
