"""The tail registers: leaky integrators of past decisions, whose feedback is taken off the decoder's sum."""

from typing import Any

from ..table import Table
from ..table.tail import STEP, Tail
from ..table.words import Word
from .description import SHIFT, Block, Register, Sized, inner_scope, narrowest
from .wake import Mode

START = Word(32)
PROPERTIES = {"tail": "the tail registers are exact, and cannot overflow"}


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
        def value(model: Any) -> int:
            return model.bare.decoders[molecule].tail.values[number]

        def in_a_packet(model: Any) -> int | None:
            return None if model.wake and model.wake.mode is not Mode.RECEIVING else value(model)

        return Register(
            f"tail[{molecule}][{number}]",
            value,
            f"{inner_scope(table)}.decoder.with_tail.tail.register[{number}].molecule[{molecule}].value",
            f"tail_{number}[{molecule}]",
            in_verilog=in_a_packet,  # its reset gives a packet's first values
        )

    parameters: dict[str, int | Sized] = {
        "TAILS": tail.registers,
        "RAISED_BITS": tail.raised(sizes).bits,
        "TAIL_STEPS": Sized(tail.steps, STEP),
        "TAIL_DECAYS": Sized(tail.decays, SHIFT),
        "TAIL_SCALES": Sized(tail.scales, SHIFT),
        "TAIL_NEGATE": Sized([int(sign < 0) for sign in tail.signs], Word(1)),
        "TAIL_STARTS": Sized(table.start_tails, START),
    }
    registers = [
        register(molecule, each) for molecule in range(sizes.types) for each in range(tail.registers)
    ]
    return Block(
        "tail",
        registers,
        parameters=parameters,
        modules=["tail"],
        constants=tail,
        arrays=[narrowest("tail_steps", tail.steps)] if sizes.levels > 2 else [],  # else they are in the code
        keys={"receiver.tail_registers": tail.registers},
        format=3,
        properties=PROPERTIES,
    )
