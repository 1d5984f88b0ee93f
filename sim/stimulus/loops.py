"""The directed cases of the loops. Each scene plays until it is done, or its driver's budget is spent."""

from itertools import product

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.table.loops import (
    CONFIDENCE,
    CORRECTION,
    DRIFT_BITS,
    GAIN,
    LOCKS_AT,
    LOWEST_GAIN,
    RESTS_AT,
    UNIT_GAIN,
)
from nanorx.receiver.table.words import Word

from ..faults.loop_wires import Wire
from ..faults.search import search
from ..faults.sites import Faults
from ..run import Run, symbol_run
from .decoder import directed_runs
from .lock_blocks import Block, Blocks, Sound
from .loop_sequencer import MUST, SHOULD, Driver, Wish

_MOST_FRUITLESS_BLOCKS = 2
_MOST_TOLERANCE_BLOCKS = 64
_BLOCKS_OF_EVERY_GEAR = 80
_TOP_GEAR_AT = 1 << (CONFIDENCE.bits - 1)
_MOST_SINGLE_SEGMENTS = 64
_MOST_SLOTS_TO_A_LIMIT = 48
_CLOSE = Wish(Wire.MARGIN, 0, 1)
_IDLE = Block(sound=Sound.UNHEARD, misses=0)
_FADED = Block(sound=Sound.BARELY_HEARD, loud_symbols=0, misses=0)


