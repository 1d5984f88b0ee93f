"""Which signal of `playback.v.j2` goes to each port of a design under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.hdl_model.proving.contract import FLAGS
from nanorx.receiver.blocks.description import Settled

from .adapter import ADAPTER, Adapter, parameter_overrides
from .ports import Ports, port_names

# The benches see these fields of a `Beat` in spare bits of its decision.
MARK_BITS = {"last": 6, "crc_failed": 5}

# A role that is not listed has a signal of its own name.
SIGNALS = {
    "clock": "clk",
    "reset": "rst",
    "reset_n": "!rst",
    "sample": "raw",
    "count": "counts",
    "count_valid": "read",
    "bit": "decision",
    "bit_valid": "valid",
    "bit_ready": "ready",
    "table_write": "write",
    "table_address": "write_address",
    "table_data": "write_data",
}
_DECODER_ROLES = (
    *("clock", "reset", "count_valid", "count_ready", "count", "align", "bit_valid", "bit_ready", "bit"),
    *("accumulator_overflow", "table_write", "table_address", "table_data"),
)


class Connection(NamedTuple):
    port: str
    signal: str


@dataclass(frozen=True)
class Wiring:
    """The module `top` with `parameters`, and the connection of each role that it has.

    `decoder` is the path of `nanorx_decoder`, and `registers` are those of the loops and the front end, if
    inner values can be seen. `unused` are the ports that have no role. With `quiet_in_reset`, it must
    offer no decision in any cycle of a reset. If its `flags_may_lag`, they need be right only at rest.
    """

    top: str
    roles: Mapping[str, Connection]
    parameters: Mapping[str, int] = field(default_factory=dict)
    count_bits: int = 0
    data_bits: int = 8
    decoder: str | None = None
    unused: tuple[str, ...] = ()
    registers: Mapping[str, str] = field(default_factory=dict)
    quiet_in_reset: bool = False
    is_core: bool = False  # it is `nanorx_top`, and keeps to the manual's timing
    flags_may_lag: bool = False

    @property
    def connections(self) -> dict[str, str]:
        """The signal of each port. A user's names are escaped, since VHDL allows one such as `reg`."""
        form = "\\{} " if self.top == ADAPTER else "{}"
        return {form.format(port): signal for port, signal in self.roles.values()}

    @property
    def signals(self) -> set[str]:
        return {connection.signal for connection in self.roles.values()}

    @property
    def flags(self) -> list[str]:
        return [flag for flag in FLAGS if flag in self.roles]

    @property
    def watched(self) -> dict[str, str]:
        """What is compared at each tick: the model's name, and the Verilog's."""
        outputs = ("locked", "awake") if self.flags_may_lag else (*FLAGS, "locked", "awake")
        return {**self.registers, **{output: output for output in outputs if output in self.roles}}

    @property
    def overrides(self) -> str:
        return parameter_overrides(self.parameters)


def top_wiring(core: Core) -> Wiring:
    names = {port.role: port.name for port in core.ports}
    roles = _connected(names, core, table_data=f"write_data[{core.table_data_bits - 1}:0]")
    return Wiring(TOP, roles, quiet_in_reset=True, is_core=True)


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
    usual = port_names(Ports())
    return Wiring(
        "nanorx_decoder",
        _connected({role: usual.get(role, role) for role in _DECODER_ROLES}, core),
        core.parameters_of("decoder"),
        count_bits=core.sizes.types * count_lane_bits(core),
        decoder="dut",
        quiet_in_reset=quiet_in_reset,
    )


def adapter_wiring(adapter: Adapter) -> Wiring:
    ports = adapter.ports
    return Wiring(
        ADAPTER,
        _connected({role: port.name for role, port in ports.items()}, adapter.core),
        count_bits=ports["count"].bits if "count" in ports else 0,
        data_bits=ports["bit"].bits,
        unused=tuple(map(str, adapter.roles.unused)),
        flags_may_lag=True,
    )


def _connected(names: Mapping[str, str], core: Core, **special: str) -> dict[str, Connection]:
    signals = SIGNALS | special
    signals["pulse"] = f"pulse[{core.sizes.types - 1}:0]"
    if "count" in names:  # a decoder is aligned with a read
        signals["align"] = "first"
    return {role: Connection(name, signals.get(role, role)) for role, name in names.items()}
