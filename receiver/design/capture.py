"""The `[capture]` section: how a recording becomes counts."""

from typing import Any, Literal

from pydantic import Field, field_validator

from nanorx.support.schema import Positive, Section

from ..front_end import MAX_SAMPLE_BITS

_MAY_BE_LISTS = ("column", "sheet")


class CaptureSection(Section):
    """A column is given by its name, or by its number from 1."""

    kind: Literal["counts", "total", "arrivals", "trace"] | None = None
    sample_period_s: Positive | None = None
    start_s: float | None = None
    end_s: float | None = None
    max_gap_s: Positive | None = None
    gain: float | None = None
    offset: float = 0.0
    sample_bits: int | None = Field(default=None, ge=2, le=MAX_SAMPLE_BITS)
    sample_step: Positive = 1.0
    initial_total: Any = None
    column: Any = None
    time_column: Any = None
    bit_column: Any = None
    level_column: Any = None
    run_column: Any = None
    type_column: Any = None
    time_unit_s: Positive | None = None
    sheet: Any = None
    skip_lines: int = Field(default=0, ge=0)
    decimal: Literal[".", ","] | None = None
    observer: int | None = None
    molecule: Any = None
    transmitter: int | None = None

    @field_validator(
        "column", "time_column", "bit_column", "level_column", "run_column", "type_column", "sheet"
    )
    @classmethod
    def _names_or_numbers(cls, value: Any, info: Any) -> Any:
        values = value if isinstance(value, list) and value and info.field_name in _MAY_BE_LISTS else [value]
        if not all(type(each) is str or (type(each) is int and each >= 1) for each in values):
            raise ValueError("give a name, or a number from 1")
        return value

    @field_validator("molecule")
    @classmethod
    def _molecule_numbers(cls, value: Any) -> Any:
        if not all(type(each) is int for each in (value if isinstance(value, list) and value else [value])):
            raise ValueError("give a MolID, or for MCSK a list of two")
        return value

    @field_validator("initial_total")
    @classmethod
    def _number_or_first(cls, value: Any) -> Any:
        if value != "first" and not (type(value) is int and value >= 0):
            raise ValueError(
                'give the total before the first read, or "first" if the first row is that total'
            )
        return value

    @field_validator("gain")
    @classmethod
    def _not_zero(cls, gain: float | None) -> float | None:
        if gain == 0:
            raise ValueError("a gain of 0 leaves no signal; give counts for each unit of the sensor")
        return gain
