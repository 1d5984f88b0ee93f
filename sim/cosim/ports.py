"""The names that a design under test gives to its ports."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields

from nanorx.receiver import InputError

# The port that has each optional role if none is named, and if the design has it.
OPTIONAL_PORTS = {"count_ready": "s_axis_tready", "bit_ready": "m_axis_tready", "align": "s_axis_tuser"}


def require_identifier(name: str, what: str) -> None:
    """Names go into Verilog and into commands, so only plain identifiers are taken."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise InputError(f"{what} is {name!r}; give a plain Verilog identifier")


@dataclass(frozen=True, kw_only=True)
class Ports:
    """A port's name for each role. The defaults are those of `nanorx_decoder`.

    Parameters:
        clock: Its rising edge is used.
        reset, reset_n: The reset. Give `reset_n` for one that is active low.
        count, count_valid: A read's counts, and the input that is high while they are offered.
        bit, bit_valid: The decision, whose low bits are a symbol's Gray-coded bits, and its valid output.
        count_ready, bit_ready, align: Optional. Without a name, the default is used if the design has it.
        pulse, read: For a whole receiver that counts pulses itself. The `count` roles then do not apply,
            and the default for `align` is `align`.
        tick, locked: For a receiver with tracking loops. `tick` stands in place of `read`. The default for
            `locked` is `locked`, if the design has that output. Either says that the design has the loops.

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

    def __post_init__(self) -> None:
        for role, name in asdict(self).items():
            if name is not None:
                require_identifier(name, f"the {role} port")
        if self.read and self.tick:
            raise InputError("tick stands in place of read; give only one of them")
        if (self.pulse is None) != (self.read is None and self.tick is None):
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
