"""For the templates of the front end's reference: the ranges of its values."""

from dataclasses import dataclass

from nanorx.receiver import Architecture, FrontEnd
from nanorx.receiver.table.front_end import FRACTION_BITS


@dataclass(frozen=True)
class FrontEndLimits:
    """A molecule has `2 ** part_bits` parts. A level's signed word of `level_bits` has a bit to spare.

    That of `owed_bits` holds any remainder plus the multiple of any excess up to `largest_excess`.
    `level_bounds` hold any level, and are 0 or powers of two, so that a lemma's product with one is a shift.
    """

    multiplier: int
    part_bits: int
    lowest_remainder: int
    level_bounds: tuple[int, int]
    level_bits: int
    largest_excess: int
    owed_bits: int
    fraction_bits: int = FRACTION_BITS

    @classmethod
    def of(cls, front_end: FrontEnd, sizes: Architecture) -> "FrontEndLimits":
        sensor = front_end.sensor
        multiplier, part_bits = (
            (sensor.multiplier, FRACTION_BITS + sensor.shift) if sensor else (1, FRACTION_BITS)
        )
        span = 1 << front_end.input(sizes).bits + FRACTION_BITS
        largest_excess = span + abs(front_end.bias)
        owed_limit = largest_excess * multiplier + (front_end.debt + 1 << part_bits)
        return cls(
            multiplier,
            part_bits,
            lowest_remainder=-front_end.debt << part_bits,
            level_bounds=(-span // 2, span // 2) if sensor else (0, span),
            level_bits=span.bit_length() + 1,
            largest_excess=largest_excess,
            owed_bits=(owed_limit - 1).bit_length() + 1,
        )

    @property
    def molecule(self) -> int:
        return 1 << self.part_bits
