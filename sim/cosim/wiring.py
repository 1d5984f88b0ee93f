"""Which signal of `playback.v.j2` goes to each port of a design under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver import Architecture, InputError, Table
from nanorx.receiver.blocks.description import Settled

from .interface import Port
from .ports import OPTIONAL_PORTS, Ports

FLAGS = ("counter_overflow", "accumulator_overflow", "overrun")
# The benches see these fields of a `Beat` in spare bits of its decision.
MARK_BITS = {"last": 6, "crc_failed": 5}

_DECISIONS = {"m_axis_tvalid": "valid", "m_axis_tready": "ready", "m_axis_tdata": "decision"}
_SIGNALS = {
    "clock": "clk",
    "reset": "rst",
    "reset_n": "!rst",
    "read": "read",
    "tick": "read",
    "locked": "locked",
    "count": "counts",
    "count_valid": "read",
    "count_ready": "count_ready",
    "bit": "decision",
    "bit_valid": "valid",
    "bit_ready": "ready",
}
_OUTPUT_ROLES = ("count_ready", "bit", "bit_valid", "locked")
_LOCKED = "locked"
_INTEGER_BITS = 32


@dataclass(frozen=True)
class Wiring:
    """The module `top` with `parameters`, and a signal for each of its ports.

    `decoder` is the path of `nanorx_decoder`, and `registers` are those of the loops and the front end, if
    inner values can be seen. `unused` are the ports that have no role. With `quiet_in_reset`, it must
    offer no decision in any cycle of a reset.
    """

    top: str
    connections: Mapping[str, str]
    parameters: Mapping[str, int] = field(default_factory=dict)
    count_bits: int = 0
    data_bits: int = 8
    decoder: str | None = None
    unused: tuple[str, ...] = ()
    registers: Mapping[str, str] = field(default_factory=dict)
    quiet_in_reset: bool = False
    is_core: bool = False  # it is `nanorx_top`, and keeps to the manual's timing

    @property
    def signals(self) -> set[str]:
        return set(self.connections.values())

    @property
    def flags(self) -> list[str]:
        return [flag for flag in FLAGS if flag in self.signals]

    @property
    def outputs(self) -> list[str]:
        """Those that hold a level, which the model has too."""
        return [*self.flags, *(output for output in ("locked", "awake") if output in self.signals)]

    @property
    def watched(self) -> dict[str, str]:
        """What is compared at each tick: the model's name, and the Verilog's."""
        return {**self.registers, **{output: output for output in self.outputs}}

    @property
    def overrides(self) -> str:
        return parameter_overrides(self.parameters)


def top_wiring(core: Core) -> Wiring:
    signals = {
        **_SIGNALS,
        "pulse": f"pulse[{core.sizes.types - 1}:0]",
        "sample": "raw",
        "table_write": "write",
        "table_address": "write_address",
        "table_data": f"write_data[{core.table_data_bits - 1}:0]",
    }
    connections = {port.name: signals.get(port.role, port.role) for port in core.ports}
    return Wiring(TOP, connections, quiet_in_reset=True, is_core=True)


def core_registers(core: Core) -> dict[str, str]:
    """Each register that can be compared as a tick comes, as an expression in the harness."""
    return {
        register.name: f"$signed(dut.{register.verilog})" if register.signed else f"dut.{register.verilog}"
        for block in core.blocks
        for register in block.registers
        if register.verilog and register.settled is Settled.AT_TICK
    }


def count_lane_bits(core: Core) -> int:
    """At `nanorx_decoder`, each count takes whole bytes."""
    return (core.sizes.counter_bits + 7) // 8 * 8


def decoder_wiring(core: Core, quiet_in_reset: bool) -> Wiring:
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
    if core.writable:
        connections |= {"table_write": "write", "table_address": "write_address", "table_data": "write_data"}
    count_bits = core.sizes.types * count_lane_bits(core)
    return Wiring(
        "nanorx_decoder",
        connections,
        core.parameters_of("decoder"),
        count_bits,
        decoder="dut",
        quiet_in_reset=quiet_in_reset,
    )


def has_loops(ports: Ports, found: Mapping[str, Port]) -> bool:
    """Whether a design's ports are those of a tracking receiver."""
    if ports.tick or ports.locked:
        return True
    return _LOCKED in found and not found[_LOCKED].is_input


def user_wiring(
    top: str, parameters: Mapping[str, int], ports: Ports, found: Mapping[str, Port], table: Table
) -> Wiring:
    """Join each role to its port among `found`, and hold the other inputs low."""
    sizes = table.architecture
    named = port_roles(ports, found, sizes, tracks=table.loops is not None)
    signals = {
        **_SIGNALS,
        "pulse": f"pulse[{sizes.types - 1}:0]",
        "align": "align" if ports.pulse else "first",
    }
    unused = tuple(name for name in found if name not in named.values())
    connections = {name: signals[role] for role, name in named.items()}
    connections |= {name: f"{found[name].bits}'d0" for name in unused if found[name].is_input}
    count_bits = 0 if ports.pulse else found[ports.count].bits
    escaped = {f"\\{name} ": signal for name, signal in connections.items()}  # VHDL allows `input` and `reg`
    return Wiring(f"\\{top}", escaped, parameters, count_bits, found[ports.bit].bits, unused=unused)


def port_roles(
    ports: Ports, found: Mapping[str, Port], sizes: Architecture, tracks: bool = False
) -> dict[str, str]:
    """The name of the port among `found` that has each role, for a simulation or a proof.

    `tracks` says that the design is compared with a tracking receiver.
    """
    if (ports.tick or ports.locked) and not tracks:
        raise InputError(
            "tick and locked are the ports of a tracking receiver; "
            "give them to `nanorx cosim`, with a design file that has [tracking]"
        )
    roles = ["clock", "reset_n" if ports.reset_n else "reset"]
    strobe = "tick" if ports.tick else "read"
    roles += ["pulse", strobe] if ports.pulse else ["count", "count_valid", "count_ready"]
    roles += ["align", "bit", "bit_valid", "bit_ready"]
    optional = OPTIONAL_PORTS | {"align": "align"} if ports.pulse else OPTIONAL_PORTS
    if tracks:
        roles.append("locked")
        optional = optional | {"locked": _LOCKED}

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
