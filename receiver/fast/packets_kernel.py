"""The compiled front end, around the compiled tracking receiver."""

from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import inlined, kernel

from ..table.front_end import FRACTION_BITS, PACKET_CONFIDENCE
from ..table.loops import NOMINAL_STEP
from .correlate_kernel import record, search
from .kernel_front_end import LISTENING, RECEIVING, SETTLING, WAITING, Event, KernelFrontEnd
from .kernel_loops import KernelLoops
from .kernel_table import KernelTable
from .tracking_kernel import NO_DECISION, take_slot, ticks_until


@kernel
def take_inputs(
    table: KernelTable,
    loops: KernelLoops,
    constants: KernelFrontEnd,
    receivers: np.ndarray,
    front_ends: np.ndarray,
    window: Integers,
    counts: Integers,
    inputs: Integers,
    events: Integers,
) -> int:
    """Take `inputs[tick][type]`, and return the number of events. `counts[segment][type]` is the open slot.

    A row of `events` gets an `Event`, the ticks taken, a symbol, locked, gain and step, the two overflow
    flags, which a packet's symbol clears, and then that symbol's sum, state and reads.
    """
    registers = receivers[0]
    front = front_ends[0]
    found = 0
    for tick in range(len(inputs)):
        for molecule in range(loops.types):
            value = min(max(inputs[tick, molecule], constants.lowest_input), constants.highest_input)
            front.levels[molecule] = constants.sign * value << FRACTION_BITS
        event = Event.NONE
        symbol = NO_DECISION
        if front.mode == RECEIVING:
            _count(constants, loops, front, counts, table.limits.highest_count)
            front.ticks += 1
            if front.ticks == constants.ticks_in_step * ticks_until(loops, registers, front.segment + 1):
                front.segment += 1
            if front.segment == loops.segments:
                symbol = take_slot(table, loops, registers, window, counts)
                counts[:] = 0
                front.segment = front.ticks = 0
                if symbol != NO_DECISION:
                    event = _take(constants, front, symbol)
        else:
            event = _watch(constants, front, loops.types)
            if front.mode == RECEIVING:
                _start_packet(constants, front, registers)
        if event != Event.NONE:
            events[found, 0] = event
            events[found, 1] = tick + 1
            events[found, 2] = symbol
            events[found, 3] = registers.locked
            events[found, 4] = registers.gain
            events[found, 5] = registers.step
            events[found, 6] = registers.counter_overflowed
            events[found, 7] = registers.accumulator_overflowed
            events[found, 8] = registers.last_sum
            events[found, 9] = registers.last_state
            if event >= Event.SYMBOL:
                registers.counter_overflowed = registers.accumulator_overflowed = False
                for read in range(window.shape[1]):
                    events[found, 10 + read] = window[(registers.slots - 1 - loops.delay) % loops.types, read]
            found += 1
    return found


@inlined
def _count(constants: KernelFrontEnd, loops: KernelLoops, front: Any, counts: Integers, highest: int) -> None:
    for molecule in range(loops.types):
        excess = front.levels[molecule] - (front.idle_sums[molecule] >> constants.idle_bits) + constants.bias
        owed = front.remainders[molecule] + excess * constants.multiplier
        whole = max(owed >> constants.shift, 0)
        front.remainders[molecule] = max(
            owed - (whole << constants.shift), -constants.debt << constants.shift
        )
        counts[front.segment, molecule] += min(whole, highest)


@inlined
def _watch(constants: KernelFrontEnd, front: Any, types: int) -> Event:
    event = Event.NONE
    if constants.hold:
        record(constants, front, types)
    if front.mode == SETTLING:
        front.timer -= 1
        if front.timer < 1 << constants.level_bits:
            front.level_sum += front.levels[0]
            for molecule in range(types * front.fresh):
                front.idle_sums[molecule] += front.levels[molecule] << (
                    constants.idle_bits - constants.level_bits
                )
        if front.timer == 0:
            front.mode = LISTENING
            front.timer = 0 if front.fresh else constants.rest
            front.fresh = False
    elif front.mode == LISTENING:
        excess = front.levels[0] - (front.level_sum >> constants.level_bits)
        if front.rise == 0:
            front.level_sum += excess
            for molecule in range(types * (front.timer == 0)):
                idle = front.idle_sums[molecule] >> constants.idle_bits
                front.idle_sums[molecule] += front.levels[molecule] - idle
        front.timer = max(front.timer - 1, 0)
        front.rise = max(front.rise + excess - constants.slack, 0)
        if front.rise > constants.margin:
            front.mode = WAITING
            front.timer = constants.wait
            front.best = constants.threshold
            event = Event.WAKE
    elif front.timer:
        front.timer -= 1
    elif front.hold == 0:
        _settle(constants, front)
        event = Event.REJECTED
    if front.mode == WAITING and (search(constants, front) if constants.hold else front.timer == 0):
        front.mode = RECEIVING
    return event


@inlined
def _start_packet(constants: KernelFrontEnd, front: Any, registers: Any) -> None:
    front.crc = (1 << constants.crc_bits) - 1
    front.symbols = front.total = front.recorded = 0
    for molecule in range(len(constants.start_states)):
        front.remainders[molecule] = 1 << (constants.shift - 1)
        registers.states[molecule] = constants.start_states[molecule]
        for register in range(constants.start_tails.shape[1]):
            registers.tails[molecule, register] = constants.start_tails[molecule, register]
        registers.histories[molecule] = registers.totals[molecule] = 0
    registers.phase = registers.slots = registers.symbols = registers.lock_sum = registers.misses = 0
    registers.locked = registers.heard = registers.heard_before = registers.varied = False
    registers.confidence = PACKET_CONFIDENCE
    registers.step = NOMINAL_STEP


@inlined
def _take(constants: KernelFrontEnd, front: Any, symbol: int) -> Event:
    known = len(constants.preamble)
    place = front.symbols
    front.symbols += 1
    if place < known:
        event = Event.NONE if symbol == constants.preamble[place] else Event.REJECTED
    else:
        event = Event.LAST if front.symbols == known + constants.packet_symbols else Event.SYMBOL
        _divide(constants, front, symbol ^ symbol >> 1)
    if event == Event.REJECTED or event == Event.LAST:
        _settle(constants, front)
    if event == Event.LAST and front.crc != constants.crc_residue:
        event = Event.LAST_OF_WRONG
    return event


@inlined
def _divide(constants: KernelFrontEnd, front: Any, gray_code: int) -> None:
    for place in range(constants.bits_per_symbol - 1, -1, -1):
        front.crc = front.crc << 1 ^ (gray_code >> place & 1) << constants.crc_bits
        if front.crc >> constants.crc_bits:
            front.crc ^= 1 << constants.crc_bits | constants.crc_polynomial


@inlined
def _settle(constants: KernelFrontEnd, front: Any) -> None:
    front.mode = SETTLING
    front.timer = constants.pause + (1 << constants.level_bits)
    front.level_sum = front.rise = 0
