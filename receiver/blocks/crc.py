"""The CRC block: it says whether a packet is wrong."""

from operator import attrgetter

from nanorx.golden.crc import Crc

from ..table import Table
from .description import Block, Port, Register

PROPERTIES = {"crc": "m_axis_tuser marks each packet that fails its CRC"}


class CrcChecker:
    """All of a packet's bits pass through the register, so the CRC may start inside a symbol."""

    def __init__(self, constants: Crc, bits_per_symbol: int) -> None:
        self.constants = constants
        self._places = range(bits_per_symbol)[::-1]
        self.reset()

    def reset(self) -> None:
        self.remainder = self.constants.ones

    def take(self, gray_code: int) -> None:
        crc = self.constants
        for place in self._places:
            feedback = (self.remainder >> (crc.bits - 1) ^ gray_code >> place) & 1
            self.remainder = self.remainder << 1 & crc.ones
            if feedback:
                self.remainder ^= crc.polynomial

    @property
    def fails(self) -> bool:
        """Whether a packet that ends here is wrong."""
        return self.remainder != self.constants.residue


def describe(table: Table) -> Block | None:
    if not table.crc:
        return None
    crc = table.crc
    remainder = Register(
        "crc.remainder", attrgetter("crc.remainder"), "receiver.with_crc.crc.remainder", "crc_remainder"
    )
    return Block(
        "crc",
        [remainder],
        [Port("m_axis_tuser", "crc_failed")],
        {"CRC_BITS": crc.bits, "CRC_POLYNOMIAL": crc.polynomial, "CRC_RESIDUE": crc.residue},
        modules=("crc",),
        constants=crc,
        macros={"CRC_BITS": crc.bits},
        keys={"link.crc": crc.name},
        format=3,
        properties=PROPERTIES,
        note=f"It raises `m_axis_tuser` with `m_axis_tlast` if a packet fails {crc.name}.",
    )
