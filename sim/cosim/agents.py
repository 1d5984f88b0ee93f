"""A cocotb driver and monitor for a decoder that takes counts and gives decisions."""

import random
from collections.abc import Mapping
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles
from numpy.typing import ArrayLike

from nanorx.receiver import Counter, InputError
from nanorx.receiver.model import reads_in_time

from ..scoreboard import Scoreboard, Seen
from .pins import Pins, parse_bits
from .ports import Ports, default_names
from .wiring import MARK_BITS

_RESET_CYCLES = 3


def level_of(pins: Pins, role: str, scoreboard: Scoreboard) -> int:
    """That of a handshake's output. A design without it is always ready."""
    level = pins.read(role) if role in pins else 1
    if isinstance(level, str):
        scoreboard.fail(f"{role} is X or Z ({level}) after reset; is every register reset?")
    return level


class Handshake:
    """Follows the decision's ports cycle by cycle. `offered` counts the decisions since the reset."""

    def __init__(self, pins: Pins, scoreboard: Scoreboard) -> None:
        self._pins = pins
        self._scoreboard = scoreboard
        self.reset()

    def reset(self) -> None:
        self.offered = 0
        self._stalled: tuple[Seen, Mapping[str, Seen]] | None = None

    @property
    def is_waiting(self) -> bool:
        return self._stalled is not None

    def step(self, ready: bool, cycle: int = 0) -> bool:
        """Says whether a decision is offered."""
        pins, scoreboard, offer = self._pins, self._scoreboard, None
        if level_of(pins, "bit_valid", scoreboard):
            bit = parse_bits(str(pins["bit"].value)[-scoreboard.table.architecture.bits_per_symbol :])
            offer = bit, {role: pins.read(role) for role in MARK_BITS if role in pins}
        if self._stalled not in (None, offer):
            scoreboard.fail("a decision changed or was withdrawn before it was taken")
        if offer and not self.is_waiting:
            self.offered += 1
        if offer and ready:
            scoreboard.check(offer[0], cycle=cycle, **offer[1])
        self._stalled = None if ready else offer
        return offer is not None


def _pins_of(dut: Any, ports: Ports, *roles: str) -> Pins:
    """The clock, the reset and `roles`. An optional one is left out if it has no name and no usual port."""
    usual = default_names(ports)
    names = {
        role: getattr(ports, role) for role in ("clock", "reset_n" if ports.reset_n else "reset", *roles)
    }
    names |= {role: usual[role] for role in roles if role in usual and hasattr(dut, usual[role])}
    return Pins(dut, {role: name for role, name in names.items() if name})


class Driver:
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
        ports = ports or Ports()
        if not hasattr(dut, ports.count):
            raise InputError(
                f"the design has no port {ports.count}; name its count port with Ports(count='NAME'), "
                "or use Testbench(dut, design) for a whole receiver"
            )
        self.gaps = gaps
        self._pins = _pins_of(dut, ports, "count", "count_valid", "count_ready", "align")
        self._scoreboard = scoreboard
        self._sizes = scoreboard.table.architecture
        self._pause = 0 if "count_ready" in self._pins else cycles_per_read - 1
        self._timeout_cycles = timeout_cycles
        self._random = random.Random(seed)
        self._count_bits = len(self._pins["count"])
        if self._count_bits < (needed := self._sizes.types * self._sizes.counter_bits):
            raise InputError(f"the count port has {self._count_bits} bits and needs {needed}; widen it")

    async def reset(self, label: str = "the stimulus") -> None:
        """Reset the design. Call `Monitor.drain` first if decisions may still be due."""
        self._scoreboard.reset(label)
        self._pins.forget()
        self._pins.drive({"reset": 1, "reset_n": 0, "count_valid": 0, "count": 0, "align": 0})
        await ClockCycles(self._pins["clock"], _RESET_CYCLES)
        self._pins.drive({"reset": 0, "reset_n": 1})
        await self._pins.edge

    async def send(self, counts: ArrayLike) -> None:
        """Send all the symbols of a run, a row of counts for each.

        With look-ahead a row is a whole window, and shares its later slots with the rows after it.
        """
        for arrivals in reads_in_time(counts, self._sizes).tolist():
            await self.send_read(*arrivals)

    async def send_read(self, *arrivals: int, align: bool = False) -> None:
        """Send one read, with the arrivals of each molecule type. Return at the edge that takes it."""
        pins, idle = self._pins, self._pause
        pins.forget()
        while self._random.random() < self.gaps:
            idle += 1
        for _ in range(idle):
            pins.drive({"count": self._random.getrandbits(self._count_bits)})  # must be ignored
            await pins.edge
        if align:
            self._scoreboard.align()
        self._scoreboard.expect(*arrivals)
        lane_bits = self._count_bits // self._sizes.types
        lanes = enumerate(map(Counter(self._sizes).measure, arrivals))
        counts = sum(count << lane * lane_bits for lane, count in lanes)
        pins.drive({"count": counts, "count_valid": 1, "align": align})
        for _ in range(self._timeout_cycles):
            await pins.edge
            if level_of(pins, "count_ready", self._scoreboard):
                pins.drive({"count_valid": 0})
                return
        self._scoreboard.fail(f"the design never took a count: not ready for {self._timeout_cycles} cycles")


class Monitor:
    """Gives each decision to `scoreboard`, from the end of the first reset on.

    Parameters:
        dut: cocotb's handle of the design. The low bits of its `bit` port are a symbol's Gray-coded bits.
        scoreboard: The one that the `Driver` has.
        ports: The port that has each role. By default they are those of `nanorx_decoder`.
        back_pressure: The chance that a cycle stalls a decision, which must then be held as it is.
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
        self.back_pressure = back_pressure
        self._pins = _pins_of(dut, ports or Ports(), "bit", "bit_valid", "bit_ready")
        self._scoreboard = scoreboard
        bits, needed = len(self._pins["bit"]), scoreboard.table.architecture.bits_per_symbol
        if bits < needed:
            raise InputError(f"the bit port has {bits} bits and needs {needed}; widen it")
        cocotb.start_soon(self._watch(timeout_cycles, random.Random(seed)))

    async def drain(self, quiet_cycles: int = 32) -> None:
        """Wait for every decision that is due, then for `quiet_cycles` in which no other may come."""
        while self._scoreboard.outstanding:
            await self._pins.edge
        await ClockCycles(self._pins["clock"], quiet_cycles)

    async def _watch(self, timeout_cycles: int, chance: random.Random) -> None:
        pins, scoreboard = self._pins, self._scoreboard
        was_reset = False
        waited = 0
        handshake = Handshake(pins, scoreboard)
        while True:
            ready = "bit_ready" not in pins or chance.random() >= self.back_pressure
            pins.forget()
            pins.drive({"bit_ready": ready})
            await pins.edge
            in_reset = pins.read("reset") == 1 if "reset" in pins else pins.read("reset_n") == 0
            was_reset |= in_reset
            if in_reset or not was_reset:
                handshake.reset()
                waited = 0
                continue
            offers = handshake.step(ready)
            waited = waited + 1 if not offers and scoreboard.outstanding else 0
            if waited > timeout_cycles:
                scoreboard.fail(f"the design never answered: no decision for {timeout_cycles} cycles")
