"""The loops' faults: each bit of each wire and constant stuck at 0 and at 1, and those that cannot matter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nanorx.golden.tail import MAX_REGISTERS
from nanorx.receiver import Table
from nanorx.receiver.table.loops import (
    CONFIDENCE,
    CORRECTION,
    GAIN,
    GAIN_FRACTION_BITS,
    GEARS,
    LOWEST_GAIN,
    NOMINAL_STEP,
    ROW_WEIGHT,
    SCALE_BITS,
    GainConstants,
    Loops,
    TimingConstants,
)
from nanorx.receiver.table.words import Word

from .loop_wires import Wire

_OCTAVES = (GAIN.highest // LOWEST_GAIN).bit_length()
_FLAGS = (Wire.FULL, Wire.HEARD, Wire.HEARD_BEFORE, Wire.LISTENING, Wire.VARIED, Wire.MISS, Wire.LOCKED)


class LoopFault(NamedTuple):
    """The wire's value becomes `value & kept | forced`. It `is_harmless` if that is what it always is."""

    wire: Wire
    lane: int
    bit: int
    stuck: int
    kept: int
    forced: int
    is_harmless: bool


class _Site(NamedTuple):
    """Every value is from `lowest` to `highest`, and a multiple of `unit`, which is a power of 2."""

    wire: Wire
    lowest: int
    highest: int
    lane: int = 0
    unit: int = 1
    word: Word | None = None


def loop_faults(table: Table) -> list[LoopFault]:
    """A wire has the narrowest word for its values."""
    faults = []
    for site in _sites(table):
        word = site.word or Word.holding(site.lowest, site.highest, signed=site.lowest < 0)
        for bit in range(word.bits):
            mask = word.value(1 << bit)  # a sign bit takes all the bits above it
            is_fixed = site.lowest >> bit == site.highest >> bit
            always = 0 if 1 << bit < site.unit else site.lowest >> bit & 1 if is_fixed else None
            faults += [
                LoopFault(site.wire, site.lane, bit, stuck, ~mask, mask * stuck, stuck == always)
                for stuck in (0, 1)
            ]
    return faults


def _sites(table: Table) -> Iterator[_Site]:
    sizes, loops = table.architecture, table.loops
    assert loops
    block = 1 << loops.lock.block_bits
    for wire in _FLAGS:
        yield _Site(wire, 0, 1)
    yield _Site(Wire.MOLECULES, 0, sizes.types * sizes.reads * sizes.count.highest)
    yield _Site(Wire.MISSES, 0, block)
    yield _Site(Wire.SYMBOLS, 0, block - 1)
    yield _Site(Wire.CONFIDENCE, 0, CONFIDENCE.highest)
    yield _Site(Wire.GEAR, 0, GEARS - 1)
    yield from _constants(Wire.FLOOR, loops.lock.floor)
    yield from _constants(Wire.QUIET_SYMBOL, loops.lock.quiet_symbol, Word(sizes.bits_per_symbol))
    histories = len(loops.gain.expected) if loops.gain else loops.timing.views if loops.timing else 1
    for molecule in range(sizes.types):
        yield _Site(Wire.RAW_COUNT, 0, sizes.count.highest, molecule)
        for register, highest in enumerate(table.tail.highest if table.tail else ()):
            yield _Site(Wire.TAIL, 0, highest, molecule * MAX_REGISTERS + register)
        if histories > 1:
            yield _Site(Wire.HISTORY, 0, histories - 1, molecule)
    if loops.timing:
        yield from _timing_sites(table, loops, loops.timing)
    if loops.gain:
        yield from _gain_sites(table, loops.gain)


