"""The binary image of a table, which a device can check and take in the field.

docs/tables.md has the layout.
"""

import struct
import zlib
from typing import Literal

from nanorx.golden import InputError

from ..design.table_file import table_format
from ..table import Table

ByteOrder = Literal["little", "big"]

MAGIC = b"NRXT"
HEADER_BYTES = 16
CRC_BYTES = 4
_ALIGNMENT = 8


def image(table: Table, byte_order: ByteOrder = "little") -> bytes:
    order = "<" if byte_order == "little" else ">"
    body = tail_bytes(table, byte_order)
    for array in table.arrays:
        word = array.word.stored
        body += array.values.astype(f"{order}{'i' if word.signed else 'u'}{word.bits // 8}").tobytes()
        body += bytes(-len(body) % _ALIGNMENT)
    length = HEADER_BYTES + len(body) + CRC_BYTES
    data = kind_of(table, byte_order) + length.to_bytes(4, byte_order) + body
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, byte_order)


def kind_of(table: Table, byte_order: ByteOrder = "little") -> bytes:
    """The header up to the length. A loadable receiver takes the tables that share it and `tail_bytes`."""
    sizes = table.architecture
    version = 3 if table.tail else table_format(table)
    flags_by_lowest_bit = {
        0: byte_order == "big",
        1: sizes.signed_weights,
        2: not table.is_shift_register,
        3: sizes.counter_overflow == "wrap",
        4: sizes.types == 2,
        5: sizes.delay,
        7: table.stores_symbols,
    }
    flags = sum(value << bit for bit, value in flags_by_lowest_bit.items())
    dimensions = [
        sizes.reads,
        sizes.memory_bits,
        sizes.counter_bits,
        sizes.weight_bits,
        sizes.accumulator.bits,
    ]
    levels_and_thresholds = 0 if version == 1 else sizes.levels << 4 | sizes.zones - 1
    return MAGIC + bytes([version, flags, *dimensions, levels_and_thresholds])


def tail_bytes(table: Table, byte_order: ByteOrder = "little") -> bytes:
    """What follows the header in version 3: the tail registers for which the thresholds are made."""
    if (tail := table.tail) is None:
        return b""
    data = bytes([tail.registers, 0])
    for steps, *small in zip(tail.steps, tail.decays, tail.scales, tail.signs, strict=True):
        data += struct.pack(f"{'<' if byte_order == 'little' else '>'}3bx{len(steps)}H", *small, *steps)
    return data + bytes(-len(data) % _ALIGNMENT)


def offsets(table: Table) -> dict[str, int]:
    """Where each array starts in the image."""
    starts = {}
    start = HEADER_BYTES + len(tail_bytes(table))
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