def every_gear(driver: Driver) -> None:
    """To lock and back, through the ties of every tolerance, and to the highest confidence and back."""
    driver.reset("every gear")
    blocks = Blocks(driver)
    slots_left = driver.left.ticks // driver.ticks
    # A gain on the edge of an octave takes each gear through both of its sides.
    high, low = 2 * UNIT_GAIN, UNIT_GAIN // 2
    if driver.left.molecules < 2 * _BLOCKS_OF_EVERY_GEAR * blocks.size * driver.loops.mean:
        low = UNIT_GAIN  # a lower gain takes more molecules
    peak = _TOP_GEAR_AT if slots_left > _BLOCKS_OF_EVERY_GEAR * blocks.size else LOCKS_AT
    rising = (
        Block(gain=high, lock_sum=0),
        Block(gain=high, drift=1),
        Block(gain=high, loud_symbols=1),
        Block(gain=high, drift=-1),
        Block(gain=high, sound=Sound.BARELY_HEARD, misses=0),
    )
    _rise(blocks, peak, *rising)
    if peak == _TOP_GEAR_AT:
        blocks.play(Block(gain=high))
        _fall(blocks, by_misses=False)
    _fall(blocks, by_misses=False)
    _fall(blocks, by_misses=True)
    _rise(blocks, 3, Block())
    _fall(blocks, by_misses=False)
    _tolerances(blocks, 2)
    _rise(blocks, 3, Block(gain=low, misses=blocks.size // 4 - 1, full=True), Block(gain=low))
    _rise(blocks, RESTS_AT + 1, Block(gain=low))
    blocks.play(_IDLE)
    blocks.play(_IDLE)
    blocks.play(_FADED)
    _rise(blocks, _TOP_GEAR_AT, Block(gain=low, drift=-1), Block(gain=low, lock_sum=0), Block(gain=low))
    _rise(blocks, CONFIDENCE.highest, Block(gain=low), Block(gain=low, drift=1), Block(gain=low, lock_sum=0))
    if not driver.loops.has_gain:
        _edges_of_correction(driver)
    blocks.play(Block(gain=low))
    blocks.play(_IDLE)
    blocks.play(Block(loud_symbols=1))
    blocks.insist(_FADED, driver[Wire.CONFIDENCE] - 1)
    blocks.play(Block())
    _fall(blocks, by_misses=False)
    blocks.play(Block())
    blocks.play(Block(misses=blocks.size))
    blocks.play(Block(misses=blocks.size // 2))
    _tolerances(blocks, _MOST_TOLERANCE_BLOCKS)
    blocks.play(Block())
    blocks.play(Block(), slots=blocks.size - 1)
    driver.cut(0.6, driver.loops.floor)


def limits(driver: Driver) -> None:
    """The widest gears: both limits of the gain, the correction and the frequency, and the longest sums."""
    loops, blocks = driver.loops, Blocks(driver)
    driver.reset("the loops' limits")
    quarter = blocks.size // 4
    blocks.play(_FADED)
    if loops.has_gain:
        _to_highest_gain(driver, GAIN.highest)
        driver.play_raw(_silence(driver))  # a step up from the limit itself
        _slots(blocks, 2)
        _to_lowest_gain(driver)
        _edges_of_correction(driver)
    _settle(blocks)
    for drift in (1, -1) * loops.has_timing:
        _to_limit_of_frequency(blocks, drift)
    _powers_of_molecules(driver)
    if loops.has_gain:
        _longest_products(blocks)
    if loops.has_timing:
        _single_segments(blocks)
        _overflow_in_a_tie(blocks)
        _longest_sums(blocks)
    driver.reset("silence and fading")
    blocks.play(_IDLE)
    blocks.play(_IDLE, slots=quarter)  # after a silent block, the loops must still not listen
    blocks.play(Block(misses=quarter - 1, full=True, lock_sum=0))
    blocks.play(_FADED)
    blocks.play(Block(misses=quarter, full=True))
    _settle(blocks)


def aligns_and_resets(driver: Driver) -> None:
    """`align` on a slot's boundary and within it, in each type's turn, and resets in mid-slot."""
    blocks, sizes = Blocks(driver), driver.sizes
    molecules = 2 * driver.loops.floor + 2
    for share, block in ((0.6, Block(sound=Sound.UNHEARD)), (1, Block(lock_sum=0))):
        driver.reset("a reset in mid-slot")
        blocks.play(block, slots=2)
        _slots(blocks, 2)
        driver.cut(share, molecules)
    driver.reset("alignment")
    driver.align(0, molecules)
    shares = [0.6, 0, 1e-9, 1, 1 / sizes.reads, *driver.rng.random(3)]
    for share in shares:
        for turn in range(sizes.types):
            _slots(blocks, 2)
            while driver[Wire.SLOT] % sizes.types != turn:
                _slots(blocks, 1)
            driver.align(share, molecules)
    for filled in range(1, 1 + sizes.delay):  # while the first window fills
        for share in (0, 0.6):
            driver.align(1, molecules)
            for _ in range(filled):
                driver.aim([], molecules)
            driver.align(share, molecules)
            _slots(blocks, 2)
    _settle(blocks)


def decoder_cases(driver: Driver) -> None:
    """The decoder's own cases. The gain is 1 only until the first decision, so some get their own run."""
    table, sizes = driver.table.with_parts(loops=None), driver.sizes
    highest = min(driver.most, sizes.count.highest)
    runs = directed_runs(table, driver.rng, driver.most)
    if driver.loops.has_gain:
        first = search(table, Faults.of(table), highest, driver.rng, np.array([0])).symbols.counts
        silence = np.zeros_like(first[0])
        alone = [np.array([*[silence] * turn, counts]) for counts in first for turn in range(sizes.types)]
        runs = [run for run in runs if run.label != "varied ties"]  # the gain would move them off their ties
        runs[2:2] = [symbol_run("a stuck bit", counts, sizes) for counts in alone]
    for run in sorted(runs, key=lambda run: "overflowing" not in run.label):
        _through_loops(driver, run)


def _through_loops(driver: Driver, run: Run) -> None:
    reads = driver.sizes.reads
    driver.reset(run.label)
    for first in range(0, len(run.arrivals) - reads + 1, reads):
        driver.play_reads(run.arrivals[first : first + reads])
    if rest := len(run.arrivals) % reads:
        driver.cut(rest / reads, run.arrivals[-rest:].sum())


def _rise(blocks: Blocks, confidence: int, *kinds: Block) -> None:
    """Good blocks of those kinds in turn, as far as they can be had."""
    for turn, reached in enumerate(range(blocks.driver[Wire.CONFIDENCE] + 1, confidence + 1)):
        if not blocks.insist(kinds[turn % len(kinds)], reached):
            return


def _fall(blocks: Blocks, by_misses: bool) -> None:
    """A block that is bad by the least margin, and for one reason."""
    by_lock_sum = blocks.loops.has_timing and not (by_misses and blocks.is_watching)
    block = Block(lock_sum=-1, misses=0) if by_lock_sum else Block(misses=blocks.size // 4)
    blocks.insist(block, blocks.driver[Wire.CONFIDENCE] >> 1)


def _tolerances(blocks: Blocks, most: int) -> None:
    """Blocks that are bad by one miss, until each history has had the least miss in one."""
    fruitless = 0
    for _ in range(most):
        left = len(blocks.untied[True])
        if not left or fruitless == _MOST_FRUITLESS_BLOCKS:
            return
        _rise(blocks, 2, Block())
        _fall(blocks, by_misses=True)
        fruitless += len(blocks.untied[True]) == left


def _powers_of_molecules(driver: Driver) -> None:
    """A first slot that is heard only by one bit of its molecules."""
    sizes, loops = driver.sizes, driver.loops
    most = min(
        sizes.types * sizes.reads * min(driver.most, sizes.count.highest - 1), driver.left.molecules // 8
    )
    for bit in range(loops.floor.bit_length(), most.bit_length()):
        driver.reset("a power of two of molecules")
        wishes = [Wish.at(Wire.SLOT_MOLECULES, 1 << bit, MUST), Wish.at(Wire.SLOT_FULL, 0, MUST)]
        while not driver.aim([*wishes, Wish(Wire.RAW_CORRECTION, CORRECTION.highest)], 1 << bit):
            pass
        for _ in range(2 * sizes.types):
            driver.aim([_CLOSE], loops.floor)


def _silence(driver: Driver) -> Integers:
    return np.zeros((driver.sizes.reads, driver.sizes.types), dtype=np.int64)


def _to_highest_gain(driver: Driver, gain: int) -> None:
    """Empty slots, but for those that keep the loop listening."""
    silence = _silence(driver)
    for _ in range(_MOST_SLOTS_TO_A_LIMIT):
        if driver[Wire.GAIN] >= gain:
            return
        is_listening = driver[Wire.HEARD] or driver[Wire.HEARD_BEFORE]
        driver.play_raw(silence if is_listening else silence + 1 + driver.loops.floor // silence.size)


def _to_lowest_gain(driver: Driver) -> None:
    """Slots that fill the totals, and no counter."""
    sizes = driver.sizes
    for _ in range(_MOST_SLOTS_TO_A_LIMIT):
        each = min(driver.loops.highest_total / driver.scale / sizes.reads + 1, sizes.count.highest - 1)
        was_lowest = driver[Wire.GAIN] == LOWEST_GAIN
        if each * sizes.reads > driver.left.molecules / 8:
            return
        driver.play_raw(_silence(driver) + int(each))
        if was_lowest:
            return


def _to_limit_of_frequency(blocks: Blocks, drift: int) -> None:
    """The largest corrections, from the first gear that sums them, and then some that turn back."""
    driver, loops = blocks.driver, blocks.loops
    word = Word(DRIFT_BITS + loops.frequency_bits, signed=True)
    driver.reset("a limit of the frequency")
    _rise(blocks, 1, Block(drift=-drift, lock_sum=0))
    wishes = [
        Wish.at(Wire.RAW_CORRECTION, drift * (CORRECTION.highest + 2), SHOULD),
        Wish.at(Wire.SLOT_FULL, 0, MUST),
        Wish(Wire.SUM_SO_FAR, loops.lock_threshold),
    ]
    for _ in range(2 * (word.highest // CORRECTION.highest + 1)):
        if driver[Wire.FREQUENCY] not in (word.lowest, word.highest):
            driver.aim(wishes, 2 * loops.floor + 2)
    _settle(blocks)


def _overflow_in_a_tie(blocks: Blocks) -> None:
    """Molecules that the counter has no room for must not reach the lock sum."""
    driver, loops = blocks.driver, blocks.loops
    arrivals = driver.sizes.count.highest + 2
    if arrivals > min(driver.most, driver.left.molecules // 8):
        return
    driver.reset("an overflow in a close block")
    _slots(blocks, 1)
    weights = loops.rows[1, 0, 0]
    counts = np.zeros((loops.segments, loops.types), dtype=np.int64)
    counts[weights.argmin(), driver[Wire.SLOT] % loops.types] = arrivals
    driver.play(counts)
    blocks.play(Block(lock_sum=0 if weights.min() < 0 else -1))
    _settle(blocks)


def _longest_products(blocks: Blocks) -> None:
    """Counts that the highest gain takes just past each power of two, where they must saturate."""
    driver, sizes = blocks.driver, blocks.driver.sizes
    silence = _silence(driver)
    for times, molecule in product((1, 2), range(sizes.types)):
        driver.reset("the longest products")
        _to_highest_gain(driver, 3 * UNIT_GAIN)
        while driver[Wire.SLOT] % sizes.types != molecule:
            driver.play_raw(silence)
        raw = silence.copy()
        raw[driver.rng.integers(sizes.reads), molecule] = np.ceil(
            times * (sizes.count.highest + 1) / driver.scale
        )
        if raw.sum() < driver.left.molecules // 8:
            driver.play_raw(raw)
        _slots(blocks, 1 + sizes.delay)


def _slots(blocks: Blocks, slots: int) -> None:
    for _ in range(slots):
        blocks.play(Block(), slots=1)


def _settle(blocks: Blocks) -> None:
    """A few more slots, in which the last change can come to the ports."""
    _slots(blocks, 4)


def _edges_of_correction(driver: Driver) -> None:
    """On each side of both limits. A left shift skips these, so it takes a low gain or a high gear."""
    if not driver.loops.has_timing:
        return
    for limit, step in product((CORRECTION.highest, CORRECTION.lowest), (-1, 0, 1)):
        wishes = [Wish.at(Wire.RAW_CORRECTION, limit + step, MUST), Wish.at(Wire.SLOT_FULL, 0, 2 * MUST)]
        driver.aim(wishes, 2 * driver.loops.floor + 2)


def _single_segments(blocks: Blocks) -> None:
    """Slots with all of their molecules in one segment."""
    driver, loops = blocks.driver, blocks.loops
    driver.reset("single segments")
    most = min(driver.most, driver.sizes.count.highest - 1)
    for place in driver.rng.permutation(loops.segments * loops.types)[:_MOST_SINGLE_SEGMENTS]:
        counts = np.zeros((loops.segments, loops.types), dtype=np.int64)
        counts.flat[place] = min(loops.floor + 1, most)
        driver.play(counts)
    _settle(blocks)


def _longest_sums(blocks: Blocks) -> None:
    """Sums just beside the highest powers of two, so that a word that is too short gives another verdict."""
    driver, loops = blocks.driver, blocks.loops
    most = min(driver.most, driver.sizes.count.highest - 1)
    by_read = loops.rows.reshape(
        2, -1, driver.sizes.types * driver.sizes.reads, loops.segments // loops.reads
    )
    for sign in (1, -1):
        error, lock_sum = (sign * by_read).max(axis=3).clip(min=0).sum(axis=2).max(axis=1) * most
        driver.reset("the longest sums")
        _slots(blocks, 1)
        for power in (_power_under(error), _power_under(error) // 2):
            wishes = [Wish.at(Wire.SLOT_ERROR, sign * (power + 1)), Wish.at(Wire.SLOT_FULL, 0, MUST)]
            driver.aim(wishes, most)
        reach = 0.8 * lock_sum * (blocks.size - driver[Wire.SYMBOLS])
        affordable = driver.left.molecules * float(lock_sum) / (4 * most * driver.sizes.reads)
        blocks.play(Block(lock_sum=sign * _power_under(min(reach, affordable)) - (sign > 0)))
        _settle(blocks)


def _power_under(value: float) -> int:
    return 1 << max(int(value).bit_length() - 1, 0)
