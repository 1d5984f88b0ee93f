"""The compiled front end, around the compiled tracking receiver. `front` is one record of `_REGISTERS`."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.crc import Crc
from nanorx.support.jit import inlined, lean, short_loops

from ..table import Table
from ..table.front_end import FRACTION_BITS, PACKET_CONFIDENCE, SensorConstants, WakeConstants
from ..table.loops import NOMINAL_STEP
from . import correlate_kernel as correlate
from .kernel_loops import MOST_TYPES, KernelLoops
from .kernel_table import KernelTable, numbers_of
from .tracking_kernel import NO_DECISION, note, take_slot, ticks_until

SETTLING, LISTENING, WAITING, RECEIVING = range(4)

_REGISTERS = np.dtype(
    [
        *((name, np.int64) for name in ("taken", "ticks", "segment")),
        *((name, np.int64) for name in ("mode", "timer", "level_sum", "rise", "symbols", "crc")),
        *((name, np.int64, MOST_TYPES) for name in ("levels", "idle_sums", "remainders")),
        *correlate.REGISTERS,
        ("fresh", np.bool_),
    ],
    align=True,
)
_NO_SENSOR = SensorConstants(bits=2, multiplier=1, shift=0)
_NO_WAKE = WakeConstants(packet_symbols=1, slack=0, margin=0, wait=0, level_bits=1, idle_bits=1)
_NO_CRC = Crc("none", bits=1, polynomial=0, flip=0, residue=0)  # which every packet passes


class Event(IntEnum):
    NONE = 0
    WAKE = 1
    REJECTED = 2  # the preamble was wrong, or its score low
    SYMBOL = 3
    LAST = 4
    LAST_OF_WRONG = 5  # the CRC failed


class KernelFrontEnd(NamedTuple):
    """Each block's `numbers_of`, and the arrays. `sensor.shift` includes the fraction."""

    sensor: Any
    wake: Any
    crc: Any
    correlate: Any
    edges: Integers
    preamble: Integers
    start_states: Integers
    start_tails: Integers

    @classmethod
    def of(cls, table: Table) -> "KernelFrontEnd":
        front_end, sensor, wake = table.front_end, table.sensor or _NO_SENSOR, table.wake or _NO_WAKE
        assert front_end
        word = front_end.input(table.architecture)
        return cls(
            numbers_of(
                sensor,
                lowest=word.lowest,
                highest=word.highest,
                sign=-1 if sensor.inverted else 1,
                shift=FRACTION_BITS + sensor.shift,
                bias=front_end.bias,
                debt=front_end.debt,
                ticks_in_step=front_end.ticks_in_step(table.loops),
            ),
            numbers_of(wake, present=bool(table.wake)),
            numbers_of(table.crc or _NO_CRC),
            *correlate.constants_of(table),
            np.array(wake.preamble, dtype=np.int64),
            np.array(table.start_states, dtype=np.int64),
            np.array(table.start_tails, dtype=np.int64),
        )

    def reset_registers(self) -> np.ndarray:
        registers = np.zeros(1, dtype=_REGISTERS)
        registers["mode"] = SETTLING if self.wake["present"] else RECEIVING
        registers["timer"] = 1 << self.wake["level_bits"]
        registers["remainders"] = 1 << (self.sensor["shift"] - 1)
        registers["fresh"] = True
        return registers


@lean
def take_inputs(
    table: KernelTable,
    loops: KernelLoops,
    constants: KernelFrontEnd,
    receivers: np.ndarray,
    front_ends: np.ndarray,
    window: Integers,
    counts: Integers,
    inputs: Integers,
    events: np.ndarray,
    reads: Integers,
) -> int:
    """Take `inputs[tick][type]`, and return the number of `events`. `counts` is the open slot.

    An event that is not a packet's symbol has only its `end`.
    """
    short_loops()
    registers, front, sensor = receivers[0], front_ends[0], constants.sensor
    found = 0
    for tick in range(len(inputs)):
        front.taken += 1
        for molecule in range(loops.types):
            value = min(max(inputs[tick, molecule], sensor.lowest), sensor.highest)
            front.levels[molecule] = sensor.sign * value << FRACTION_BITS
        event = Event.NONE
        symbol = NO_DECISION
        if front.mode == RECEIVING:
            _count(sensor, constants.wake, front, counts, table.limits.highest_count)
            front.ticks += 1
            if front.ticks == sensor.ticks_in_step * ticks_until(loops, registers, front.segment + 1):
                front.segment += 1
            if front.segment == loops.segments:
                symbol = take_slot(table, loops, registers, window, counts)
                counts[:] = 0
                front.segment = front.ticks = 0
                if symbol != NO_DECISION:
                    event = _take(constants, front, symbol, loops.symbol_bits)
        else:
            event = _watch(constants, front, loops.types)
            if front.mode == RECEIVING:
                _start_packet(constants, front, registers)
        if event != Event.NONE:
            events[found].event = event
            events[found].end = front.taken
            if event >= Event.SYMBOL:
                note(loops, registers, window, symbol, events[found], reads[found])
            found += 1
    return found


