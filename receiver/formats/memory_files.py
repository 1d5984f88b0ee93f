"""Files that fill an FPGA's memories: one for each array of the table."""

from collections.abc import Iterable

from ..table import Array


def mem_files(arrays: Iterable[Array]) -> dict[str, str]:
    """For `$readmemh`."""
    return {f"{array.name}.mem": "".join(f"{word}\n" for word in array.hex_words) for array in arrays}


def quartus_hex_files(arrays: Iterable[Array]) -> dict[str, str]:
    """Intel HEX as Quartus reads it: one word in a record, at its word address, high byte first."""
    import bincopy

    files = {}
    for array in arrays:
        size = -(-array.word.bits // 8)
        memory = bincopy.BinFile(word_size_bits=8 * size)
        memory.add_binary(b"".join(pattern.to_bytes(size, "big") for pattern in array.patterns))
        files[f"{array.name}.hex"] = memory.as_ihex(number_of_data_bytes=size)
    return files
