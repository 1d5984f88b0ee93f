"""A cocotb driver and monitor for a decoder that takes counts and gives decisions."""

import random
from collections.abc import Mapping
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import ArrayLike

from nanorx.receiver import Counter, InputError
from nanorx.receiver.model import reads_in_time

from ..scoreboard import Scoreboard, Seen
from .pins import parse_bits, port_of, sample
from .ports import OPTIONAL_PORTS, Ports

_RESET_CYCLES = 3


def level_of(signal: Any, role: str, scoreboard: Scoreboard) -> int:
    level = sample(signal)
    if isinstance(level, str):
        scoreboard.fail(f"{role} is X or Z ({level}) after reset; is every register reset?")
    return level


def low_bits(signal: Any, scoreboard: Scoreboard) -> Seen:
    """Those of a decision's port that hold the symbol."""
    return parse_bits(str(signal.value)[-scoreboard.table.architecture.bits_per_symbol :])


class Handshake:
    """Follows the decision's ports cycle by cycle. `offered` counts the decisions since the reset."""

    def __init__(self, scoreboard: Scoreboard) -> None:
        self._scoreboard = scoreboard
        self.reset()

    def reset(self) -> None:
        self.offered = 0
        self._refused: tuple[Seen | None, Mapping[str, Seen]] | None = None

    @property
    def is_waiting(self) -> bool:
        return self._refused is not None

    def step(self, bit: Seen | None, marks: Mapping[str, Seen], ready: bool, cycle: int = 0) -> None:
        """`bit` is None while no decision is offered. `marks` are the outputs that come with one."""
        if self._refused not in (None, (bit, marks)):
            self._scoreboard.fail("a decision changed or was withdrawn before it was taken")
        if bit is not None:
            self.offered += not self.is_waiting
            self._refused = None if ready else (bit, marks)
            if ready:
                self._scoreboard.check(bit, cycle=cycle, **marks)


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
        return port_of(self._dut, role, name)


class Driver(_Agent):
    """Resets a decoder and gives it counts, telling `scoreboard` of both. Start the clock yourself.

    `Testbench` drives pulses, ticks and samples too.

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
        is_receiver = self._ports.pulse or self._ports.sample or hasattr(dut, "overrun")
        if is_receiver and not hasattr(dut, self._ports.count):
            raise InputError(
                "Driver gives counts to a decoder; use Testbench(dut, design) for a whole receiver"
            )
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
            if self._ready is None or level_of(self._ready, "count_ready", self._scoreboard):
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
        handshake = Handshake(self._scoreboard)
        while True:
            ready = self._ready is None or self._random.random() >= self.back_pressure
            if self._ready is not None:
                self._ready.value = int(ready)
            await self._edge
            in_reset = sample(self._reset) == self._reset_level
            was_reset |= in_reset
            if in_reset or not was_reset:
                handshake.reset()
                waited = 0
                continue
            offers = level_of(self._valid, "bit_valid", self._scoreboard)
            handshake.step(low_bits(self._bit, self._scoreboard) if offers else None, {}, ready)
            waited = waited + 1 if not offers and self._scoreboard.outstanding else 0
            if waited > self._timeout_cycles:
                self._scoreboard.fail(
                    f"the design never answered: no decision for {self._timeout_cycles} cycles"
                )
