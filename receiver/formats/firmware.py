"""The receiver in C."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nanorx.support.templating import render

from .. import loops as fixed
from ..design.provenance import provenance
from ..table import Table
from ..words import Word
from .image import CRC_BYTES, HEADER_BYTES, image, offsets
from .loop_code import LoopWords, loop_arrays
from .names import require_prefix


@dataclass(frozen=True)
class Firmware:
    """A receiver as C99. docs/firmware.md describes its calls.

    Parameters:
        table: What it decodes with. If it has `loops`, so does the C.
        prefix: The start of each name in the C, and the name of its files.
        name: The design's name, for the opening comments.
        loadable: Whether it has no table of its own, but checks a binary image and keeps its table in RAM.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> list(Firmware(table, prefix="rx").files())
    ['rx.h', 'rx.c']
    """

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
    def call(self) -> str:
        """The name, after the prefix, of the call that takes the molecules."""
        return "tick" if self.table.loops and self.table.loops.timing else "read"

    @property
    def decoder_call(self) -> str:
        """The same for the bare decoder, which leaves out any loops."""
        return "read_unscaled" if self.table.loops and self.call == "read" else "read"

    @property
    def header(self) -> list[str]:
        command = f"firmware --prefix {self.prefix}"
        if self.loadable:
            command += " --loadable"
        return provenance(self.table, self.name, command)

    @property
    def kept_counts(self) -> int:
        """The length of a look-ahead receiver's ring: `delay` slots of counts, and the newest."""
        sizes = self.table.architecture
        return sizes.delay * sizes.reads + 1 if sizes.looks_ahead else 0

    @cached_property
    def image(self) -> bytes:
        return image(self.table)

    def files(self) -> dict[str, str]:
        """The header and the source, by name."""
        table = self.table
        sizes = table.architecture
        total = sizes.accumulator
        most = sizes.count.highest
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
            # An index of the ring goes up to twice its length before it is wrapped.
            "place_t": Word.holding(0, max(sizes.window - 1, 2 * self.kept_counts), False).c_type,
            "two_sums": sizes.delay and not sizes.looks_ahead,
            "saturates": saturates,
            "exact": exact if saturates else total,
            "offsets": offsets(table),
            "image_header": self.image[:HEADER_BYTES],
            "crc_bytes": CRC_BYTES,
            **self._loop_values(),
        }
        return {
            f"{self.prefix}.{kind}": render(__package__, f"firmware.{kind}.j2", **values) for kind in "hc"
        }

    def _loop_values(self) -> dict[str, Any]:
        loops, sizes = self.table.loops, self.table.architecture
        if loops is None:
            return {"loops": None, "timing": None, "gain": None, "constants": {}}
        return {
            "loops": loops,
            "timing": loops.timing,
            "gain": loops.gain,
            "constants": {array.name: array for array in loop_arrays(loops)},
            "fixed": fixed,
            "words": LoopWords(loops, sizes),
            "segments_in_read": loops.timing.segments // sizes.reads if loops.timing else 1,
        }
