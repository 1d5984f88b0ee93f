"""A cocotb driver and monitor for a decoder that takes counts and gives decisions."""

import random
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import ArrayLike

from nanorx.receiver import Counter, InputError
from nanorx.receiver.model import reads_in_time

from .ports import OPTIONAL_PORTS, Ports
from .scoreboard import Scoreboard, Seen

_RESET_CYCLES = 3


def sample(signal: Any) -> Seen:
    """A signal's bits as an unsigned number, or as text if any is X or Z."""
    return parse_bits(str(signal.value))


def parse_bits(text: str, base: int = 2) -> Seen:
    try:
        return int(text, base)
    except ValueError:
        return text


class _Agent:
    def __init__(
        self, dut: Any, scoreboard: Scoreboard, ports: Ports | None, timeout_cycles: int, seed: int
    ) -> None:
        self._dut, self._scoreboard, self._ports = dut, scoreboard, ports or Ports()
        self._timeout_cycles = timeout_cycles
        self._random = random.Random(seed)
        self._clock = self._port("clock")
        self._edge = RisingEdge(self._clock)
        self._reset_level = 0 if self._ports.reset_n else 1
        self._reset = self._port("reset_n" if self._ports.reset_n else "reset")

    def _port(self, role: str) -> Any:
        name = getattr(self._ports, role)
        if name is None:
            return getattr(self._dut, OPTIONAL_PORTS[role], None)
        if not hasattr(self._dut, name):
            raise InputError(f"the design has no port {name}; name its {role} port with --port {role}=NAME")
        return getattr(self._dut, name)

    def _level(self, signal: Any, role: str) -> int:
        level = sample(signal)
        if isinstance(level, str):
            self._scoreboard.fail(f"{role} is X or Z ({level}) after reset; is every register reset?")
        return level


class Driver(_Agent):
    """Resets the design and gives it counts, telling `scoreboard` of both. Start the clock yourself.

    `gaps` is the chance of each idle cycle before a read. A design without a ready port gets a read in
    every `cycles_per_read` cycles at most. With MCSK, type 0's count is in the low half of the count port.
    """

    def __init__(
        self,
        dut: Any,
        scoreboard: Scoreboard,
        ports: Ports | None = None,
        *,
        gaps: float = 0.0,
        cycles_per_read: int = 1,
        timeout_cycles: int = 1000,
        seed: int = 0,
    ) -> None:
        super().__init__(dut, scoreboard, ports, timeout_cycles, seed)
        self.gaps = gaps
        self._count, self._valid = self._port("count"), self._port("count_valid")
        self._ready, self._align = self._port("count_ready"), self._port("align")
        self._pause = 0 if self._ready is not None else cycles_per_read - 1
        self._sizes = scoreboard.table.architecture
        self._counter = Counter(self._sizes)
        self._lane_bits = len(self._count) // self._sizes.types
        if self._lane_bits < self._sizes.counter_bits:
            needed = self._sizes.types * self._sizes.counter_bits
            raise InputError(f"the count port has {len(self._count)} bits and needs {needed}; widen it")

    async def reset(self, label: str = "the stimulus") -> None:
        """Reset the design. Call `Monitor.drain` first if decisions may still be due."""
        self._scoreboard.reset(label)
        self._valid.value = self._count.value = 0
        if self._align is not None:
            self._align.value = 0
        self._reset.value = self._reset_level
        await ClockCycles(self._clock, _RESET_CYCLES)
        self._reset.value = 1 - self._reset_level
        await self._edge

    async def send(self, counts: ArrayLike) -> None:
        """Send all the symbols of a run, a row of counts for each."""
        for arrivals in reads_in_time(counts, self._sizes).tolist():
            await self.send_read(*arrivals)

    async def send_read(self, *arrivals: int, align: bool = False) -> None:
        """Send one read, with the arrivals of each molecule type. Return at the edge that takes it."""
        idle = self._pause
        while self._random.random() < self.gaps:
            idle += 1
        for _ in range(idle):
            self._count.value = self._random.getrandbits(len(self._count))  # must be ignored
            await self._edge
        if align:
            self._scoreboard.align()
        self._scoreboard.expect(*arrivals)
        lanes = enumerate(map(self._counter.measure, arrivals))
        self._count.value = sum(count << lane * self._lane_bits for lane, count in lanes)
        self._valid.value = 1
        if self._align is not None:
            self._align.value = int(align)
        for _ in range(self._timeout_cycles):
            await self._edge
            if self._ready is None or self._level(self._ready, "count_ready"):
                self._valid.value = 0
                return
        self._scoreboard.fail(f"the design never took a count: not ready for {self._timeout_cycles} cycles")


class Monitor(_Agent):
    """Gives each decision to `scoreboard`, from the end of the first reset on.

    `back_pressure` is the chance that a cycle refuses a decision; a refused one must be held as it is.
    """

    def __init__(
        self,
        dut: Any,
        scoreboard: Scoreboard,
        ports: Ports | None = None,
        *,
        back_pressure: float = 0.0,
        timeout_cycles: int = 1000,
        seed: int = 1,
    ) -> None:
        super().__init__(dut, scoreboard, ports, timeout_cycles, seed)
        self.back_pressure = back_pressure
        self._bit, self._valid, self._ready = (
            self._port("bit"),
            self._port("bit_valid"),
            self._port("bit_ready"),
        )
        cocotb.start_soon(self._watch())

    async def drain(self, quiet_cycles: int = 32) -> None:
        """Wait for every decision that is due, then for `quiet_cycles` in which no other may come."""
        while self._scoreboard.outstanding:
            await self._edge
        await ClockCycles(self._clock, quiet_cycles)

    async def _watch(self) -> None:
        was_reset, waited = False, 0
        held: Seen | None = None
        while True:
            ready = self._ready is None or self._random.random() >= self.back_pressure
            if self._ready is not None:
                self._ready.value = int(ready)
            await self._edge
            in_reset = sample(self._reset) == self._reset_level
            was_reset |= in_reset
            if in_reset or not was_reset:
                held, waited = None, 0
                continue
            bit = parse_bits(str(self._bit.value)[-1]) if self._level(self._valid, "bit_valid") else None
            if held is not None and bit != held:
                self._scoreboard.fail("a decision changed or was withdrawn before it was taken")
            held = None if ready else bit
            waited = waited + 1 if bit is None and self._scoreboard.outstanding else 0
            if bit is not None and ready:
                self._scoreboard.check(bit)
            if waited > self._timeout_cycles:
                self._scoreboard.fail(
                    f"the design never answered: no decision for {self._timeout_cycles} cycles"
                )