def _timing_sites(table: Table, loops: Loops, timing: TimingConstants) -> Iterator[_Site]:
    sizes = table.architecture
    rows = np.array([timing.error_rows, timing.lock_rows])
    by_read = rows.reshape(2, timing.views, sizes.types * sizes.reads, -1) * sizes.count.highest
    lowest = by_read.min(axis=3).clip(max=0).sum(axis=2).tolist()
    highest = by_read.max(axis=3).clip(min=0).sum(axis=2).tolist()
    for kind, wire in enumerate((Wire.ERROR_SUM, Wire.LOCK_SUM)):
        for view in range(timing.views):
            yield _Site(wire, lowest[kind][view], highest[kind][view], view, _unit(rows[kind, view]))
    block_bits = loops.lock.block_bits
    yield _Site(
        Wire.BLOCK_SUM, min(lowest[1]) << block_bits, max(highest[1]) << block_bits, unit=_unit(rows[1])
    )
    drift = 1 << timing.frequency.bits - 1 - timing.frequency_bits
    yield _Site(Wire.PHASE, 0, timing.phase.highest)
    yield _Site(Wire.SEGMENT, 0, timing.segments - 1)
    yield _Site(
        Wire.STEP, NOMINAL_STEP + CORRECTION.lowest - drift, NOMINAL_STEP + CORRECTION.highest + drift - 1
    )
    yield _Site(Wire.CORRECTION, CORRECTION.lowest, CORRECTION.highest)
    yield _Site(Wire.FREQUENCY, timing.frequency.lowest, timing.frequency.highest)
    yield from _constants(Wire.ERROR_WEIGHT, timing.error_rows, ROW_WEIGHT)
    yield from _constants(Wire.LOCK_WEIGHT, timing.lock_rows, ROW_WEIGHT)
    yield from _constants(Wire.LOCK_THRESHOLD, timing.lock_threshold)
    yield from _constants(Wire.TIMING_SHIFT, timing.shifts)


def _gain_sites(table: Table, gain: GainConstants) -> Iterator[_Site]:
    sizes = table.architecture
    fraction = (1 << SCALE_BITS) - 1
    yield _Site(Wire.GAIN, LOWEST_GAIN, GAIN.highest)
    yield _Site(Wire.OCTAVE, 0, _OCTAVES - 1)
    highest_product = sizes.count.highest * (GAIN.highest >> GAIN_FRACTION_BITS) + fraction
    highest_total = min(gain.total.highest, (sizes.types + sizes.delay) * sizes.reads * sizes.count.highest)
    for molecule in range(sizes.types):
        yield _Site(Wire.PRODUCT, 0, highest_product, molecule)
        if sizes.reads > 1:
            yield _Site(Wire.REMAINDER, 0, fraction, molecule)
        yield _Site(Wire.SCALED_COUNT, 0, sizes.count.highest, molecule)
        yield _Site(Wire.TOTAL, 0, highest_total, molecule)
    aims = (gain.mean, *gain.expected)
    lowest, highest = -max(aims) - (gain.tail.most if gain.tail else 0), max(highest_total - min(aims), 0)
    yield _Site(Wire.TOTAL_ERROR, lowest, highest)
    boost = 2.0 ** (_OCTAVES - 1 - min(gain.shifts))
    lowest, highest = (
        int(np.clip(np.floor(each * boost + 0.5), ~GAIN.highest, GAIN.highest)) for each in (lowest, highest)
    )
    unit = 1 << max(-max(gain.shifts), 0) if highest < GAIN.highest else 1
    yield _Site(Wire.GAIN_MOVE, lowest, highest, unit=unit)
    yield from _constants(Wire.MEAN, gain.mean)
    yield from _constants(Wire.EXPECTED_TOTAL, gain.expected)
    yield from _constants(Wire.TOLERANCE, gain.tolerances)
    yield from _constants(Wire.LEARNS, gain.learns)
    yield from _constants(Wire.GAIN_SHIFT, gain.shifts)


def _constants(wire: Wire, values: object, word: Word | None = None) -> Iterator[_Site]:
    flat = np.ravel(np.array(values)).tolist()
    word = word or Word.holding(min(flat), max(flat), signed=min(flat) < 0)
    for lane, value in enumerate(flat):
        yield _Site(wire, value, value, lane, word=word)


def _unit(weights: np.ndarray) -> int:
    ones = int(np.bitwise_or.reduce(weights, axis=None))
    return ones & -ones or 1
