"""The front end's constants and registers, in the form that compiled loops take."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.crc import CRCS, Crc

from ..table import Table
from ..table.correlate import MAX_STEPS, CorrelateConstants
from ..table.front_end import FRACTION_BITS, WakeConstants
from .kernel_loops import MOST_TYPES

SETTLING, LISTENING, WAITING, RECEIVING = range(4)

_REGISTERS = np.dtype(
    [
        *((name, np.int64) for name in ("mode", "timer", "level_sum", "rise", "symbols", "ticks", "segment")),
        *((name, np.int64, MOST_TYPES) for name in ("levels", "idle_sums", "remainders")),
        ("crc", np.int64),
        *((name, np.int64) for name in ("total", "recorded", "best", "hold")),
        ("totals", np.int64, MAX_STEPS + 1),
        ("fresh", np.bool_),
    ],
    align=True,
)
_NO_WAKE = WakeConstants(packet_symbols=1, slack=0, margin=0, wait=0, level_bits=1, idle_bits=1)
_NO_CRC = Crc("none", bits=1, polynomial=0, flip=0, residue=0)  # which every packet passes
_NO_CORRELATE = CorrelateConstants(template=(1,), step_bits=0, shift=0, threshold=0, window=1, hold=1)


class Event(IntEnum):
    NONE = 0
    WAKE = 1
    REJECTED = 2  # the preamble was wrong, or its score low
    SYMBOL = 3
    LAST = 4
    LAST_OF_WRONG = 5  # the CRC failed


class KernelFrontEnd(NamedTuple):
    """`packet_symbols` is 0 without `wake`, and `hold` without `correlate`. `shift` includes the fraction."""

    lowest_input: int
    highest_input: int
    sign: int
    multiplier: int
    shift: int
    bias: int
    debt: int
    ticks_in_step: int
    packet_symbols: int
    slack: int
    margin: int
    wait: int
    level_bits: int
    idle_bits: int
    pause: int
    rest: int
    preamble: Integers
    start_states: Integers
    bits_per_symbol: int
    crc_bits: int
    crc_polynomial: int
    crc_residue: int
    start_tails: Integers
    edges: Integers
    steps: int
    step_bits: int
    score_shift: int
    threshold: int
    window: int
    hold: int

    @classmethod
    def of(cls, table: Table) -> "KernelFrontEnd":
        front_end = table.front_end
        assert front_end
        sensor, wake = front_end.sensor, front_end.wake or _NO_WAKE
        correlate = front_end.correlate or _NO_CORRELATE
        word = front_end.input(table.architecture)
        crc = CRCS[front_end.crc] if front_end.crc else _NO_CRC
        return cls(
            lowest_input=word.lowest,
            highest_input=word.highest,
            sign=-1 if sensor and sensor.inverted else 1,
            multiplier=sensor.multiplier if sensor else 1,
            shift=FRACTION_BITS + (sensor.shift if sensor else 0),
            bias=front_end.bias,
            debt=front_end.debt,
            ticks_in_step=front_end.ticks_in_step(table.loops),
            packet_symbols=wake.packet_symbols if front_end.wake else 0,
            slack=wake.slack,
            margin=wake.margin,
            wait=wake.wait,
            level_bits=wake.level_bits,
            idle_bits=wake.idle_bits,
            pause=wake.pause,
            rest=wake.rest,
            preamble=np.array(wake.preamble, dtype=np.int64),
            start_tails=np.array(table.start_tails, dtype=np.int64),
            start_states=np.array(table.start_states, dtype=np.int64),
            bits_per_symbol=table.architecture.bits_per_symbol,
            crc_bits=crc.bits,
            crc_polynomial=crc.polynomial,
            crc_residue=crc.residue,
            edges=np.array(correlate.edges, dtype=np.int64),
            steps=len(correlate.template),
            step_bits=correlate.step_bits,
            score_shift=correlate.shift,
            threshold=correlate.threshold,
            window=correlate.window,
            hold=correlate.hold if front_end.correlate else 0,
        )

    def reset_registers(self) -> np.ndarray:
        registers = np.zeros(1, dtype=_REGISTERS)
        registers["mode"] = SETTLING if self.packet_symbols else RECEIVING
        registers["timer"] = 1 << self.level_bits
        registers["remainders"] = 1 << (self.shift - 1)
        registers["fresh"] = True
        return registers
