"""The tail registers: leaky integrators of past decisions, whose feedback is taken off the decoder's sum."""

from ..table import Table
from ..table.tail import STEP, Tail
from ..table.words import Word
from .description import SHIFT, Block, Register, Settled, Sized, inner_scope

START = Word(32)


class TailRegisters:
    """Those of one molecule type. Without `constants` there are none, and the feedback is 0."""

    def __init__(self, constants: Tail | None) -> None:
        self.constants = constants
        self.reset()

    def reset(self) -> None:
        self.values: tuple[int, ...] = (0,) * self.constants.registers if self.constants else ()

    @property
    def feedback(self) -> int:
        return self.constants.feedback(self.values) if self.constants else 0

    def step(self, symbol: int) -> None:
        if self.constants:
            self.values = self.constants.stepped(self.values, symbol)


def describe(table: Table) -> Block | None:
    tail, sizes = table.tail, table.architecture
    if tail is None:
        return None

    def register(molecule: int, number: int) -> Register:
        return Register(
            f"tail[{molecule}][{number}]",
            lambda model: model.bare.decoders[molecule].tail.values[number],
            f"{inner_scope(table)}.decoder.with_tail.tail.register[{number}].molecule[{molecule}].value",
            f"tail_{number}[{molecule}]",
            settled=Settled.AT_REST,
        )

    parameters: dict[str, int | Sized] = {
        "TAILS": tail.registers,
        "NET_BITS": tail.net(sizes).bits,
        "TAIL_STEPS": Sized(tail.steps, STEP),
        "TAIL_DECAYS": Sized(tail.decays, SHIFT),
        "TAIL_SCALES": Sized(tail.scales, SHIFT),
        "TAIL_ADDS": Sized([int(sign < 0) for sign in tail.signs], Word(1)),
        "TAIL_STARTS": Sized(table.start_tails, START),
    }
    registers = [
        register(molecule, each) for molecule in range(sizes.types) for each in range(tail.registers)
    ]
    return Block("tail", registers, parameters=parameters, modules=["tail"])
