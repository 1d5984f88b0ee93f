"""Every format of `nanorx lut`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from nanorx.golden import InputError
from nanorx.support.arguments import checked
from nanorx.support.csv_text import csv_text
from nanorx.support.templating import render

from ..design.provenance import provenance
from ..design.table_file import table_format, table_json
from ..table import Table
from .flash import AVR_OBJECT_BYTES, stored_bytes
from .image import ByteOrder, image, intel_hex
from .memory_files import mem_files, quartus_hex_files
from .names import require_prefix

FORMATS = ("json", "csv", "mem", "verilog", "vhdl", "coe", "mif", "hex", "quartus-hex", "bin", "c", "rust")
_ARRAYS_ONLY = ("csv", "mem", "coe", "mif", "quartus-hex")


@checked
def table_files(
    table: Table,
    formats: Iterable[str] = ("json", "mem"),
    *,
    name: str = "design",
    design: Mapping[str, Any] | None = None,
    prefix: str = "nanorx",
    byte_order: ByteOrder = "little",
    base_address: int = 0,
) -> dict[str, str | bytes]:
    """The contents of the files for `formats`, by file name.

    Parameters:
        table: The table to write. Only `json` holds the constants of its loops and front end.
        formats: Any of `FORMATS`. docs/tables.md describes each.
        name: The design's name, for the opening comments.
        design: `Design.values`, for `table.json`.
        prefix: The start of the names in C, Verilog and VHDL, and of the source files' names.
        byte_order: Of the words in the `bin` and `hex` images.
        base_address: The byte address of the `hex` image.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=1, memory_bits=0, levels=4), [[1]], thresholds=[[20, 50, 90]])
    >>> table_files(table, ["mem"])["thresholds.mem"].split()
    ['014', '032', '05a']
    """
    require_prefix(prefix)

    def filled(kind: str, suffix: str, **values: Any) -> str:
        header = provenance(table, name, f"lut --format {kind}")
        if lacking := left_out(table, [kind]):
            header.append(f"This is the table alone. The constants of its {lacking} are in table.json")
        values |= {"table": table, "header": header, "prefix": prefix, "constants": _constants(table)}
        return render(__package__, f"table.{suffix}.j2", **values)

    def source(kind: str, suffix: str, **values: Any) -> dict[str, str]:
        return {f"{prefix}_table.{suffix}": filled(kind, suffix, **values)}

    def c_header() -> dict[str, str]:
        largest = max(stored_bytes([array]) for array in table.arrays)
        return source("c", "h", largest_bytes=largest, largest_avr_object=AVR_OBJECT_BYTES)

    def memories(kind: str) -> dict[str, str]:
        return {f"{array.name}.{kind}": filled(kind, kind, array=array) for array in table.arrays}

    writers: dict[str, Callable[[], Mapping[str, str | bytes]]] = {
        "json": lambda: {"table.json": table_json(table, design)},
        "csv": lambda: {"table.csv": _csv(table)},
        "mem": lambda: mem_files(table.arrays),
        "verilog": lambda: source("verilog", "vh"),
        "vhdl": lambda: source("vhdl", "vhd"),
        "coe": lambda: memories("coe"),
        "mif": lambda: memories("mif"),
        "hex": lambda: {"table.hex": intel_hex(image(table, byte_order), base_address)},
        "quartus-hex": lambda: quartus_hex_files(table.arrays),
        "bin": lambda: {"table.bin": image(table, byte_order)},
        "c": c_header,
        "rust": lambda: source("rust", "rs"),
    }
    files: dict[str, str | bytes] = {}
    for kind in formats:
        if kind not in writers:
            raise InputError(f"unknown format {kind!r}; the formats are {', '.join(FORMATS)}")
        files |= writers[kind]()
    return files


def left_out(table: Table, formats: Iterable[str] = FORMATS) -> str:
    """The blocks whose constants `table.json` holds, and one of `formats` does not, in words."""
    tail = table.tail if set(formats) & set(_ARRAYS_ONLY) else None
    blocks = {"front end": table.front_end, "tracking loops": table.loops, "tail registers": tail}
    return " and ".join(name for name, block in blocks.items() if block)


def _constants(table: Table) -> dict[str, int]:
    sizes = table.architecture
    names = ("reads", "window", "states", "counter_bits", "weight_bits")
    constants = {name.upper(): getattr(sizes, name) for name in names} | {"SUM_BITS": sizes.accumulator.bits}
    if table_format(table) > 1:
        constants |= {"LEVELS": sizes.levels, "ZONES": sizes.zones}
    if tail := table.tail:
        constants["TAIL_REGISTERS"] = tail.registers
        for number, scale in enumerate(tail.scales):
            own = {
                "BITS": tail.words[number].bits,
                "DECAY": tail.decays[number],
                "LEFT_SHIFT": max(scale, 0),
                "RIGHT_SHIFT": max(-scale, 0),
                "ADDS": int(tail.signs[number] < 0),
                **{f"STEP_{symbol}": step for symbol, step in enumerate(tail.steps[number])},
            }
            constants |= {f"TAIL{number}_{name}": value for name, value in own.items()}
    return constants


def _csv(table: Table) -> str:
    header = ["state"]
    for array in table.arrays:
        word = array.name.removesuffix("s")
        if array.values.ndim == 1:
            header.append(word)
        else:
            header += [f"{word}_{column}" for column in range(array.values.shape[1])]
    rows = np.column_stack([np.arange(len(table.weights)), *(array.values for array in table.arrays)])
    return csv_text([dict(zip(header, row, strict=True)) for row in rows.tolist()])