@inlined
def _count(sensor: Any, wake: Any, front: Any, counts: Integers, highest: int) -> None:
    short_loops()
    for molecule in range(len(counts)):
        excess = front.levels[molecule] - (front.idle_sums[molecule] >> wake.idle_bits) + sensor.bias
        owed = front.remainders[molecule] + excess * sensor.multiplier
        whole = max(owed >> sensor.shift, 0)
        front.remainders[molecule] = max(owed - (whole << sensor.shift), -sensor.debt << sensor.shift)
        counts[molecule, front.segment] += min(whole, highest)


@inlined
def _watch(constants: KernelFrontEnd, front: Any, types: int) -> Event:
    short_loops()
    wake, correlator = constants.wake, constants.correlate
    event = Event.NONE
    if correlator.present:
        correlate.record(correlator, front, types)
    if front.mode == SETTLING:
        front.timer -= 1
        if front.timer < 1 << wake.level_bits:
            front.level_sum += front.levels[0]
            for molecule in range(types * front.fresh):
                front.idle_sums[molecule] += front.levels[molecule] << (wake.idle_bits - wake.level_bits)
        if front.timer == 0:
            front.mode = LISTENING
            front.timer = 0 if front.fresh else wake.rest
            front.fresh = False
    elif front.mode == LISTENING:
        excess = front.levels[0] - (front.level_sum >> wake.level_bits)
        if front.rise == 0:
            front.level_sum += excess
            for molecule in range(types * (front.timer == 0)):
                idle = front.idle_sums[molecule] >> wake.idle_bits
                front.idle_sums[molecule] += front.levels[molecule] - idle
        front.timer = max(front.timer - 1, 0)
        front.rise = max(front.rise + excess - wake.slack, 0)
        if front.rise > wake.margin:
            front.mode = WAITING
            front.timer = wake.wait
            front.best = correlator.threshold
            event = Event.WAKE
    elif front.timer:
        front.timer -= 1
    elif front.hold == 0:
        _settle(wake, front)
        event = Event.REJECTED
    if front.mode == WAITING and (
        correlate.search(correlator, constants.edges, front) if correlator.present else front.timer == 0
    ):
        front.mode = RECEIVING
    return event


@inlined
def _start_packet(constants: KernelFrontEnd, front: Any, registers: Any) -> None:
    front.crc = (1 << constants.crc.bits) - 1
    front.symbols = front.total = front.recorded = 0
    for molecule in range(len(constants.start_states)):
        front.remainders[molecule] = 1 << (constants.sensor.shift - 1)
        registers.states[molecule] = constants.start_states[molecule]
        for register in range(constants.start_tails.shape[1]):
            registers.tails[molecule, register] = constants.start_tails[molecule, register]
        registers.histories[molecule] = registers.totals[molecule] = 0
    registers.phase = registers.slots = registers.symbols = registers.lock_sum = registers.misses = 0
    registers.locked = registers.heard = registers.heard_before = registers.varied = False
    registers.confidence = PACKET_CONFIDENCE
    registers.step = NOMINAL_STEP


@inlined
def _take(constants: KernelFrontEnd, front: Any, symbol: int, bits: int) -> Event:
    wake, known = constants.wake, len(constants.preamble)
    if not wake.present:
        return Event.SYMBOL
    place = front.symbols
    front.symbols += 1
    if place < known:
        event = Event.NONE if symbol == constants.preamble[place] else Event.REJECTED
    else:
        event = Event.LAST if front.symbols == known + wake.packet_symbols else Event.SYMBOL
        _divide(constants.crc, front, symbol ^ symbol >> 1, bits)
    if event == Event.REJECTED or event == Event.LAST:
        _settle(wake, front)
    if event == Event.LAST and front.crc != constants.crc.residue:
        event = Event.LAST_OF_WRONG
    return event


@inlined
def _divide(crc: Any, front: Any, gray_code: int, bits: int) -> None:
    for place in range(bits - 1, -1, -1):
        front.crc = front.crc << 1 ^ (gray_code >> place & 1) << crc.bits
        if front.crc >> crc.bits:
            front.crc ^= 1 << crc.bits | crc.polynomial


@inlined
def _settle(wake: Any, front: Any) -> None:
    front.mode = SETTLING
    front.timer = wake.pause + (1 << wake.level_bits)
    front.level_sum = front.rise = 0
