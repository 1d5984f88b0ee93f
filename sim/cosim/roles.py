"""What each bit of the ports of a user's design is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from nanorx.hdl_model import Core
from nanorx.receiver import InputError

from .interface import DeclaredPort
from .ports import OPTIONAL_OUTPUTS, OUTPUT_ROLES, Part, Ports, default_names
from .spelling import argument
from .user_design import UserDesign

_WHOLE_RECEIVER_ROLES = ("tick", "locked", "sample", "awake", "last")
# What a role needs of the design file, or of the other roles.
_NEEDS = {
    "tick": "a design file that has [tracking]",
    "locked": "a design file that has [tracking] timing or gain",
    "sample": "a design file that takes raw samples",
    "awake": "a design file that has [tracking] wake",
    "last": "a design file that has [tracking] wake",
    "crc_failed": "a design file that has link.crc",
    "counter_overflow": "a design that counts, and so has a pulse or sample port",
    "counts": "a decoder alone, without the ports of loops or a front end",
}


class Span(NamedTuple):
    """`bits` of a port that has `port_bits`."""

    name: str
    bits: range
    port_bits: int

    @property
    def is_whole(self) -> bool:
        return len(self.bits) == self.port_bits

    def __str__(self) -> str:
        return self.name if self.is_whole else str(Part(self.name, self.bits))


@dataclass(frozen=True)
class Roles:
    """`spans` has the bits of each role, and `ties` the value of each span that is held.

    The `narrowed` roles have one bit and were given a wider port, of which they take the lowest.
    """

    found: Mapping[str, DeclaredPort]
    spans: Mapping[str, Span]
    ties: Mapping[Span, int]
    narrowed: Sequence[str]

    @classmethod
    def of(cls, design: UserDesign, found: Mapping[str, DeclaredPort], core: Core) -> "Roles":
        """Check the design's roles and ties against the ports that were `found`, and against each other."""
        ports = design.ports
        roles = _possible_roles(ports, core)
        ties = [_tie(text, value, found) for text, value in design.ties.items()]
        spans = {role: _span(role, text, found, core) for role in roles if (text := getattr(ports, role))}
        uses = {f"the {role} port": span for role, span in spans.items()}
        uses |= {f"tied as {text}": span for text, (span, _) in zip(design.ties, ties, strict=True)}
        _require_apart(uses)

        free = found.keys() - {span.name for span in uses.values()}
        for role, name in default_names(ports).items():
            if role in roles and name in free and _could_be(role, found[name]):
                spans[role] = _span(role, name, found, core)
        parts = (role for role, span in spans.items() if not span.is_whole)
        narrowed = [role for role in parts if getattr(ports, role) in (None, spans[role].name)]
        return cls(found, spans, dict(ties), narrowed)

    def refuse_narrowed(self, failure: str) -> None:
        """For a design that fails at the simplest task. The likely cause is then a wider port's role."""
        if self.narrowed:
            role = self.narrowed[0]
            name, _, bits = self.spans[role]
            raise InputError(
                f"the {role} port has {bits} bits and needs 1, and with the lowest, {failure}; "
                f"name the right bit, as with {argument('port', role, f'{name}[{bits - 1}]')}"
            )

    @property
    def unused(self) -> list[Span]:
        """What has neither a role nor a tie."""
        used = [*self.spans.values(), *self.ties]
        unused = []
        for name, port in self.found.items():
            taken = {bit for span in used if span.name == name for bit in span.bits}
            for is_taken, group in groupby(range(port.bits), taken.__contains__):
                bits = list(group)
                if not is_taken:
                    unused.append(Span(name, range(bits[0], bits[-1] + 1), port.bits))
        return unused

    @property
    def spare(self) -> list[Span]:
        """The inputs among `unused`."""
        return [span for span in self.unused if self.found[span.name].is_input]

    @property
    def tie_gaps(self) -> list[str]:
        return [f"any level but {value} at {span}" for span, value in self.ties.items()]


def is_whole_receiver(ports: Ports, found: Mapping[str, DeclaredPort]) -> bool:
    """Whether a design's ports are those of a receiver that has the table's loops and front end."""
    if any(getattr(ports, role) for role in _WHOLE_RECEIVER_ROLES) or (ports.pulse and not ports.read):
        return True
    return ports.locked is None and "locked" in found and not found["locked"].is_input


