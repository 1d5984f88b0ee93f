"""The directed cases of the loops. Each scene plays until it is done, or its driver's budget is spent."""

import numpy as np

from nanorx.receiver.loops import CONFIDENCE, CORRECTION, GAIN, LOCKS_AT, LOWEST_GAIN, RESTS_AT, UNIT_GAIN

from .directed import directed_runs
from .faults.loop_wires import Wire
from .faults.search import search
from .faults.sites import Faults
from .loop_blocks import Block, Blocks, Sound
from .loop_driver import Driver, Wish
from .stimulus import Run, symbol_run

_TRIES = 3  # for a block that does not get the verdict that it was made for
_MOST_TOLERANCE_BLOCKS = 64
_MOST_SINGLE_SEGMENTS = 64
_IDLE = Block(sound=Sound.UNHEARD, misses=0)
_FADED = Block(sound=Sound.BARELY_HEARD, loud_symbols=0, misses=0)


def every_gear(driver: Driver) -> None:
    """To lock and back, through the ties of every tolerance, and to the highest confidence and back."""
    driver.reset("every gear")
    blocks = Blocks(driver)
    _rise(blocks, LOCKS_AT, Block(lock_sum=0), Block(loud_symbols=1), Block(), Block(lock_sum=0, drift=1))
    _fall(blocks, by_misses=False)
    _fall(blocks, by_misses=True)
    _rise(blocks, 3, Block())
    _fall(blocks, by_misses=False)
    for _ in range(_MOST_TOLERANCE_BLOCKS):
        left = len(blocks.untied[True])
        _rise(blocks, 2, Block(drift=-1))
        _fall(blocks, by_misses=True)
        if len(blocks.untied[True]) in (0, left):
            break
    _rise(blocks, 2, Block(misses=blocks.size // 4 - 1, full=True))
    _rise(blocks, RESTS_AT + 1, Block(gain=GAIN.highest, drift=-1))
    blocks.play(_IDLE)
    blocks.play(_IDLE)
    blocks.play(_FADED)
    _rise(blocks, 12, Block(gain=GAIN.highest, drift=-1), Block(gain=GAIN.highest, sound=Sound.BARELY_HEARD))
    _rise(blocks, 18, Block(gain=UNIT_GAIN, drift=1), Block(gain=UNIT_GAIN, lock_sum=0))
    _rise(blocks, CONFIDENCE.highest, Block(), Block(gain=LOWEST_GAIN), Block(lock_sum=0))
    blocks.play(Block())
    blocks.play(_IDLE)
    blocks.play(Block(loud_symbols=1))
    _fall(blocks, by_misses=False)
    blocks.play(Block())
    blocks.play(Block(misses=blocks.size))
    blocks.play(Block(misses=blocks.size // 2))
    _rise(blocks, driver[Wire.CONFIDENCE] + 1, Block())
    blocks.play(Block(misses=blocks.size // 4 - 1), slots=blocks.size - 1)
    driver.cut(0.6, driver.loops.floor)


def limits(driver: Driver) -> None:
    """The widest gears: both limits of the gain, the correction and the frequency, and the longest sums."""
    loops, blocks = driver.loops, Blocks(driver)
    driver.reset("the loops' limits")
    quarter = blocks.size // 4
    for gain, drift in ((2 * GAIN.highest, 1), (1, -1), (None, 0)):
        blocks.play(Block(gain=gain, drift=drift), slots=min(quarter + 1, 16))
    blocks.play(Block())
    for drift, gain in ((1, 2 * GAIN.highest), (-1, 1), (-1, None)):
        blocks.play(Block(drift=drift, gain=gain))
        if loops.has_timing and drift < 0 and blocks.gear > 1:
            blocks.play(Block(lock_sum=-1, drift=drift))
    _settle(blocks)
    driver.reset("silence and fading")
    blocks.play(_IDLE)
    blocks.play(Block(sound=Sound.BARELY_HEARD, lock_sum=0))
    blocks.play(_FADED)
    blocks.play(_FADED)
    _settle(blocks)
    if loops.has_timing:
        _single_segments(blocks)
        _longest_sums(blocks)
    driver.reset("full counters as misses")
    blocks.play(Block(misses=quarter - 1, full=True))
    blocks.play(Block(misses=quarter, full=True))
    _settle(blocks)


def aligns_and_resets(driver: Driver) -> None:
    """`align` on a slot's boundary and within it, in each type's turn, and resets in mid-slot."""
    blocks, sizes = Blocks(driver), driver.sizes
    molecules = 2 * driver.loops.floor + 2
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
    for share, block in ((0.6, Block(sound=Sound.UNHEARD)), (1, Block(lock_sum=0))):
        driver.cut(share, molecules)
        driver.reset("a reset in mid-slot")
        blocks.play(block, slots=4)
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
    """Good blocks of those kinds in turn. One that fails is followed by a plain one."""
    driver, failures, turn = blocks.driver, 0, 0
    has_failed = False
    while (before := driver[Wire.CONFIDENCE]) < confidence and failures < _TRIES:
        blocks.play(Block(misses=0) if has_failed else kinds[turn % len(kinds)])
        failures += has_failed and driver[Wire.CONFIDENCE] <= before
        turn += not has_failed
        has_failed = driver[Wire.CONFIDENCE] <= before
        if turn > 2 * CONFIDENCE.highest:
            return


def _fall(blocks: Blocks, by_misses: bool) -> None:
    """A block that is bad by the least margin, and for one reason."""
    if blocks.loops.has_timing and not (by_misses and blocks.is_watching):
        blocks.play(Block(lock_sum=-1, misses=0))
    else:
        blocks.play(Block(misses=blocks.size // 4))


def _slots(blocks: Blocks, slots: int) -> None:
    for _ in range(slots):
        blocks.play(Block(), slots=1)


def _settle(blocks: Blocks) -> None:
    """A few more slots, in which the last change can come to the ports."""
    _slots(blocks, 4)


def _single_segments(blocks: Blocks) -> None:
    """Corrections on each side of both limits, and slots with all of their molecules in one segment."""
    driver, loops = blocks.driver, blocks.loops
    driver.reset("single segments")
    for correction in (CORRECTION.highest, CORRECTION.lowest):
        for step in (-1, 0, 1):
            wishes = [Wish.at(Wire.RAW_CORRECTION, correction + step), Wish.at(Wire.SLOT_FULL, 0, 8)]
            driver.aim(wishes, 2 * loops.floor + 2)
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
            wishes = [Wish.at(Wire.SLOT_ERROR, sign * (power + 1)), Wish.at(Wire.SLOT_FULL, 0, 64)]
            driver.aim(wishes, most)
        reach = 0.8 * lock_sum * (blocks.size - driver[Wire.SYMBOLS])
        affordable = driver.left.molecules * lock_sum / (4 * most * driver.sizes.reads)
        blocks.play(Block(lock_sum=sign * _power_under(min(reach, affordable)) - (sign > 0)))
        _settle(blocks)


def _power_under(value: float) -> int:
    return 1 << max(int(value).bit_length() - 1, 0)
