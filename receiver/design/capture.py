"""The `[capture]` section: how a recording becomes counts."""

from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema, field_validator

from nanorx.support.schema import Positive, Section

from ..table.front_end import MAX_SAMPLE_BITS

_MAY_BE_LISTS = ("column", "sheet")

# The validators below check these keys, with one message where a union would give one for each of its types.
# So the types are stated here, for the manual's reference.
_NAME_OR_NUMBER = [{"type": "string"}, {"type": "integer", "minimum": 1}]
_Place = Annotated[Any, WithJsonSchema({"anyOf": _NAME_OR_NUMBER})]
_Places = Annotated[Any, WithJsonSchema({"anyOf": [*_NAME_OR_NUMBER, {"type": "array"}]})]
_Total = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"const": "first"}]})]
_Molecules = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "integer"}, {"type": "array"}]})]


class CaptureSection(Section):
    """A column is given by its name, or by its number from 1."""

    kind: Literal["counts", "total", "arrivals", "trace"] | None = None
    """What the file holds: a count for each read, a running total, a time for each molecule, or a sensor's
    samples. By default nanorx recognises it."""
    sample_period_s: Positive | None = None
    """The seconds between rows, for a trace or a running total without times. It overrules a terminal's time
    stamps, and times that come in bursts."""
    start_s: float | None = None
    """Where the first slot starts, on the recording's time axis. The default is the first sample, or 0 for
    arrival times."""
    end_s: float | None = None
    """Where the recording ends, on its time axis."""
    max_gap_s: Positive | None = None
    """The longest gap in a trace to fill by interpolation. The default is one slot, or 16 with
    `tracking.wake`."""
    gain: float | None = None
    """Counts for each unit of the sensor, and not 0: a count is `gain × (mean reading - offset)`. Without it,
    a trace's samples must be counts."""
    offset: float = 0.0
    """The reading that stands for a count of 0."""
    sample_bits: int | None = Field(default=None, ge=2, le=MAX_SAMPLE_BITS)
    """The signed width of a raw sample. It gives the receiver a sensor block, which takes ADC samples in
    place of counts."""
    sample_step: Positive = 1.0
    """The change in the recorded reading that one step of a raw sample stands for."""
    initial_total: _Total = None
    """A running total's value before the first read (0 by default), or `"first"` if the first row is that
    value."""
    column: _Places = None
    """The column, or the list of columns, with the counts or readings."""
    time_column: _Place = None
    """The column with the times."""
    bit_column: _Place = None
    """The column with the sent bits."""
    level_column: _Place = None
    """The column with the numbers of the sent levels, from 0."""
    run_column: _Place = None
    """The column that tells runs apart. The receiver is reset wherever it changes."""
    type_column: _Place = None
    """The column with each arrival's molecule type, for MCSK."""
    time_unit_s: Positive | None = None
    """The seconds in the time column's unit, if its name does not end in one such as `(ms)`."""
    sheet: _Places = None
    """The worksheet. In a file of arrays: the array, its HDF5 group, or a list of vectors."""
    skip_lines: int = Field(default=0, ge=0)
    """The lines to ignore at the top of the file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a text file, if nanorx cannot tell it."""
    observer: int | None = None
    """In the output of the AcCoRD simulator: the passive actor that counts."""
    molecule: _Molecules = None
    """In AcCoRD's output: the MolID that is counted, or a list of two for MCSK."""
    transmitter: int | None = None
    """In AcCoRD's output: the active actor whose bits were sent."""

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
