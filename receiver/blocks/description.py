"""What a block says of itself, once, for the top level, the co-simulation, the proofs and the C runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from ..table import Table
from ..table.words import Word

WIDE = Word(64)
SHIFT = Word(8, signed=True)

# Takes a `StreamReceiver`. None stands for a register that is not in use, and so may hold anything.
Reading = Callable[[Any], int | None]


class Settled(Enum):
    """When the Verilog's register has the model's value."""

    AT_TICK = auto()  # as each tick comes, and at rest
    AT_REST = auto()  # only after a cycle in which nothing came and no job ran
    IN_JOB = auto()  # all through a read's job, with the value from before that read


@dataclass(frozen=True)
class Register:
    """`verilog` is its path from `nanorx_top`, and `c` its field of the C's receiver, where those keep it.

    `in_verilog` and `in_c` replace `value` where those hold it in another form. In a proof it counts against
    `claim`, or else against the property that has its block's name.
    """

    name: str
    value: Reading
    verilog: str | None = None
    c: str | None = None
    signed: bool = False
    settled: Settled = Settled.AT_TICK
    claim: str | None = None
    in_verilog: Reading | None = None
    in_c: Reading | None = None


class Port(NamedTuple):
    """A port of `nanorx_top`. An output that holds a level has the model's `value`."""

    name: str
    role: str
    bits: int | None = None  # None for a scalar
    is_input: bool = False
    value: Reading | None = None


class Sized(NamedTuple):
    """A parameter that is a number, or a list of them, in words of a set width."""

    values: int | Sequence[Any]
    word: Word


@dataclass(frozen=True)
class Block:
    """`modules` are the Verilog files that only this block needs, without `nanorx_` and `.v`."""

    name: str
    registers: Sequence[Register] = ()
    ports: Sequence[Port] = ()
    parameters: Mapping[str, int | Sized] = field(default_factory=dict)
    modules: Sequence[str] = ()


def inner_scope(table: Table) -> str:
    """The Verilog instance that holds the decoder, the counters of its reads, and any loops."""
    if not table.front_end:
        return "receiver"
    return "receiver.with_loops.inner" if table.loops else "receiver.without_loops"
