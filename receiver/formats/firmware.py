"""The receiver in C."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nanorx.golden.crc import CRCS
from nanorx.support.arguments import checked
from nanorx.support.templating import render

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
from .front_end_code import FrontEndWords, front_end_arrays
from .image import CRC_BYTES, HEADER_BYTES, image, offsets, tail_bytes
from .loop_code import LoopWords, loop_arrays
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
        front_end = self.table.front_end
        if front_end is None:
            return {}
        ticks = front_end.ticks(self.table.architecture, self.table.loops)
        macros = {"TICKS": str(ticks)}
        if self.slot_s:
            macros["TICK_US"] = f"{round(self.slot_s * 1e6 / ticks)}ul"
            macros["SLOT_US"] = f"{round(self.slot_s * 1e6)}ul"
        if front_end.sensor:
            macros["SAMPLE_BITS"] = str(front_end.sensor.bits)
        if front_end.wake:
            macros["PACKET_SYMBOLS"] = str(front_end.wake.packet_symbols)
        if front_end.crc:
            macros["CRC_BITS"] = str(CRCS[front_end.crc].bits)
        return macros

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
            "tail": table.tail,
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
            **self._loop_values(),
            **self._front_end_values(),
        }
        return {
            f"{self.prefix}.{kind}": render(__package__, f"firmware.{kind}.j2", **values) for kind in "hc"
        }

    @cached_property
    def _constants(self) -> list[Array]:
        loops, front_end = self.table.loops, self.table.front_end
        return [
            *(() if self.loadable else self.table.stored_arrays),
            *self._tail_arrays(),
            *(loop_arrays(loops) if loops else ()),
            *(front_end_arrays(front_end) if front_end else ()),
        ]

    def _tail_arrays(self) -> list[Array]:
        """The steps of two levels are in the code."""
        if self.table.tail is None or self.table.architecture.levels == 2:
            return []
        steps = np.array(self.table.tail.steps)
        return [Array("tail_steps", steps, Word.holding(0, steps.max(), signed=False))]

    def _front_end_values(self) -> dict[str, Any]:
        front_end, loops, sizes = self.table.front_end, self.table.loops, self.table.architecture
        if front_end is None:
            return dict.fromkeys(("front", "sensor", "wake", "crc", "correlate")) | {"ticks_in_step": 1}
        return {
            "front": FrontEndWords(front_end, sizes),
            "sensor": front_end.sensor,
            "wake": front_end.wake,
            "correlate": front_end.correlate,
            "crc": front_end.crc and CRCS[front_end.crc],
            "ticks_in_step": front_end.ticks_in_step(loops),
            "tick_t": Word(max(front_end.tick_bits, 1)).c_type,
            "level_fraction_bits": FRACTION_BITS,
            "packet_confidence": PACKET_CONFIDENCE,
        }

    def _loop_values(self) -> dict[str, Any]:
        loops, sizes = self.table.loops, self.table.architecture
        if loops is None:
            return {"loops": None, "timing": None, "gain": None}
        return {
            "loops": loops,
            "timing": loops.timing,
            "gain": loops.gain,
            "fixed": fixed,
            "words": LoopWords(loops, sizes, self.table.tail),
            "segments_in_read": loops.timing.segments // sizes.reads if loops.timing else 1,
        }
