"""The receiver in C."""

from dataclasses import dataclass
from functools import cached_property

from nanorx.support.templating import render

from ..design.provenance import provenance
from ..table import Table
from ..words import Word
from .image import CRC_BYTES, HEADER_BYTES, image, offsets
from .names import require_prefix


@dataclass(frozen=True)
class Firmware:
    """A `loadable` receiver has no table of its own. It checks a binary image and keeps its table in RAM."""

    table: Table
    prefix: str = "nanorx"
    name: str = "design"
    loadable: bool = False

    def __post_init__(self) -> None:
        require_prefix(self.prefix)

    @property
    def arrivals(self) -> Word:
        """The argument of a read. It is wider than the counter, so that the call sees an overflow."""
        return Word(max(self.table.architecture.counter_bits + 1, 16)).stored

    @property
    def header(self) -> list[str]:
        return provenance(
            self.table, self.name, f"firmware --prefix {self.prefix}" + " --loadable" * self.loadable
        )

    @cached_property
    def image(self) -> bytes:
        return image(self.table)

    def files(self) -> dict[str, str]:
        """The header and the source, by name."""
        table, sizes = self.table, self.table.architecture
        total, most = sizes.accumulator, sizes.count.highest
        saturates = total.bits < sizes.full_accumulator.bits
        exact = Word.holding(
            total.lowest + most * sizes.weight.lowest,
            total.highest + most * sizes.weight.highest,
            total.signed,
        )
        values = {
            "firmware": self,
            "p": self.prefix,
            "sizes": sizes,
            "arrays": {
                array.name: array for array in (table.arrays if self.loadable else table.stored_arrays)
            },
            "saturates": saturates,
            "exact": exact if saturates else total,
            "offsets": offsets(table),
            "image_header": self.image[:HEADER_BYTES],
            "crc_bytes": CRC_BYTES,
        }
        return {
            f"{self.prefix}.{kind}": render(__package__, f"firmware.{kind}.j2", **values) for kind in "hc"
        }
