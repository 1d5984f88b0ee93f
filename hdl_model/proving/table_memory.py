"""The table of a writable core, as the writes at its port leave it."""

from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Integers

from ..core import ARRAY_NUMBERS, ARRAY_SHIFT, Core


class TableMemory:
    """`core` has a table of its own, whose words change under any model that was made from it."""

    def __init__(self, core: Core) -> None:
        self.core = replace(core, table=core.table.with_parts())
        decoding = self.core.table.without_front_end.bare
        stored = {array.name for array in decoding.stored_arrays}
        self._arrays = {
            ARRAY_NUMBERS[array.name]: (_writable(array.values), array.word)
            for array in decoding.all_arrays
            if array.name in stored
        }

    def write(self, address: int, data: int) -> None:
        """An address that no word has is ignored."""
        number, index = divmod(address, 1 << ARRAY_SHIFT)
        if number in self._arrays:
            words, word = self._arrays[number]
            if index < len(words):
                words[index] = word.value(data)


def _writable(values: Integers) -> Integers:
    owner = values.base if isinstance(values.base, np.ndarray) else values
    owner.flags.writeable = True
    return owner.reshape(-1)
