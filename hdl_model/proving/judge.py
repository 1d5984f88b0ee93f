"""Compares a waveform with the Python model. It confirms each counterexample, and decides each replay."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

from nanorx.receiver import Decision, Receiver

from .contract import Contract
from .lagging_flags import LaggingFlags
from .packet_reads import PacketReads
from .reads import CoreReads, CountedReads, OfferedReads, Pulses
from .table_memory import TableMemory
from .tracked_reads import TrackedReads
from .waveform import Level, Waveform

_SHOWN_COUNTS = 32


@dataclass(frozen=True)
class Verdict:
    """`symbols` agreed. `failure` describes the first difference, if there is one."""

    symbols: int
    failure: str | None


class _MismatchError(Exception):
    pass


class Judge:
    """Takes a waveform step by step. `symbols` have agreed, and `failure` describes the first difference."""

    def __init__(self, contract: Contract) -> None:
        self._memory = TableMemory(contract.core)
        self._contract = replace(contract, core=self._memory.core)
        self._pulses = Pulses(self._contract)
        self._run: _Run | None = None
        self._written = False
        self.cycle = 0
        self.symbols = 0
        self.failure: str | None = None

    def step(self, cycles: int, levels: Mapping[str, Level]) -> None:
        end = self.cycle + cycles
        while self.cycle < end and not self.failure:
            try:
                self.cycle += self._follow(levels, end - self.cycle)
            except _MismatchError as mismatch:
                self.failure = f"in cycle {self.cycle:,}, {mismatch}"

    def write(self, levels: Mapping[str, Level]) -> None:
        """Follow only the write port, for one cycle."""
        self._written = levels.get("table_write") == 1
        if self._written:
            self._memory.write(int(levels["table_address"]), int(levels["table_data"]))

    def _follow(self, levels: Mapping[str, Level], most: int) -> int:
        """One cycle, or more if they are idle."""
        contract, cycles = self._contract, 1
        if levels.get("reset") == 1 or levels.get("reset_n") == 0:
            if contract.quiet_in_reset and levels["bit_valid"] != 0:
                raise _MismatchError(f"{contract.ports['bit_valid'].name} is not low during a reset")
            self._pulses.reset(levels)
            self._run = None
        else:
            self._run = self._run or _Run(contract, self._pulses)
            self.symbols += self._run.step(levels, self._written and contract.core.clocked_table)
            if most > 1:
                cycles += self._run.skip_idle(levels, most - 1)
        self.write(levels)
        return cycles


def judge(contract: Contract, waveform: Waveform) -> Verdict:
    judging = Judge(contract)
    for step in waveform.steps:
        judging.step(*step)
    return Verdict(judging.symbols, judging.failure)


def _kind_of(contract: Contract) -> type[CountedReads]:
    if not contract.is_core:
        return CountedReads if contract.counts_pulses else OfferedReads
    if contract.core.front_end:
        return PacketReads
    return TrackedReads if contract.core.loops else CoreReads


class _Run:
    """The time from one reset to the next."""

    def __init__(self, contract: Contract, pulses: Pulses) -> None:
        self._contract = contract
        self._pulses = pulses
        self._reads = _kind_of(contract)(contract, Receiver(contract.core.table.bare), pulses)
        self._due: deque[Decision] = deque()
        self._lagging = LaggingFlags(contract)
        self._given = 0
        self._waited = 0
        self._stall_cycles = 0
        self._was_stalled = False

    def step(self, levels: Mapping[str, Level], table_is_busy: bool) -> bool:
        """Follow one cycle, and say whether a decision was taken in it."""
        self._reads.table_is_busy = table_is_busy
        flags = self._reads.flags()
        known = self._known(levels, flags)
        for flag, expected in flags.items():
            if (level := self._reads.level(flag, known[flag])) != expected:
                name = self._contract.signals[flag].name
                raise _MismatchError(f"{name} is {level} and should be {int(expected)}; {self._place()}")
        was_due, ready = bool(self._due), known.get("bit_ready", 1)
        if decision := self._reads.step(known, output_is_blocked=was_due and not ready):
            self._due.append(decision)
        if self._contract.lagging_flags:
            causes = {
                "counter_overflow": self._pulses.overflowed,
                "accumulator_overflow": self._reads.accumulator_overflowed,
            }
            if fault := self._lagging.fault(known, causes, decides=decision is not None):
                raise _MismatchError(f"{fault}; {self._place()}")

        if known["bit_valid"]:
            self._compare(known["bit"])
        elif self._was_stalled:
            raise _MismatchError(f"the decision was withdrawn before it was taken, for {self._symbol()}")
        self._waited = self._waited + 1 if was_due and not known["bit_valid"] else 0
        if self._waited > self._contract.max_latency:
            raise _MismatchError(f"no decision has come in time for {self._symbol()}")
        stalls = known.get("count_valid") and not known.get("count_ready", 1) and ready
        self._stall_cycles = self._stall_cycles + 1 if stalls else 0
        if self._stall_cycles > self._contract.max_latency:
            raise _MismatchError(
                f"a read has been refused for {self._stall_cycles:,} cycles; {self._place()}"
            )

        self._was_stalled = bool(known["bit_valid"] and not ready)
        taken = bool(known["bit_valid"] and ready)
        if taken:
            self._due.popleft()
            self._given += 1
        return taken

    def skip_idle(self, levels: Mapping[str, Level], most: int) -> int:
        """Pass over up to `most` cycles in which only a timer and the counters move, and say how many."""
        is_steady = self._lagging.is_idle and (self._was_stalled or not (self._due or levels["bit_valid"]))
        if not is_steady or levels.get("align") or not self._reads.is_idle(levels):
            return 0
        return self._pulses.skip_quiet(levels, most)

    def _known(self, levels: Mapping[str, Level], flags: Mapping[str, int]) -> Mapping[str, int]:
        """The levels that matter in this cycle, none of which may be X or Z."""
        if all(isinstance(level, int) for level in levels.values()):
            return cast(Mapping[str, int], levels)
        ignored = {"bit": levels["bit_valid"] == 0, "count_ready": levels.get("count_valid") == 0}
        ignored |= {register.role: register.role not in flags for register in self._contract.registers}
        known = {}
        for role, level in levels.items():
            if isinstance(level, int):
                known[role] = level
            elif not ignored.get(role):
                name = self._contract.signals[role].name
                raise _MismatchError(
                    f"{name} is X or Z ({level}); is every register reset, and every word loaded?"
                )
        return known

    def _compare(self, data: int) -> None:
        bit = data % (1 << self._contract.decision_bits)
        if not self._due:
            raise _MismatchError(f"a decision ({self._bits(bit)}) came when none was due; {self._place()}")
        if bit != self._due[0].bit:
            raise _MismatchError(f"the design decides {self._bits(bit)} for {self._symbol()}")

    def _symbol(self) -> str:
        decision = self._due[0]
        counts = ", ".join(map(str, decision.counts[:_SHOWN_COUNTS]))
        more = ", …" if len(decision.counts) > _SHOWN_COUNTS else ""
        limits = f"threshold {decision.threshold}"
        if len(decision.thresholds) > 1:
            limits = f"thresholds {list(decision.thresholds)}, zone {decision.zone}"
        return (
            f"symbol {self._given}, where the model decides {self._bits(decision.bit)} "
            f"(state {decision.state}, counts [{counts}{more}], sum {decision.sum}, {limits})"
        )

    def _bits(self, decision: int) -> str:
        return f"{decision:0{self._contract.core.sizes.bits_per_symbol}b}"

    def _place(self) -> str:
        slot, read = self._reads.position
        return f"the model is at read {read} of slot {slot}"
