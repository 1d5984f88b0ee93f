"""The binary image of a table, which a device can check and take in the field.

docs/tables.md has the layout.
"""

import zlib
from typing import Literal

from nanorx.golden import InputError

from ..table import Table

ByteOrder = Literal["little", "big"]

MAGIC, VERSION, HEADER_BYTES, CRC_BYTES = b"NRXT", 1, 16, 4
_ALIGNMENT = 8


def image(table: Table, byte_order: ByteOrder = "little") -> bytes:
    sizes, order = table.architecture, "<" if byte_order == "little" else ">"
    body = b""
    for array in table.arrays:
        word = array.word.stored
        body += array.values.astype(f"{order}{'i' if word.signed else 'u'}{word.bits // 8}").tobytes()
        body += bytes(-len(body) % _ALIGNMENT)
    flags = [
        byte_order == "big",
        sizes.signed_weights,
        not table.is_shift_register,
        sizes.counter_overflow == "wrap",
        sizes.types == 2,
        sizes.delay,
    ]
    dimensions = [
        sizes.reads,
        sizes.memory_bits,
        sizes.counter_bits,
        sizes.weight_bits,
        sizes.accumulator.bits,
    ]
    header = MAGIC + bytes([VERSION, sum(flag << bit for bit, flag in enumerate(flags)), *dimensions, 0])
    data = header + (HEADER_BYTES + len(body) + CRC_BYTES).to_bytes(4, byte_order) + body
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, byte_order)


def offsets(table: Table) -> dict[str, int]:
    """Where each array starts in the image."""
    starts, start = {}, HEADER_BYTES
    for array in table.arrays:
        starts[array.name] = start
        start += array.values.size * array.word.stored.bits // 8
        start += -start % _ALIGNMENT
    return starts


def intel_hex(data: bytes, base_address: int) -> str:
    import bincopy

    if not 0 <= base_address <= (1 << 32) - len(data):
        raise InputError(f"{len(data)} bytes at {base_address:#x} do not fit 32-bit addresses; move the base")
    # Aligned records never cross a 64 KiB boundary, where some programmers wrap round.
    first = -base_address % 16
    parts = [(base_address, data[:first]), (base_address + first, data[first:])]
    records: list[str] = []
    for address, part in parts:
        memory = bincopy.BinFile()
        memory.add_binary(part, address=address)
        records += memory.as_ihex(number_of_data_bytes=16).splitlines(keepends=True)[:-1] if part else []
    return "".join(records) + ":00000001FF\n"
