from collections.abc import Iterable

from ..table import Array


def mem_files(arrays: Iterable[Array]) -> dict[str, str]:
    return {f"{array.name}.mem": "".join(f"{word}\n" for word in array.hex_words) for array in arrays}
