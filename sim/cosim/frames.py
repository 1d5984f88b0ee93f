"""The frames that `nanorx_player.v` plays, and those that carry a run's reads.

A frame lasts from one read up to the next, so frame `i + 1` starts with read `i`. For a receiver that is the
strobe that ends the read, and a pulse in the same cycle is an arrival on the read cycle.
"""

from collections.abc import Iterator
from enum import IntFlag

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Architecture, Counter
from nanorx.receiver.table.words import Word

from .timing import DutTiming

# Columns of a frame. Those from START to VALUE have one for each of two molecule types.
CONTROL, CYCLES, STALL, DUE, WIDTH, START, PULSES, VALUE = 0, 1, 2, 3, 4, 5, 7, 9
ADDRESS, DATA, COLUMNS = 11, 12, 13
WRITE_CYCLE_SHIFT = 24  # in ADDRESS
LANE_SHIFT = 32  # of type 1's count, in VALUE

FOREVER = 2**31 - 1  # as a stall

_PULSES_AFTER_LOAD = 8
_LINES_AT_ONCE = 1 << 13
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)


class Control(IntFlag):
    """`nanorx_player.v` describes these."""

    NONE = 0
    RESET = 1
    READ = 2
    ALIGN = 4
    KEEP_ALIGNING = 8
    CHECK = 16
    LOAD = 32  # and the next bit for type 1
    WRITE = 128
    ACCEPT = 256
    READY_AFTER_VALID = 512
    KEEP_READING = 1024
    WATCH = 2048
    POWER_UP = 4096


def frame(
    control: int,
    cycles: int,
    stall: int = 0,
    due: int = 0,
    pulses: int = 0,
    values: tuple[int, int] = (0, 0),
) -> Integers:
    return np.array([control, cycles, stall, due, 1, 0, 0, pulses, pulses, *values, 0, 0], dtype=np.int64)


def vector_lines(rows: Integers) -> Iterator[str]:
    """Text with a line for each frame, in hexadecimal. It comes many lines at a time."""
    for start in range(0, len(rows), _LINES_AT_ONCE):
        columns = rows[start : start + _LINES_AT_ONCE].T.copy()
        characters = []  # for each place in a line. 0 stands for a leading zero, which is left out
        for column, end in zip(columns, b" " * (COLUMNS - 1) + b"\n", strict=True):
            for place in reversed(range(len(f"{column.max():x}"))):
                leading = column >> 4 * place
                characters.append(_HEX_DIGITS[leading & 15] * ((leading != 0) | (place == 0)))
            characters.append(np.full(len(column), end, dtype=np.uint8))
        yield np.array(characters).T.tobytes().replace(b"\0", b"").decode()


def join_empty_ticks(rows: Integers) -> Integers:
    """One frame for each stretch of cycles that only end a tick. Each frame costs time."""
    is_empty = (rows[:, [CYCLES, STALL, DUE]] == [1, 0, 0]).all(axis=1)
    is_empty &= rows[:, CONTROL] & ~Control.WATCH.value == Control.READ
    is_empty &= ~rows[:, PULSES:].any(axis=1)
    (starts,) = np.nonzero(~(is_empty & np.r_[False, is_empty[:-1]]))
    joined = rows[starts]
    joined[:, CYCLES] = np.add.reduceat(rows[:, CYCLES], starts)
    joined[is_empty[starts], CONTROL] |= Control.KEEP_READING
    return joined


def arrivals_on_read_cycle(rows: Integers) -> int:
    at_once = (rows[:, START:PULSES] == 0) & (rows[:, PULSES:VALUE] > 0)
    return int(at_once[rows[:, CONTROL] & (Control.READ | Control.RESET) == Control.READ].sum())


def loaded_reads(rows: Integers) -> int:
    return int(np.count_nonzero(rows[:, CONTROL] & 3 * Control.LOAD))


