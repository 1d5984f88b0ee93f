"""The sender's encoder as C, and the training bits that it and `fit` both make."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.crc import CRCS, Crc, require_room
from nanorx.golden.symbols import bits_of, symbols_of
from nanorx.support.templating import render

from ..design import Design
from ..design.provenance import origin
from ..table.constants import Row
from ..table.front_end import WakeConstants
from ..table.words import Word
from .names import require_prefix

TRAINING_SEED = 1

_LEAST_GAP_SLOTS = 32  # in which `fit` sees the tail fade, and the idle level
_LONGEST_RELEASE = 0.25  # of a slot
_MIXERS = (0x9E3779B9, 0x85EBCA6B, 0xC2B2AE35)


@dataclass(frozen=True)
class Sender:
    """What a design's sender releases for a packet. It needs no table."""

    design: Design
    prefix: str = "nanorx"

    def __post_init__(self) -> None:
        require_prefix(self.prefix)
        link = self.design.settings.link
        if link.packet_symbols is None:
            raise InputError(f"{self.design.path}: the sender sends packets; set link.packet_symbols")
        if link.crc:
            require_room(link.crc, link.packet_symbols, self.levels)

    @property
    def levels(self) -> int:
        return self.design.architecture.levels

    @property
    def crc(self) -> Crc | None:
        name = self.design.settings.link.crc
        return CRCS[name] if name else None

    @property
    def packet_symbols(self) -> int:
        return self.design.settings.link.packet_symbols or 0

    @property
    def payload_bits(self) -> int:
        bits = self.packet_symbols * self.design.architecture.bits_per_symbol
        return bits - (self.crc.bits if self.crc else 0)

    @cached_property
    def known(self) -> Row:
        """The symbols before each packet. A receiver that wakes needs a lead even without a preamble."""
        preamble = self.design.settings.tracking.preamble_symbols(self.levels)
        if preamble or not self.design.wakes:
            return preamble
        if self._wake:
            return self._wake.lead + self._wake.preamble
        return (int(np.argmax(self._releases)),) * self.design.architecture.types

    @property
    def gap_slots(self) -> int:
        """After a packet. The receiver listens again by then."""
        deaf = 0.0
        if wake := self._wake:
            deaf = (wake.pause + (1 << wake.level_bits)) / self.design.table.ticks
        return max(math.ceil(deaf) + self.design.architecture.delay + 1, _LEAST_GAP_SLOTS)

    @property
    def open_us(self) -> list[int]:
        """For how long each level opens the valve, until the user says better."""
        longest = _LONGEST_RELEASE * self.design.settings.link.slot_s * 1e6
        return [round(longest * release / max(self._releases)) for release in self._releases]

    def packet(self, payload: Bits) -> Bits:
        """The symbols that carry the bits of `payload` and their CRC."""
        return symbols_of([*payload, *(self.crc.of(payload) if self.crc else ())], self.levels)

    def training_payload(self, number: int, seed: int = TRAINING_SEED) -> Bits:
        """Each byte is a hash of the seed and its place among those of all packets. The first packet is 0."""
        size = -(-self.payload_bits // 8)
        words = (np.arange(size, dtype=np.uint32) + np.uint32(number * size % 2**32)) * np.uint32(_MIXERS[0])
        words += np.uint32(seed)
        for mixer in _MIXERS[1:]:
            words = (words ^ words >> 16) * np.uint32(mixer)
        return np.unpackbits((words >> 24).astype(np.uint8))[: self.payload_bits]

    def training_bits(self, packets: int, seed: int = TRAINING_SEED) -> list[Bits]:
        """Those of the first `packets`, each with its CRC."""
        payloads = (self.training_payload(number, seed) for number in range(packets))
        return [bits_of(self.packet(payload), self.levels) for payload in payloads]

    def files(self) -> dict[str, str]:
        values = {
            "sender": self,
            "p": self.prefix,
            "header": origin(self.design.name, f"firmware --prefix {self.prefix} --arduino"),
            "sizes": self.design.architecture,
            "crc": self.crc,
            "mixers": _MIXERS,
            "place_t": Word.holding(0, len(self.known) + 3 * self.packet_symbols, signed=False).c_type,
        }
        return {
            f"{self.prefix}_sender.{ending}": render(__package__, f"sender.{ending}.j2", **values)
            for ending in "hc"
        }

    @property
    def _releases(self) -> list[float]:
        return self.design.settings.link.levels or list(range(self.levels))

    @property
    def _wake(self) -> WakeConstants | None:
        return self.design.table.wake if self.design.has_table else None
