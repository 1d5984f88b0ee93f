"""Which signal of `playback.v.j2` goes to each port of a design under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver import Architecture, InputError

from .interface import Port
from .ports import OPTIONAL_PORTS, Ports

FLAGS = ("counter_overflow", "accumulator_overflow", "overrun")

_DECISIONS = {"m_axis_tvalid": "valid", "m_axis_tready": "ready", "m_axis_tdata": "decision"}
_SIGNALS = {
    "clock": "clk",
    "reset": "rst",
    "reset_n": "!rst",
    "read": "read",
    "count": "counts",
    "count_valid": "read",
    "count_ready": "count_ready",
    "bit": "decision",
    "bit_valid": "valid",
    "bit_ready": "ready",
}
_OUTPUT_ROLES = ("count_ready", "bit", "bit_valid")
_INTEGER_BITS = 32


@dataclass(frozen=True)
class Wiring:
    """The module `top` with `parameters`, and a signal for each of its ports.

    `decoder` is the path of `nanorx_decoder`, if its inner values can be seen. `unused` are the ports that
    have no role.
    """

    top: str
    connections: Mapping[str, str]
    parameters: Mapping[str, int] = field(default_factory=dict)
    count_bits: int = 0
    data_bits: int = 8
    decoder: str | None = None
    unused: tuple[str, ...] = ()

    @property
    def signals(self) -> set[str]:
        return set(self.connections.values())

    @property
    def flags(self) -> list[str]:
        return [flag for flag in FLAGS if flag in self.signals]

    @property
    def overrides(self) -> str:
        return parameter_overrides(self.parameters)


def top_wiring(core: Core) -> Wiring:
    connections = {"clk": "clk", "rst": "rst", "pulse": f"pulse[{core.sizes.types - 1}:0]", "align": "align"}
    if not core.timer:
        connections["read"] = "read"
    if core.writable:
        data = f"value_1[{core.table_data_bits - 1}:0]"
        connections |= {"table_write": "write", "table_address": "value_0[23:0]", "table_data": data}
    return Wiring(TOP, connections | _DECISIONS | {flag: flag for flag in FLAGS})


def decoder_wiring(core: Core) -> Wiring:
    connections = {
        "clk": "clk",
        "rst": "rst",
        "s_axis_tvalid": "read",
        "s_axis_tready": "count_ready",
        "s_axis_tdata": "counts",
        "s_axis_tuser": "first",
        **_DECISIONS,
        "accumulator_overflow": "accumulator_overflow",
        "table_write": "1'b0",
        "table_address": "24'd0",
        "table_data": "64'd0",
    }
    lane_bits = (core.sizes.counter_bits + 7) // 8 * 8
    count_bits = core.sizes.types * lane_bits
    return Wiring("nanorx_decoder", connections, core.parameters_of("decoder"), count_bits, decoder="dut")


def user_wiring(
    top: str, parameters: Mapping[str, int], ports: Ports, found: Mapping[str, Port], sizes: Architecture
) -> Wiring:
    """Join each role to its port among `found`, and hold the other inputs low."""
    named = port_roles(ports, found, sizes)
    signals = {
        **_SIGNALS,
        "pulse": f"pulse[{sizes.types - 1}:0]",
        "align": "align" if ports.pulse else "first",
    }
    unused = tuple(name for name in found if name not in named.values())
    connections = {name: signals[role] for role, name in named.items()}
    connections |= {name: f"{found[name].bits}'d0" for name in unused if found[name].is_input}
    count_bits = 0 if ports.pulse else found[ports.count].bits
    return Wiring(top, connections, parameters, count_bits, found[ports.bit].bits, unused=unused)


def port_roles(ports: Ports, found: Mapping[str, Port], sizes: Architecture) -> dict[str, str]:
    """The name of the port among `found` that has each role, for a simulation or a proof."""
    roles = ["clock", "reset_n" if ports.reset_n else "reset"]
    roles += ["pulse", "read"] if ports.pulse else ["count", "count_valid", "count_ready"]
    roles += ["align", "bit", "bit_valid", "bit_ready"]
    optional = OPTIONAL_PORTS | {"align": "align"} if ports.pulse else OPTIONAL_PORTS

    named = {role: name for role in roles if (name := getattr(ports, role))}
    for role in roles:
        if role not in named and optional[role] in found and optional[role] not in named.values():
            named[role] = optional[role]
    for role, name in named.items():
        _require_port(role, name, found, sizes)
    return named


def parameter_overrides(parameters: Mapping[str, int]) -> str:
    """What stands between a module's name and its instance's."""
    settings = ", ".join(f".{name}({_literal(value)})" for name, value in parameters.items())
    return f"#({settings}) " if settings else ""


def _require_port(role: str, name: str, found: Mapping[str, Port], sizes: Architecture) -> None:
    if name not in found:
        raise InputError(
            f"the design has no port {name}; name its {role} port with --port {role}=NAME. "
            f"Its ports are {', '.join(found)}"
        )
    if found[name].is_input == (role in _OUTPUT_ROLES):
        direction = "an input" if found[name].is_input else "no input"
        raise InputError(f"{name} is {direction}, so it cannot be the {role} port; correct --port")
    widths = {"count": sizes.types * sizes.counter_bits, "pulse": sizes.types, "bit": sizes.bits_per_symbol}
    needed = widths.get(role, 1)
    if found[name].bits < needed:
        raise InputError(f"the {role} port has {found[name].bits} bits and needs {needed}; widen it")


def _literal(value: int) -> str:
    """A number without a size may be cut to an integer's bits."""
    if value.bit_length() < _INTEGER_BITS:
        return str(value)
    return f"{'-' if value < 0 else ''}{value.bit_length() + 1}'sd{abs(value)}"