def read_frames(
    arrivals: Integers, shortest: Integers, sizes: Architecture, timing: DutTiming, rng: np.random.Generator
) -> Integers:
    """A frame before the first read, then one for each. The last is as short as it can be.

    Read `i` comes at least `shortest[i]` cycles after the one before it.
    """
    rows = np.zeros((len(arrivals) + 1, COLUMNS), dtype=np.int64)
    rows[-1] = frame(
        Control.NONE, cycles=1 + timing.asynchronous, pulses=1
    )  # a stray pulse, for the next reset
    rows[1:, CONTROL] = Control.READ
    if timing.lane_bits:
        rows[1:-1, CYCLES] = shortest[1:]
        _give_counts(rows[1:], arrivals, sizes, timing, rng)
    elif timing.sample_bits:
        rows[:-1, CYCLES] = timing.period or shortest
        _give_samples(rows[1:], arrivals, Word(timing.sample_bits, signed=True), rng)
    else:
        rows[:-1, CYCLES] = shortest
        _give_pulses(rows[:-1], arrivals, sizes, timing, rng)
    return rows


def _give_counts(
    rows: Integers, arrivals: Integers, sizes: Architecture, timing: DutTiming, rng: np.random.Generator
) -> None:
    values, places = np.unique(arrivals, return_inverse=True)
    counts = np.array([Counter(sizes).measure(value) for value in values.tolist()])[places]
    if timing.ignores_spare_bits:
        counts |= rng.integers(1 << timing.lane_bits, size=counts.shape) & ~sizes.count.highest
    rows[:, VALUE] = (counts << LANE_SHIFT * np.arange(sizes.types)).sum(axis=1)
    rows[:, VALUE + 1] = rng.integers(1 << 63, size=len(rows))  # shown between reads


def _give_samples(rows: Integers, samples: Integers, word: Word, rng: np.random.Generator) -> None:
    """The port holds only the word, so a larger sample is saturated here, as the model does."""
    patterns = samples.clip(word.lowest, word.highest) % (1 << word.bits)
    rows[:, VALUE] = (patterns << word.bits * np.arange(samples.shape[1])).sum(axis=1)
    rows[:, VALUE + 1] = rng.integers(1 << 63, size=len(rows))  # shown between ticks


def _give_pulses(
    rows: Integers, arrivals: Integers, sizes: Architecture, timing: DutTiming, rng: np.random.Generator
) -> None:
    # An asynchronous pulse is high for `width` cycles and low for one. A synchronous one is a cycle.
    busiest = arrivals.max(axis=1, keepdims=True)
    width = np.ones_like(busiest)
    if timing.asynchronous:
        fits = 3 * np.minimum(busiest, 1 << 40) <= (timing.period or timing.most_pulses) - timing.blind_cycles
        width += fits & (rng.random(busiest.shape) < 0.3)
    spacing = width + timing.asynchronous

    room = timing.period // spacing if timing.period else timing.most_pulses
    loaded = timing.can_load & (arrivals > room)
    after_load = np.clip((timing.period - 2) // spacing if timing.period else room, 0, _PULSES_AFTER_LOAD)
    pulses = np.where(loaded, after_load, arrivals)
    earliest = 2 * loaded
    needed = earliest + pulses * spacing
    cycles = needed.max(axis=1, keepdims=True) + rng.integers(0, 3, busiest.shape)
    if timing.lockstep:
        cycles[busiest == 0] = 0
    cycles = np.full_like(cycles, timing.period) if timing.period else np.maximum(cycles, rows[:, [CYCLES]])
    slack = cycles - needed
    place = rng.integers(0, 3, arrivals.shape)  # first cycle, last cycle, or between
    full = sizes.count.highest
    place[1:][arrivals[:-1] >= full] //= 2  # a full counter seldom gets a pulse as it is read

    # A loaded value has the overflow flag above the count.
    before = arrivals - pulses
    count = before & full if sizes.counter_overflow == "wrap" else np.minimum(before, full)
    rows[:, CONTROL] |= (loaded * Control.LOAD << np.arange(sizes.types)).sum(axis=1)
    rows[:, CYCLES] = cycles[:, 0]
    rows[:, WIDTH] = width[:, 0]
    rows[:, START : START + sizes.types] = earliest + slack * place // 2
    rows[0, START:PULSES] = rows[0, START:PULSES].clip(timing.blind_cycles)
    rows[:, PULSES : PULSES + sizes.types] = pulses
    rows[:, VALUE : VALUE + sizes.types] = loaded * (count + (full + 1) * (before > full))
