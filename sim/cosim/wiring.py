"""Which signal of `playback.v.j2` goes to each port of a design under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver.blocks.description import Settled

from .adapter import ADAPTER, Adapter, parameter_overrides

FLAGS = ("counter_overflow", "accumulator_overflow", "overrun")
# The benches see these fields of a `Beat` in spare bits of its decision.
MARK_BITS = {"last": 6, "crc_failed": 5}

_DECISIONS = {"m_axis_tvalid": "valid", "m_axis_tready": "ready", "m_axis_tdata": "decision"}
_SIGNALS = {
    "clock": "clk",
    "reset": "rst",
    "reset_n": "!rst",
    "read": "read",
    "sample": "raw",
    "locked": "locked",
    "count": "counts",
    "count_valid": "read",
    "count_ready": "count_ready",
    "bit": "decision",
    "bit_valid": "valid",
    "bit_ready": "ready",
}


@dataclass(frozen=True)
class Wiring:
    """The module `top` with `parameters`, and a signal for each of its ports.

    `decoder` is the path of `nanorx_decoder`, and `registers` are those of the loops and the front end, if
    inner values can be seen. `unused` are the ports that have no role. With `quiet_in_reset`, it must
    offer no decision in any cycle of a reset. If its `flags_may_lag`, they need be right only at rest.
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
    flags_may_lag: bool = False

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
        exact = [output for output in self.outputs if not (self.flags_may_lag and output in FLAGS)]
        return {**self.registers, **{output: output for output in exact}}

    @property
    def overrides(self) -> str:
        return parameter_overrides(self.parameters)


def top_wiring(core: Core) -> Wiring:
    signals = {
        **_SIGNALS,
        "pulse": f"pulse[{core.sizes.types - 1}:0]",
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


def adapter_wiring(adapter: Adapter) -> Wiring:
    ports = adapter.ports
    signals = {
        **_SIGNALS,
        "pulse": f"pulse[{adapter.core.sizes.types - 1}:0]",
        "align": "first" if "count" in ports else "align",
    }
    return Wiring(
        ADAPTER,
        {f"\\{port.name} ": signals.get(role, role) for role, port in ports.items()},  # VHDL allows `reg`
        count_bits=ports["count"].bits if "count" in ports else 0,
        data_bits=ports["bit"].bits,
        unused=tuple(map(str, adapter.roles.unused)),
        flags_may_lag=True,
    )
