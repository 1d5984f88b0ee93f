"""The gain loop: it scales the counts to the strength for which the table was made."""

from collections.abc import Sequence
from operator import attrgetter

from ..table import Table
from ..table.architecture import Architecture
from ..table.loops import (
    BLIND_GEARS,
    GAIN,
    GAIN_FRACTION_BITS,
    LOWEST_GAIN,
    SCALE_BITS,
    TAIL_WEIGHT,
    UNIT_GAIN,
    GainConstants,
    shifted,
)
from ..table.words import Word
from .description import SHIFT, Block, Register, Settled, Sized, inner_scope, narrowest

_HALF = 1 << (SCALE_BITS - 1)
PROPERTIES = {"gain": "the gain loop is exact, and cannot overflow"}


class Gain:
    """A multiplier in front of the decoder, steered by the total of its own output."""

    def __init__(self, constants: GainConstants, sizes: Architecture) -> None:
        self.constants = constants
        self._types = sizes.types
        self._count = sizes.count
        self._total = constants.total
        self.reset()

    def reset(self) -> None:
        self.register = UNIT_GAIN
        self.align()

    def align(self) -> None:
        self.totals = [0] * self._types
        self.start_slot()

    def start_slot(self) -> None:
        self.remainders = [_HALF] * self._types

    @property
    def scale(self) -> int:
        return self.register >> GAIN_FRACTION_BITS

    @property
    def octave(self) -> int:
        """Both loops' steps double with this, so that they are as quick on a weak signal as on a strong."""
        return self.register.bit_length() - LOWEST_GAIN.bit_length()

    def scaled(self, count: int, molecule: int) -> int:
        """What rounding takes from one read goes to the next, so that small counts keep their sum."""
        product = count * self.scale + self.remainders[molecule]
        whole, self.remainders[molecule] = divmod(product, 1 << SCALE_BITS)
        whole = self._count.saturate(whole)
        self.totals[molecule] = self._total.saturate(self.totals[molecule] + whole)
        return whole

    def steer(
        self, molecule: int, history: int, listening: bool, gear: int, tail: Sequence[int] = ()
    ) -> bool:
        """Move the gain after a decision of that type, and say whether its total was a miss.

        `history` and the values of the `tail` registers include that decision.
        """
        constants = self.constants
        blind = gear < BLIND_GEARS
        expected = constants.expected[history] + (constants.tail.added(tail) if constants.tail else 0)
        error = self.totals[molecule] - (constants.mean if blind else expected)
        self.totals[molecule] = 0
        if listening and (blind or constants.learns[history]):
            moved = self.register - shifted(error, constants.shifts[gear] - self.octave)
            self.register = max(GAIN.saturate(moved), LOWEST_GAIN)
        return not blind and abs(error) > constants.tolerances[history]


def describe(table: Table) -> Block | None:
    if not table.gain:
        return None
    gain, scope = table.gain, f"{inner_scope(table)}.with_gain.gain"

    def of_type(name: str, path: str, molecule: int) -> Register:
        return Register(
            f"gain.{name}[{molecule}]",
            lambda model: getattr(model.gain, f"{name}s")[molecule],
            f"{scope}.molecule[{molecule}].{path}",
            f"gain.{name}s[{molecule}]",
            settled=Settled.AT_REST,
        )

    registers = [
        Register("gain.register", attrgetter("gain.register"), f"{scope}.gain_register", "gain.factor")
    ]
    for molecule in range(table.architecture.types):
        registers += [of_type("total", "total", molecule), of_type("remainder", "scaler.remainder", molecule)]
    parameters: dict[str, int | Sized] = {
        "GAIN": 1,
        "TOTAL_BITS": gain.total.bits,
        "MEAN": Sized(gain.mean, gain.total),
        "EXPECTED": Sized(gain.expected, gain.total),
        "TOLERANCES": Sized(gain.tolerances, gain.total),
        "LEARNS": Sized(gain.learns, Word(1)),
        "GAIN_SHIFTS": Sized(gain.shifts, SHIFT),
    }
    if gain.tail:
        parameters |= {"TAIL_WEIGHTS": Sized(gain.tail.weights, TAIL_WEIGHT), "TAIL_SHIFT": gain.tail.shift}
    arrays = [
        narrowest("expected", gain.expected),
        narrowest("tolerances", gain.tolerances),
        narrowest("learns", gain.learns),
        narrowest("gain_shifts", gain.shifts, signed=True),
    ]
    return Block(
        "gain",
        registers,
        parameters=parameters,
        modules=("gain", "scaler"),
        constants=gain,
        arrays=arrays,
        properties=PROPERTIES,
    )
