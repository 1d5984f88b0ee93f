"""Plays frames into a design that is itself the top of a cocotb test, which leaves no place for a harness.

A test holds its levels equal to those of `nanorx_player.v` in every cycle.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cocotb.simtime import get_sim_time

from nanorx.golden.arrays import Integers
from nanorx.hdl_model.proving.contract import SYNCHRONISER_DELAY

from ..run import Run
from ..scoreboard import Scoreboard, aligned_ticks
from . import frames
from .agents import Handshake, level_of
from .frames import CONTROL, Control, frame
from .pins import Pins
from .timing import DutTiming
from .wiring import Wiring

_IDLE_ALIGN_BIT = 31


class _Cycle(NamedTuple):
    """Cycle `number` of the frame `row`. The first is repeated until the design takes its read."""

    run: Run | None
    row: Sequence[int]
    number: int = 0
    is_first: bool = True

    def has(self, throughout: Control = Control.NONE, at_first: Control = Control.NONE) -> bool:
        bits = throughout.value | at_first.value if self.is_first else throughout.value
        return bool(self.row[CONTROL] & bits)


class Player:
    """Drives counts, pulses, ticks or samples and all other inputs, and tells `scoreboard` what follows."""

    def __init__(self, pins: Pins, wiring: Wiring, timing: DutTiming, scoreboard: Scoreboard) -> None:
        self._pins = pins
        self._wiring = wiring
        self._timing = timing
        self._scoreboard = scoreboard
        self._handshake = Handshake(pins, scoreboard)
        self._run: Run | None = None
        self._ticks: Iterator[list[int]] = iter(())
        self._cycles = 0

    async def play(self, runs: Sequence[Run], frames_of_runs: Sequence[Integers]) -> None:
        """Pulses that pass through a synchroniser lead the other inputs by its delay."""
        delay = SYNCHRONISER_DELAY if self._timing.asynchronous else 0
        self._delayed = deque([_Cycle(None, frame(Control.RESET, 1, frames.FOREVER).tolist())] * delay)
        self._pins.forget()
        for run, rows in zip(runs, frames_of_runs, strict=True):
            for row in rows.tolist():
                await self._play_frame(run, row)
        for _ in range(delay):
            await self._step(_Cycle(None, frame(Control.NONE, 1).tolist()))

    async def _play_frame(self, run: Run, row: Sequence[int]) -> None:
        patience = self._timing.latency
        number = 0
        while not await self._step(_Cycle(run, row, number)):
            if number - row[frames.STALL] >= patience:
                self._scoreboard.fail(f"the design never took a count: not ready for {patience} cycles")
            number += 1
        end = number + row[frames.CYCLES]
        number += 1
        while number < end or (self._handshake.offered < row[frames.DUE] and number < end + patience):
            await self._step(_Cycle(run, row, number, is_first=False))
            number += 1

    async def _step(self, latest: _Cycle) -> bool:
        """One clock cycle. Gives False if the design stalled a read."""
        self._delayed.append(latest)
        cycle = self._delayed.popleft()
        inputs = self._inputs(cycle)
        if latest.has(Control.READY_AFTER_VALID) and "bit_ready" in self._pins:
            inputs["bit_ready"] &= self._handshake.is_waiting
        self._pins.drive(inputs | {"pulse": self._pulses(latest)})
        await self._pins.edge
        self._cycles += 1
        if inputs["reset"]:
            self._follow_reset(cycle)
            return True
        return self._observe(cycle, inputs)

    def _pulses(self, cycle: _Cycle) -> int:
        row = cycle.row
        spacing = max(row[frames.WIDTH], 1) + self._timing.asynchronous
        pulses = 0
        for molecule in range(2):
            pulse, phase = divmod(cycle.number - row[frames.START + molecule], spacing)
            if 0 <= pulse < row[frames.PULSES + molecule] and phase < row[frames.WIDTH]:
                pulses |= 1 << molecule
        return pulses

    def _inputs(self, cycle: _Cycle) -> dict[str, int]:
        row = cycle.row
        reset = cycle.has(Control.RESET)
        read = cycle.has(Control.KEEP_READING, at_first=Control.READ)
        align = cycle.has(Control.KEEP_ALIGNING, at_first=Control.ALIGN)
        ready = cycle.has(at_first=Control.ACCEPT) or cycle.number >= row[frames.STALL]
        value = row[frames.VALUE] if read else row[frames.VALUE + 1]  # between reads it must be ignored
        lane_bits = self._timing.lane_bits
        if lane_bits and not read:  # and so must a decoder's `align`
            align = bool(value >> _IDLE_ALIGN_BIT & 1)
        first_lane = value % (1 << min(lane_bits, frames.LANE_SHIFT))
        write_cycle, address = divmod(row[frames.ADDRESS], 1 << frames.WRITE_CYCLE_SHIFT)
        return {
            "reset": reset,
            "reset_n": not reset,
            "read": read,
            "count_valid": read,
            "count": first_lane | value >> frames.LANE_SHIFT << lane_bits,
            "sample": value,
            "align": align,
            "bit_ready": ready or "bit_ready" not in self._pins,
            "table_write": cycle.has(Control.WRITE) and cycle.number == write_cycle,
            "table_address": address,
            "table_data": row[frames.DATA],
        }

    def _follow_reset(self, cycle: _Cycle) -> None:
        self._handshake.reset()
        if cycle.has(at_first=Control.CHECK):
            self._scoreboard.abandon()
        if cycle.run is not None and cycle.run is not self._run:
            self._run = cycle.run
            self._scoreboard.reset(cycle.run.label)
            self._ticks = aligned_ticks(cycle.run, self._scoreboard)

    def _observe(self, cycle: _Cycle, inputs: dict[str, int]) -> bool:
        pins, scoreboard = self._pins, self._scoreboard
        scoreboard.time_ns = round(get_sim_time("ns"))
        is_stalled = inputs["read"] and not level_of(pins, "count_ready", scoreboard)
        if inputs["read"] and not is_stalled and (arrivals := next(self._ticks, None)):
            if self._timing.lockstep:
                outputs = {role: pins.read(role) for role in self._wiring.watched}
                offers = pins.read("bit_valid") == 1
                scoreboard.check_tick(arrivals, outputs, offers, self._cycles, self._timing.latency)
            else:
                scoreboard.expect(*arrivals)
        self._handshake.step(bool(inputs["bit_ready"]), self._cycles)
        if cycle.run and cycle.has(at_first=Control.CHECK):
            flags = {role: pins.read(role) for role in self._wiring.flags}
            scoreboard.check_flags(flags, overrun=cycle.run.lost_from is not None)
        return not is_stalled
