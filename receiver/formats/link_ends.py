"""The sketches at the two ends of a link that need no table: a sender and a logger."""

from dataclasses import dataclass
from functools import cached_property

from nanorx.support.templating import render

from ..design import Design
from ..design.provenance import origin
from .arduino import Pace, library_files, library_name, require_timeable
from .names import require_prefix
from .sender import TRAINING_SEED, Sender

_LOGGED_TICKS = 32  # in a slot, as many as a receiver with `wake` takes
_SHORTEST_LINE_S = 2.5e-3  # for each type, at 115200 baud


@dataclass(frozen=True)
class LinkEnds:
    design: Design
    prefix: str = "nanorx"

    def __post_init__(self) -> None:
        require_prefix(self.prefix)
        require_timeable(self.design.settings.link.slot_s)

    @property
    def name(self) -> str:
        return library_name(self.prefix, self.design.name)

    @cached_property
    def sender(self) -> Sender | None:
        """None for a link without packets."""
        return Sender(self.design, self.prefix) if self.design.settings.link.packet_symbols else None

    @cached_property
    def logger(self) -> Pace | None:
        """It has the receiver's input, or else the ADC. None if the serial port is too slow for the reads."""
        design, sizes = self.design, self.design.architecture
        slot_s = design.settings.link.slot_s
        reads_adc = (
            not design.has_table or bool(design.table.sensor) or design.settings.capture.gain is not None
        )
        ticks = min(max(_LOGGED_TICKS, 2 * sizes.reads), int(slot_s / (_SHORTEST_LINE_S * sizes.types)))
        return Pace(slot_s, ticks, sizes.types, reads_adc) if ticks >= sizes.reads else None

    def sources(self) -> dict[str, str]:
        return self.sender.files() if self.sender else {}

    def sketches(self) -> dict[str, str]:
        """By their paths in the library."""
        values = {
            "p": self.prefix,
            "header": self._header,
            "sender": self.sender,
            "seed": TRAINING_SEED,
            "slot_s": self.design.settings.link.slot_s,
            "types": self.design.architecture.types,
            "pace": self.logger,
        }
        names = {end: f"{self.name}_{end}" for end in ("sender", "logger") if getattr(self, end)}
        return {
            f"examples/{name}/{name}.ino": render(__package__, f"{end}.ino.j2", name=name, **values)
            for end, name in names.items()
        }

    def library(self) -> dict[str, str | bytes]:
        """A whole one, for a design that has no receiver yet."""
        slot_s, sources = self.design.settings.link.slot_s, Sender(self.design, self.prefix).files()
        return library_files(self.name, slot_s, self._header, sources) | self.sketches()

    @property
    def _header(self) -> list[str]:
        return origin(self.design.name, f"firmware --prefix {self.prefix} --arduino")
