"""The receiver in C."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nanorx.support.arguments import checked
from nanorx.support.templating import render

from ..blocks import BLOCK_NAMES, blocks_of
from ..blocks.description import Block
from ..design.provenance import provenance
from ..table import Array, Table
from ..table import loops as fixed
from ..table.front_end import FRACTION_BITS, PACKET_CONFIDENCE
from ..table.words import Word
from .flash import (
    AVR_LEAST_FLASH_BYTES,
    AVR_OBJECT_BYTES,
    SMALLER_TABLE,
    FlashArray,
    flash_macros,
    stored_bytes,
)
from .front_end_code import FrontEndWords
from .image import CRC_BYTES, HEADER_BYTES, image, offsets, tail_bytes
from .loop_code import LoopWords
from .names import require_prefix


@checked
@dataclass(frozen=True)
class Firmware:
    """A receiver as C99. docs/firmware.md describes its calls.

    Parameters:
        table: What it decodes with. If it has `loops` or a `front_end`, so does the C.
        prefix: The start of each name in the C, and the name of its files.
        name: The design's name, for the opening comments.
        loadable: Whether it has no table of its own, but checks a binary image and keeps its table in RAM.
        slot_s: The length of a slot. With it, the header of a front end gives the time of a tick.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> list(Firmware(table, prefix="rx").files())
    ['rx.h', 'rx.c']
    """

    table: Table
    prefix: str = "nanorx"
    name: str = "design"
    loadable: bool = False
    slot_s: float | None = None

    def __post_init__(self) -> None:
        require_prefix(self.prefix)

    @property
    def arrivals(self) -> Word:
        """The argument of a read. It is wider than the counter, so that the call sees an overflow."""
        return Word(max(self.table.architecture.counter_bits + 1, 16)).stored

    @property
    def input(self) -> Word:
        """The argument of `call`. A sample's is wider than the sensor's, so that a larger one saturates."""
        sensor = self.table.sensor
        return Word(max(sensor.bits + 1, 16), signed=True).stored if sensor else self.arrivals

    @property
    def call(self) -> str:
        """The name, after the prefix, of the call that takes the molecules or the samples."""
        if front_end := self.table.front_end:
            return "sample" if front_end.sensor else "tick"
        return self.inner_call

    @property
    def inner_call(self) -> str:
        """The same for the receiver behind any front end."""
        if not self.table.timing:
            return "read"
        return "tick_without_wake" if self.table.front_end and not self.table.sensor else "tick"

    @property
    def decoder_call(self) -> str:
        """The same for the bare decoder, which leaves out any loops."""
        return "read_unscaled" if self.table.loops and self.inner_call == "read" else "read"

    @property
    def macros(self) -> dict[str, str]:
        """The numbers that the header gives of a front end, by their names after the prefix."""
        if self.table.front_end is None:
            return {}
        macros = {"TICKS": str(self.table.ticks)}
        if self.slot_s:
            macros["TICK_US"] = f"{round(self.slot_s * 1e6 / self.table.ticks)}ul"
            macros["SLOT_US"] = f"{round(self.slot_s * 1e6)}ul"
        return macros | {name: str(value) for block in self._blocks for name, value in block.macros.items()}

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

    @property
    def constant_bytes(self) -> int:
        """The flash that the table and the other constant arrays take."""
        return stored_bytes(self._constants)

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
            "raised_t": table.tail and table.tail.raised(sizes).c_type,
            "offsets": offsets(table),
            "image_header": self.image[: HEADER_BYTES + len(tail_bytes(table))],
            "crc_bytes": CRC_BYTES,
            "constants": {array.name: FlashArray(array) for array in self._constants},
            "flash_macros": flash_macros(array.word for array in self._constants),
            "least_avr_flash": AVR_LEAST_FLASH_BYTES,
            "largest_avr_object": AVR_OBJECT_BYTES,
            "table_bytes": stored_bytes(table.arrays),
            "smaller_table": SMALLER_TABLE,
            **self._block_values(),
        }
        return {
            f"{self.prefix}.{kind}": render(__package__, f"firmware.{kind}.j2", **values) for kind in "hc"
        }

    @cached_property
    def _blocks(self) -> list[Block]:
        return blocks_of(self.table)

    @cached_property
    def _constants(self) -> list[Array]:
        of_blocks = [array for block in self._blocks for array in block.arrays]
        return of_blocks if self.loadable else [*self.table.stored_arrays, *of_blocks]

    def _block_values(self) -> dict[str, Any]:
        """Each block's constants by its name, which are None if the table lacks it, and their C words."""
        table, sizes = self.table, self.table.architecture
        names = [block.name for block in self._blocks]
        loops_start, loops_end = len(blocks_of(table.bare)), len(blocks_of(table.without_front_end))
        return {
            **dict.fromkeys(BLOCK_NAMES),
            **{block.name: block.constants for block in self._blocks},
            "loop_blocks": names[loops_start:loops_end],
            "front_end_blocks": names[loops_end:],
            "loops": table.loops,
            "fixed": fixed,
            "words": table.loops and LoopWords(table.loops, sizes, table.tail),
            "segments_in_read": table.timing.segments // sizes.reads if table.timing else 1,
            "front": table.front_end and FrontEndWords(table.front_end, sizes),
            "ticks_in_step": table.front_end.ticks_in_step(table.loops) if table.front_end else 1,
            "level_fraction_bits": FRACTION_BITS,
            "packet_confidence": PACKET_CONFIDENCE,
        }