def _possible_roles(ports: Ports, core: Core) -> list[str]:
    """Those that a design with these `ports` has, or may have."""
    is_bare = core.table.bare is core.table
    if core.sample_bits and not ports.sample:
        raise InputError(
            f"this design file takes raw samples; name their port with {argument('port', 'sample')}"
        )
    roles = ["clock", "reset_n" if ports.reset_n else "reset"]
    if ports.pulse or ports.sample:
        roles += ["sample" if core.sample_bits else "pulse", "counter_overflow", "align"]
        if ports.read or ports.tick:
            roles.append("read" if ports.read or is_bare else "tick")
        elif not core.timer:
            raise InputError(
                f"name the port that ends each count with {argument('port', core.strobe)}; "
                "or, if the design has a timer of its own, set core.clocks_per_read"
            )
    else:
        roles += ["counts"] if ports.counts and is_bare else ["count", "align"]
        roles += ["count_valid", "count_ready"]
    roles += ["bit", "bit_valid", "bit_ready", "accumulator_overflow"]
    roles += [port.role for port in core.ports if port.role in ("locked", "awake", "last", "crc_failed")]
    for role, need in _NEEDS.items():
        if getattr(ports, role) and role not in roles:
            raise InputError(f"the role {role} needs {need}; correct {argument('ports')}")
    if ports.counts and ports.align:
        raise InputError("a design that takes all counts at once has no reads to align; leave align out")
    return roles


def _could_be(role: str, port: DeclaredPort) -> bool:
    """An output that only shares a name with one of the core's keeps no role."""
    return role not in OPTIONAL_OUTPUTS or port == DeclaredPort(is_input=False, bits=1)


def _span(role: str, text: str, found: Mapping[str, DeclaredPort], core: Core) -> Span:
    span = _find(text, f"the {role} port", found, f"name its {role} port with {argument('port', role)}")
    cure = f"correct {argument('ports')}"
    if found[span.name].is_input == (role in OUTPUT_ROLES):
        direction = "an input" if found[span.name].is_input else "no input"
        raise InputError(f"{span.name} is {direction}, so it cannot be the {role} port; {cure}")

    sizes, bits = core.sizes, len(span.bits)
    least = {
        "count": sizes.types * sizes.counter_bits,
        "counts": sizes.window * sizes.counter_bits,
        "pulse": sizes.types,
        "bit": sizes.bits_per_symbol,
        "align": 1,
    }
    needed = least.get(role, sizes.types * core.sample_bits if role == "sample" else 1)
    if bits < needed:
        raise InputError(f"the {role} port has {bits} bits and needs {needed}; widen {span}, or {cure}")
    if bits > needed and role not in least:
        if text == span.name and role not in ("clock", "sample"):
            return span._replace(bits=range(1))
        part = Part(span.name, span.bits[:needed])
        raise InputError(
            f"the {role} port has {bits} bits and needs {needed}; "
            f"name a part of it, as with {argument('port', role, str(part))}"
        )
    if role == "counts" and bits % sizes.window:
        raise InputError(f"{span} has {bits} bits, which are not {sizes.window} equal counts; {cure}")
    return span


def _tie(text: str, value: int, found: Mapping[str, DeclaredPort]) -> tuple[Span, int]:
    cure = f"correct {argument('ties')}"
    span = _find(text, "a tied input", found, cure)
    bits = len(span.bits)
    if not found[span.name].is_input:
        raise InputError(f"{span.name} is no input, so it cannot be tied; {cure}")
    if not -(1 << bits - 1) <= value < 1 << bits:
        raise InputError(f"{span} has {bits} bits, which cannot hold {value}; {cure}")
    return span, value % (1 << bits)


def _find(text: str, what: str, found: Mapping[str, DeclaredPort], cure: str) -> Span:
    name, bits = Part.parse(text, what)
    if name not in found:
        raise InputError(f"the design has no port {name}; {cure}. Its ports are {', '.join(found)}")
    width = found[name].bits
    if bits and bits[-1] >= width:
        raise InputError(f"{what} is {text}, but {name} has {width} bits; count them from 0 at the lowest")
    return Span(name, bits or range(width), width)


def _require_apart(uses: Mapping[str, Span]) -> None:
    users: dict[tuple[str, int], str] = {}
    for use, span in uses.items():
        for bit in span.bits:
            if (other := users.setdefault((span.name, bit), use)) != use:
                raise InputError(f"{span} cannot be both {other} and {use}; give each its own port or bits")
