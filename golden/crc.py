"""The cyclic redundancy check that ends a packet, as its sender works it out."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.errors import InputError

from .arrays import Bits
from .symbols import bits_in_symbol, bits_of, symbols_of

CrcName = Literal["crc16", "crc8"]


class Crc(NamedTuple):
    """The register starts as all ones and takes the first bit highest. It is sent after an XOR with `flip`.

    A receiver that goes on through the CRC's own bits is left with `residue`.
    """

    standard: str
    bits: int
    polynomial: int
    flip: int
    residue: int

    @property
    def name(self) -> str:
        return f"crc{self.bits}"

    @property
    def ones(self) -> int:
        return (1 << self.bits) - 1

    def of(self, payload: ArrayLike) -> list[int]:
        """The bits that follow those of `payload`.

        >>> CRCS["crc8"].of([0, 0, 0, 0, 0, 0, 0, 0])
        [1, 0, 1, 1, 1, 1, 0, 1]
        """
        register = self.ones
        for bit in np.asarray(payload).tolist():
            register = register << 1 ^ bit << self.bits
            if register >> self.bits:
                register ^= 1 << self.bits | self.polynomial
        return [(register ^ self.flip) >> place & 1 for place in reversed(range(self.bits))]

    def sealed(self, packet: ArrayLike, levels: int) -> Bits:
        """The symbols of `packet`, with the CRC in place of their last bits."""
        bits = bits_of(packet, levels)
        bits[-self.bits :] = self.of(bits[: -self.bits])
        return symbols_of(bits, levels)


CRCS = {
    "crc16": Crc("CRC-16/IBM-3740", bits=16, polynomial=0x1021, flip=0, residue=0),
    "crc8": Crc("CRC-8/AUTOSAR", bits=8, polynomial=0x2F, flip=0xFF, residue=0x42),
}


def require_room(crc: CrcName, packet_symbols: int | None, levels: int) -> None:
    bits = CRCS[crc].bits
    least = bits // bits_in_symbol(levels) + 1
    if (packet_symbols or 0) < least:
        raise InputError(
            f"{crc} takes a packet's last {bits} bits; set link.packet_symbols to {least} or more"
        )
