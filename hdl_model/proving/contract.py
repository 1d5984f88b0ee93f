"""What is under proof, and what it promises at its ports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from nanorx.receiver.blocks.description import Reading, Settled

from ..core import TOP, Core
from ..folder import UNCHECKED_RESET

INPUT_ROLES = (
    *("reset", "reset_n", "pulse", "sample", "read", "count", "count_valid", "align", "bit_ready"),
    *("table_write", "table_address", "table_data"),
)
FLAGS = ("counter_overflow", "accumulator_overflow", "overrun")
SYNCHRONISER_DELAY = 2  # cycles from an asynchronous pulse to its counter

_MOST_DUE = 32


class Signal(NamedTuple):
    name: str
    bits: int = 1


class ComparedRegister(NamedTuple):
    """A register that a proof compares, since the ports show a fault in it only much later.

    `role` is the name of the reference's, and `path` that of the design's. It is compared at rest or, if it
    is `held`, all through a read's job.
    """

    role: str
    path: str
    claim: str
    modelled: Reading
    signed: bool
    held: bool


@dataclass(frozen=True)
class Contract:
    """`module`, a name with any parameters after it, must decide as the model does for `core`'s table.

    `ports` has a port for each role that is connected. nanorx's own top
    level, `is_core`, keeps to the manual's timing. Any other may take `max_latency` cycles to answer and,
    unless it can stall a read, gets one in `cycles_per_read` cycles at most. If it `looks_inside`, `wires`
    has the width of each wire inside it. `left_out` are the unproved blocks before `core`. With
    `quiet_in_reset`, it offers no decision in any cycle of a reset. After one, the inputs rest for
    `settling` cycles, and a timer for `timer_start`.
    `held` are phrases for the levels that a design's other inputs never get.
    """

    core: Core
    module: str
    ports: Mapping[str, Signal]
    is_core: bool = False
    cycles_per_read: int = 1
    max_latency: int = 0
    reset_cycles: int = 1
    wires: Mapping[str, int] = field(default_factory=dict)
    left_out: Sequence[str] = ()
    quiet_in_reset: bool = False
    settling: int = 0
    timer_start: int = 0
    held: Sequence[str] = ()
    gathers: bool = False  # whether the design takes all of a symbol's counts at once

    @classmethod
    def of_core(cls, core: Core) -> "Contract":
        ports = {port.role: Signal(port.name, port.bits or 1) for port in core.ports}
        return cls(
            core,
            TOP,
            ports,
            is_core=True,
            reset_cycles=SYNCHRONISER_DELAY + 1 if core.options.asynchronous_pulses else 1,
        )

    @cached_property
    def registers(self) -> list[ComparedRegister]:
        """Those that the design has."""
        return [register for register in self._possible_registers if register.path in self.wires]

    @cached_property
    def _possible_registers(self) -> list[ComparedRegister]:
        return [
            ComparedRegister(
                role=re.sub(r"\W+", "_", register.name).rstrip("_"),
                path=register.verilog,
                claim=register.claim or block.name,
                modelled=register.in_verilog or register.value,
                signed=register.signed,
                held=register.settled is Settled.IN_JOB,
            )
            for block in self.core.blocks
            for register in block.registers
            if register.verilog and not (self.core.front_end and register.settled is Settled.IN_JOB)
        ]

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """What a waveform holds: all ports but the clock, and the compared registers."""
        ports = {role: port for role, port in self.ports.items() if role != "clock"}
        return ports | {each.role: Signal(each.path, self.wires[each.path]) for each in self.registers}

    @property
    def counts_pulses(self) -> bool:
        return "pulse" in self.ports

    @property
    def unstated_blocks(self) -> list[str]:
        """Those that the proof's reference lacks. With any, it says nothing true about the design."""
        return [block.name for block in self.core.blocks if block.properties is None]

    @property
    def takes_writes(self) -> bool:
        return "table_write" in self.ports

    @property
    def looks_inside(self) -> bool:
        """Whether a proof compares registers too, since the ports show them only much later."""
        return bool(self.core.loops or self.core.front_end)

    @property
    def timer(self) -> int:
        """The timer's period, or 0 if reads or ticks come from outside."""
        return self.core.tick_period

    @property
    def asynchronous(self) -> bool:
        return self.core.options.asynchronous_pulses

    @cached_property
    def lagging_flags(self) -> list[str]:
        """The flags of a user's design. One that keeps a window of counts may add them up at any time."""
        flags = FLAGS[:1] if self.core.sizes.looks_ahead or self.gathers else FLAGS
        return [flag for flag in flags if flag in self.ports and not self.is_core]

    @property
    def saturates(self) -> bool:
        """Whether the accumulator is too narrow for some table's sums."""
        return self.core.sizes.accumulator.bits < self.core.sizes.full_accumulator.bits

    @property
    def saturates_in_mid_read(self) -> bool:
        return self.saturates and self.core.products_per_read > 1

    @property
    def stimulus_bits(self) -> int:
        """The width of the pulses, or of the counts or samples in their lanes."""
        if self.counts_pulses:
            return self.core.sizes.types
        return self.ports["sample" if "sample" in self.ports else "count"].bits

    @property
    def decision_bits(self) -> int:
        """The low bits of the decision's port that are compared."""
        return self.ports["bit"].bits if self.is_core else self.core.sizes.bits_per_symbol

    @property
    def can_stall(self) -> bool:
        """Whether a user's design may stop, with reads half done, for as long as a decision is stalled."""
        return not self.is_core and {"count_ready", "bit_ready"} <= self.ports.keys()

    @property
    def least_spacing(self) -> int:
        """The fewest cycles from one read to the next, as far as that is known."""
        if self.is_core:
            return self.core.cycles_after_read
        return 1 if "count_ready" in self.ports else self.cycles_per_read

    @property
    def most_due(self) -> int:
        """The decisions that the scoreboard can hold. The stimulus waits while it is full."""
        return 2 if self.is_core else _MOST_DUE

    @property
    def not_covered(self) -> list[str]:
        """What a proof of this contract says nothing about."""
        if self.unstated_blocks:
            return [f"any design with this one's {' or '.join(self.unstated_blocks)} block"]
        gaps = ["other tables and parameters", "gate delays and metastability"]
        if self.left_out:
            gaps.insert(0, f"the front end ({' and '.join(self.left_out)})")
        if self.takes_writes and self.looks_inside:
            gaps.append("writes to the table from a tick until the decoder takes its read")
        elif self.takes_writes and self.core.cycles_per_read > 1:
            gaps.append("writes to the weights while a read is being multiplied")
        gaps += self.held
        if self.reset_cycles > 1:
            gaps.append(f"resets of under {self.reset_cycles} cycles")
        if self.core.front_end and self.saturates_in_mid_read:
            gaps.append("accumulator_overflow during a tick's job")
        if self.core.loops:
            gaps.append("whether and how soon the loops lock")
        absent = [each.path for each in self._possible_registers if each.path not in self.wires]
        if absent and self.looks_inside:
            gaps.append(f"registers that this core does not have ({', '.join(absent)})")
        if self.is_core:
            return gaps if self.quiet_in_reset else [*gaps, UNCHECKED_RESET]
        gaps += ["outputs that have no role", "inputs in a reset or just after"]
        gaps += [flag for flag in FLAGS if flag in self.ports and flag not in self.lagging_flags]
        if self.gathers:
            gaps.append("some changes of the counts between symbols")
        gaps.append(f"over {self.most_due} decisions due at once")
        if "count_ready" not in self.ports and self.cycles_per_read > 1 and not self.timer:
            gaps.append(f"reads under {self.cycles_per_read} cycles apart")
        if "bit_ready" not in self.ports:
            gaps.append("back-pressure")
        elif "count_ready" not in self.ports:
            gaps.append("reads while a decision is refused")
        if "align" not in self.ports:
            gaps.append("align")
        return gaps
