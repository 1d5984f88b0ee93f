"""Constant arrays in a microcontroller's flash, within the limits of AVR, which has the tightest."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

from nanorx.support.templating import render

from ..table import Array
from ..table.words import Word

AVR_OBJECT_BYTES = 32767  # avr-gcc refuses a larger array or structure
AVR_LEAST_FLASH_BYTES = 512
AVR_MOST_FLASH_BYTES = 384 * 1024  # an ATxmega384
SMALLER_TABLE = "lower receiver.memory_bits, receiver.reads or receiver.weight_bits"

_PIECE_BYTES = 16384


def stored_bytes(arrays: Iterable[Array]) -> int:
    return sum(array.values.size * array.word.stored.bits // 8 for array in arrays)


def flash_macros(words: Iterable[Word]) -> str:
    """The C that defines `IN_FLASH`, and `FETCH_8` and its like for arrays of these words."""
    return render(__package__, "flash.j2", widths=sorted({word.stored.bits for word in words}))


@dataclass(frozen=True)
class FlashArray:
    """An array as the C declares it: flat, and cut between rows if it is too long for avr-gcc."""

    array: Array

    @property
    def name(self) -> str:
        return self.array.name

    @property
    def word(self) -> Word:
        return self.array.word

    @property
    def is_cut(self) -> bool:
        """One that no AVR could hold stays whole."""
        return AVR_OBJECT_BYTES < stored_bytes([self.array]) <= AVR_MOST_FLASH_BYTES

    @property
    def rows_in_piece(self) -> int:
        """A power of two if the array is cut, so that a shift finds a row's piece."""
        rows = len(self.array.values)
        if not self.is_cut:
            return rows
        row_bytes = stored_bytes([self.array]) // rows
        return 1 << (_PIECE_BYTES // row_bytes).bit_length() - 1

    @property
    def pieces(self) -> list[Array]:
        if not self.is_cut:
            return [self.array]
        values, rows = self.array.values, self.rows_in_piece
        return [
            Array(f"{self.name}_{start // rows}", values[start : start + rows], self.word)
            for start in range(0, len(values), rows)
        ]

    @property
    def strides(self) -> list[int]:
        """How many words apart the neighbours along each dimension are."""
        shape = self.array.values.shape
        return [prod(shape[dimension + 1 :]) for dimension in range(len(shape))]

    @property
    def index(self) -> Word:
        """Of a word in a piece. An 8-bit processor works out a narrow one in fewer cycles."""
        return Word.holding(0, self.rows_in_piece * self.strides[0] - 1, signed=False)
