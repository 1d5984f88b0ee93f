"""The names that a design under test gives to its ports."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import NamedTuple

from nanorx.receiver import InputError

# The port that has each optional role if none is named, and if the design has it.
_HANDSHAKES = {"count_ready": "s_axis_tready", "bit_ready": "m_axis_tready"}
# An empty name leaves one of these out.
OPTIONAL_OUTPUTS = {
    "counter_overflow": "counter_overflow",
    "accumulator_overflow": "accumulator_overflow",
    "locked": "locked",
    "awake": "awake",
    "last": "m_axis_tlast",
    "crc_failed": "m_axis_tuser",
}
OUTPUT_ROLES = ("count_ready", "bit", "bit_valid", *OPTIONAL_OUTPUTS)

_IDENTIFIER = "[A-Za-z_][A-Za-z0-9_]*"


def require_identifier(name: str, what: str) -> None:
    """Names go into Verilog and into commands, so only plain identifiers are taken."""
    if not re.fullmatch(_IDENTIFIER, name):
        raise InputError(f"{what} is {name!r}; give a plain Verilog identifier")


class Part(NamedTuple):
    """The port `name`, or some of its `bits`, which count from 0 at its lowest."""

    name: str
    bits: range | None = None

    @classmethod
    def parse(cls, text: str, what: str) -> "Part":
        found = re.fullmatch(rf"({_IDENTIFIER})(?:\[ *([0-9]{{1,6}}) *(?:: *([0-9]{{1,6}}) *)?\])?", text)
        if not found:
            raise InputError(
                f"{what} is {text!r}; give a plain Verilog identifier, or a part such as data[7:0] or data[3]"
            )
        name, high, low = found.groups()
        if high is None:
            return cls(name)
        if not (bits := range(int(low or high), int(high) + 1)):
            raise InputError(f"{what} is {text}; give the highest bit first, as in {name}[{low}:{high}]")
        return cls(name, bits)

    def __str__(self) -> str:
        if self.bits is None:
            return self.name
        high, low = self.bits[-1], self.bits[0]
        return f"{self.name}[{high}]" if high == low else f"{self.name}[{high}:{low}]"


@dataclass(frozen=True, kw_only=True)
class Ports:
    """A port's name for each role, or a part such as `data[7:0]`. The defaults are those of `nanorx_decoder`.

    Parameters:
        clock: Its rising edge is used.
        reset, reset_n: The reset. Give `reset_n` for one that is active low.
        count, count_valid: A read's counts, and the input that is high while they are offered.
        counts: In place of `count`: all of a symbol's counts at once, the first read lowest.
        bit, bit_valid: The decision, whose low bits are a symbol's Gray-coded bits, and its valid output.
        count_ready, bit_ready, align: Optional. Without a name, the default is used if the design has it.
        pulse, read: For a whole receiver that counts pulses itself. The `count` roles then do not apply,
            and the default for `align` is `align`. Without `read` or `tick`, it has a timer of its own.
        tick, locked: For a receiver with tracking loops. `tick` stands in place of `read`. The default for
            `locked` is `locked`, if the design has that output. Either says that the design has the loops.
        sample, awake, last, crc_failed: For a receiver with a front end. `sample` replaces `pulse`.
        counter_overflow, accumulator_overflow: The sticky flags. Like a front end's outputs, they are
            compared if the design has an output with the core's name. An empty name prevents that.

    >>> Ports.parse(["clock=clock,bit=symbol"]).bit
    'symbol'
    """

    clock: str = "clk"
    reset: str = "rst"
    reset_n: str | None = None
    count: str = "s_axis_tdata"
    count_valid: str = "s_axis_tvalid"
    count_ready: str | None = None
    bit: str = "m_axis_tdata"
    bit_valid: str = "m_axis_tvalid"
    bit_ready: str | None = None
    align: str | None = None
    pulse: str | None = None
    read: str | None = None
    tick: str | None = None
    locked: str | None = None
    counts: str | None = None
    sample: str | None = None
    awake: str | None = None
    last: str | None = None
    crc_failed: str | None = None
    counter_overflow: str | None = None
    accumulator_overflow: str | None = None

    def __post_init__(self) -> None:
        for role, name in asdict(self).items():
            if name is not None and (name or role not in OPTIONAL_OUTPUTS):
                Part.parse(name, f"the {role} port")
        if Part.parse(self.clock, "the clock port").bits:
            raise InputError(f"the clock port is {self.clock}; give a whole port")
        if self.read and self.tick:
            raise InputError("tick stands in place of read; give only one of them")
        if len(inputs := [role for role in ("pulse", "sample", "counts") if getattr(self, role)]) > 1:
            raise InputError(f"{inputs[0]} stands in place of {inputs[1]}; give only one of them")
        if (self.read or self.tick) and not (self.pulse or self.sample):
            raise InputError(
                "a design that counts pulses needs both ports; give pulse=NAME, and read=NAME or tick=NAME"
            )

    @classmethod
    def parse(cls, pairs: Iterable[str]) -> "Ports":
        """From `role=name` strings, several of which may be joined by commas."""
        roles = [field.name for field in fields(cls)]
        names = {}
        for pair in ",".join(pairs).split(","):
            role, _, name = (part.strip() for part in pair.partition("="))
            if role and role not in roles:
                raise InputError(f"unknown port role {role!r}; the roles are {', '.join(roles)}")
            if role:
                names[role] = name
        return cls(**names)


def default_names(ports: Ports) -> dict[str, str]:
    """The port to look for, for each optional role that `ports` leaves open."""
    align = "align" if ports.pulse or ports.sample else "s_axis_tuser"
    usual = {**_HANDSHAKES, "align": align, **OPTIONAL_OUTPUTS}
    return {role: name for role, name in usual.items() if getattr(ports, role) is None}


def port_names(ports: Ports) -> dict[str, str]:
    """The port that has each role, or may have it, without any range of bits."""
    named = {role: Part.parse(text, role).name for role, text in asdict(ports).items() if text}
    return default_names(ports) | named
