"""What a block says of itself, once, for the stored files, the Verilog, the C and their checkers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..table import Array, Table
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
    """A block of one table.

    Parameters:
        parameters, modules: Its Verilog parameters, and the files that only it needs, without `nanorx_`.
        constants: Its part of the table. The C's templates find it under the block's name.
        arrays, macros: The constants that its C looks up, and the numbers that the C's header gives.
        keys: The values of a design file that ask for it.
        format: The oldest of `table.json` that can hold it.
        properties: What `prove` shows of it, in words by name, or None if the proof's reference lacks it.
        note: What `nanorx rtl` says of it.
    """

    name: str
    registers: Sequence[Register] = ()
    ports: Sequence[Port] = ()
    parameters: Mapping[str, int | Sized] = field(default_factory=dict)
    modules: Sequence[str] = ()
    constants: Any = None
    arrays: Sequence[Array] = ()
    macros: Mapping[str, int] = field(default_factory=dict)
    keys: Mapping[str, Any] = field(default_factory=dict)
    format: int = 1
    properties: Mapping[str, str] | None = None
    note: str | None = None


def narrowest(name: str, values: ArrayLike, signed: bool = False) -> Array:
    array = np.array(values, dtype=np.int64)
    return Array(name, array, Word.holding(array.min(), array.max(), signed))


def inner_scope(table: Table) -> str:
    """The Verilog instance that holds the decoder, the counters of its reads, and any loops."""
    if not table.front_end:
        return "receiver"
    return "receiver.with_loops.inner" if table.loops else "receiver.without_loops"
