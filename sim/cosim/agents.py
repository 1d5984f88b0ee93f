"""A cocotb driver and monitor for a decoder that takes counts and gives decisions."""

import random
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import ArrayLike

from nanorx.receiver import Counter, InputError
from nanorx.receiver.model import reads_in_time

from ..scoreboard import Scoreboard, Seen
from .ports import OPTIONAL_PORTS, Ports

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
        self._dut = dut
        self._scoreboard = scoreboard
        self._ports = ports or Ports()
        self._sizes = scoreboard.table.architecture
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
            raise InputError(f"the design has no port {name}; name its {role} port with Ports({role}='NAME')")
        return getattr(self._dut, name)

    def _level(self, signal: Any, role: str) -> int:
        level = sample(signal)
        if isinstance(level, str):
            self._scoreboard.fail(f"{role} is X or Z ({level}) after reset; is every register reset?")
        return level


class Driver(_Agent):
    """Resets the design and gives it counts, telling `scoreboard` of both. Start the clock yourself.

    Parameters:
        dut: cocotb's handle of the design. With MCSK, type 0's count is in the low half of its count port.
        scoreboard: The one that the `Monitor` has.
        ports: The port that has each role. By default they are those of `nanorx_decoder`.
        gaps: The chance of each idle cycle before a read.
        cycles_per_read: The fewest cycles between reads, for a design without a ready port.
        timeout_cycles: How long to wait for the design to take a read.
        seed: For the gaps.

    >>> async def play(dut, scoreboard, counts):
    ...     driver = Driver(dut, scoreboard, gaps=0.3)
    ...     await driver.reset()
    ...     await driver.send(counts)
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
        self._count = self._port("count")
        self._valid = self._port("count_valid")
        self._ready = self._port("count_ready")
        self._align = self._port("align")
        self._pause = 0 if self._ready is not None else cycles_per_read - 1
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
        """Send all the symbols of a run, a row of counts for each.

        With look-ahead a row is a whole window, and shares its later slots with the rows after it.
        """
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

    Parameters:
        dut: cocotb's handle of the design. The low bits of its `bit` port are a symbol's Gray-coded bits.
        scoreboard: The one that the `Driver` has.
        ports: The port that has each role. By default they are those of `nanorx_decoder`.
        back_pressure: The chance that a cycle refuses a decision, which must then be held as it is.
        timeout_cycles: How long to wait for a decision that is due.
        seed: For the stalls.

    >>> async def compare(dut, scoreboard, sending):
    ...     monitor = Monitor(dut, scoreboard, back_pressure=0.3)
    ...     await sending
    ...     await monitor.drain()
    ...     scoreboard.finish()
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
        self._bit = self._port("bit")
        self._valid = self._port("bit_valid")
        self._ready = self._port("bit_ready")
        needed = self._sizes.bits_per_symbol
        if len(self._bit) < needed:
            raise InputError(f"the bit port has {len(self._bit)} bits and needs {needed}; widen it")
        cocotb.start_soon(self._watch())

    async def drain(self, quiet_cycles: int = 32) -> None:
        """Wait for every decision that is due, then for `quiet_cycles` in which no other may come."""
        while self._scoreboard.outstanding:
            await self._edge
        await ClockCycles(self._clock, quiet_cycles)

    async def _watch(self) -> None:
        was_reset = False
        waited = 0
        held: Seen | None = None
        while True:
            ready = self._ready is None or self._random.random() >= self.back_pressure
            if self._ready is not None:
                self._ready.value = int(ready)
            await self._edge
            in_reset = sample(self._reset) == self._reset_level
            was_reset |= in_reset
            if in_reset or not was_reset:
                held = None
                waited = 0
                continue
            low_bits = str(self._bit.value)[-self._sizes.bits_per_symbol :]
            bit = parse_bits(low_bits) if self._level(self._valid, "bit_valid") else None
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
