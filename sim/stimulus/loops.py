"""The directed cases of the loops. Each sequence plays until it is done, or its budget is spent."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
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
from nanorx.support.progress import working

from ..faults.loop_wires import Wire
from ..faults.search import search
from ..faults.sites import Faults
from ..run import Run, symbol_run
from .budget import Budget, SpentError
from .decoder import directed_runs
from .lock_blocks import Block, Blocks, Sound
from .loop_sequencer import MUST, SHOULD, Constraint, LoopSequencer

_MOST_FRUITLESS_BLOCKS = 2
_MOST_TOLERANCE_BLOCKS = 64
_BLOCKS_OF_EVERY_GEAR = 80
_TOP_GEAR_AT = 1 << (CONFIDENCE.bits - 1)
_MOST_SINGLE_SEGMENTS = 64
_MOST_SLOTS_TO_A_LIMIT = 48
_MOST_AIMS = 32
_CLOSE = Constraint(Wire.MARGIN, 0, 1)
_IDLE = Block(sound=Sound.UNHEARD, misses=0)
_FADED = Block(sound=Sound.BARELY_HEARD, loud_symbols=0, misses=0)


@working("Finding cases for the loops")
def directed_tick_runs(
    table: Table, rng: np.random.Generator, budget: Budget, most: int | None = None
) -> list[Run]:
    """Every gear, limit and tie of the loops, and the decoder's cases, within `budget`.

    The most telling come first. No read has more than `most` arrivals.
    """
    most = most or 2 * table.architecture.count.highest + 3
    runs: list[Run] = []
    # Each sequence may take this share of what those before it have left.
    for sequence, share in ((resets, 0.08), (decoder_cases, 0.15), (limits, 0.2), (every_gear, 1.0)):
        sequencer = LoopSequencer(table, rng, budget.after(runs).share(share), most)
        with suppress(SpentError):
            sequence(sequencer)
        runs = sequencer.runs() + runs
    return runs


def locked_traffic(table: Table, symbols: int, rng: np.random.Generator, ticks: int) -> list[Run]:
    """Made-up symbols that keep the loops locked."""
    sequencer = LoopSequencer(table, rng, Budget(ticks), table.architecture.count.highest)
    sequencer.reset("random traffic")
    blocks = Blocks(sequencer)
    for played in range(0, symbols, blocks.size):
        blocks.play(Block(misses=0), slots=symbols - played)
    return [replace(run, traffic=True) for run in sequencer.runs()]


def every_gear(sequencer: LoopSequencer) -> None:
    """To lock and back, through the ties of every tolerance, and to the highest confidence and back."""
    sequencer.reset("every gear")
    blocks = Blocks(sequencer)
    slots_left = sequencer.left.ticks // sequencer.ticks
    # A gain on the edge of an octave takes each gear through both of its sides.
    high, low = 2 * UNIT_GAIN, UNIT_GAIN // 2
    if sequencer.left.molecules < 2 * _BLOCKS_OF_EVERY_GEAR * blocks.size * sequencer.loops.mean:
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
    for confidence in (3, RESTS_AT + 1):  # full counters in a blind gear, and then in one that is not
        _rise(blocks, confidence, Block(gain=low, misses=blocks.size // 4 - 1, full=True), Block(gain=low))
    blocks.play(_IDLE)
    blocks.play(_IDLE)
    blocks.play(_FADED)
    _rise(blocks, _TOP_GEAR_AT, Block(gain=low, drift=-1), Block(gain=low, lock_sum=0), Block(gain=low))
    _rise(blocks, CONFIDENCE.highest, Block(gain=low), Block(gain=low, drift=1), Block(gain=low, lock_sum=0))
    if not sequencer.loops.has_gain:
        _edges_of_correction(sequencer)
    blocks.play(Block(gain=low))
    blocks.play(_IDLE)
    blocks.play(Block(loud_symbols=1))
    blocks.play_with_retries(_FADED, sequencer[Wire.CONFIDENCE] - 1)
    blocks.play(Block())
    _fall(blocks, by_misses=False)
    blocks.play(Block())
    blocks.play(Block(misses=blocks.size))
    blocks.play(Block(misses=blocks.size // 2))
    _tolerances(blocks, _MOST_TOLERANCE_BLOCKS)
    blocks.play(Block())
    blocks.play(Block(), slots=blocks.size - 1)
    sequencer.cut(0.6, sequencer.loops.floor)


def limits(sequencer: LoopSequencer) -> None:
    """The widest gears: both limits of the gain, the correction and the frequency, and the longest sums."""
    loops, blocks = sequencer.loops, Blocks(sequencer)
    sequencer.reset("the loops' limits")
    quarter = blocks.size // 4
    blocks.play(_FADED)
    if loops.has_gain:
        _to_highest_gain(sequencer, GAIN.highest)
        sequencer.play_raw(_silence(sequencer))  # a step up from the limit itself
        _slots(blocks, 2)
        _to_lowest_gain(sequencer)
        _edges_of_correction(sequencer)
    _settle(blocks)
    if loops.has_timing:
        _rounding_past_the_limit(blocks)
        _to_limit_of_frequency(blocks, drift=1)
        _to_limit_of_frequency(blocks, drift=-1)
    _powers_of_molecules(sequencer)
    if loops.has_gain:
        _product_one_too_large(blocks)
        _longest_products(blocks)
    if loops.has_timing:
        _single_segments(blocks)
        _overflow_in_a_tie(blocks)
        _longest_sums(blocks)
    sequencer.reset("silence and fading")
    blocks.play(_IDLE)
    blocks.play(_IDLE, slots=quarter)  # after a silent block, the loops must still not listen
    blocks.play(Block(misses=quarter - 1, full=True, lock_sum=0))
    blocks.play(_FADED)
    blocks.play(Block(misses=quarter, full=True))
    _settle(blocks)


def resets(sequencer: LoopSequencer) -> None:
    """In mid-slot, with a silence, a close block or a lock to forget."""
    blocks = Blocks(sequencer)
    molecules = 2 * sequencer.loops.floor + 2
    for share, block in ((0.6, Block(sound=Sound.UNHEARD)), (1, Block(lock_sum=0))):
        sequencer.reset("a reset in mid-slot")
        blocks.play(block, slots=2)
        _slots(blocks, 2)
        sequencer.cut(share, molecules)
    sequencer.reset("a reset in lock")
    _rise(blocks, LOCKS_AT, Block())
    _slots(blocks, 2)
    sequencer.cut(0.6, molecules)
    sequencer.reset("the start after a reset in lock")
    blocks.play(Block())
    _settle(blocks)


def decoder_cases(sequencer: LoopSequencer) -> None:
    """The decoder's own cases. The gain is 1 only until the first decision, so some get their own run."""
    table, sizes = sequencer.table.bare, sequencer.sizes
    highest = min(sequencer.most, sizes.count.highest)
    runs = directed_runs(table, sequencer.rng, sequencer.most)
    if sequencer.loops.has_gain:
        first = search(table, Faults.of(table), highest, sequencer.rng, np.array([0])).symbols.counts
        silence = np.zeros_like(first[0])
        alone = [np.array([*[silence] * turn, counts]) for counts in first for turn in range(sizes.types)]
        runs = [run for run in runs if run.label != "varied ties"]  # the gain would move them off their ties
        runs[2:2] = [symbol_run("a stuck-at fault", counts, sizes) for counts in alone]
    for run in sorted(runs, key=lambda run: "overflowing" not in run.label):
        _through_loops(sequencer, run)


def _through_loops(sequencer: LoopSequencer, run: Run) -> None:
    reads = sequencer.sizes.reads
    sequencer.reset(run.label)
    for first in range(0, len(run.arrivals) - reads + 1, reads):
        sequencer.play_reads(run.arrivals[first : first + reads])
    if rest := len(run.arrivals) % reads:
        sequencer.cut(rest / reads, run.arrivals[-rest:].sum())


def _rise(blocks: Blocks, confidence: int, *kinds: Block) -> None:
    """Good blocks of those kinds in turn, as far as they can be had."""
    for turn, reached in enumerate(range(blocks.sequencer[Wire.CONFIDENCE] + 1, confidence + 1)):
        if not blocks.play_with_retries(kinds[turn % len(kinds)], reached):
            return


def _fall(blocks: Blocks, by_misses: bool) -> None:
    """A block that is bad by the least margin, and for one reason."""
    by_lock_sum = blocks.loops.has_timing and not (by_misses and blocks.is_watching)
    block = Block(lock_sum=-1, misses=0) if by_lock_sum else Block(misses=blocks.size // 4)
    blocks.play_with_retries(block, blocks.sequencer[Wire.CONFIDENCE] >> 1)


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


def _powers_of_molecules(sequencer: LoopSequencer) -> None:
    """A first slot that is heard only by one bit of its molecules."""
    sizes, loops = sequencer.sizes, sequencer.loops
    most = min(
        sizes.types * sizes.reads * min(sequencer.most, sizes.count.highest - 1),
        sequencer.left.molecules // 8,
    )
    for bit in range(loops.floor.bit_length(), most.bit_length()):
        sequencer.reset("a power of two of molecules")
        constraints = [
            Constraint.at(Wire.SLOT_MOLECULES, 1 << bit, MUST),
            Constraint.at(Wire.SLOT_FULL, 0, MUST),
        ]
        while not sequencer.aim(
            [*constraints, Constraint(Wire.RAW_CORRECTION, CORRECTION.highest)], 1 << bit
        ):
            pass
        for _ in range(2 * sizes.types):
            sequencer.aim([_CLOSE], loops.floor)


def _silence(sequencer: LoopSequencer) -> Integers:
    return np.zeros((sequencer.sizes.reads, sequencer.sizes.types), dtype=np.int64)


def _to_highest_gain(sequencer: LoopSequencer, gain: int) -> None:
    """Empty slots, but for those that keep the loop listening."""
    silence = _silence(sequencer)
    for _ in range(_MOST_SLOTS_TO_A_LIMIT):
        if sequencer[Wire.GAIN] >= gain:
            return
        is_listening = sequencer[Wire.HEARD] or sequencer[Wire.HEARD_BEFORE]
        sequencer.play_raw(silence if is_listening else silence + 1 + sequencer.loops.floor // silence.size)


def _to_lowest_gain(sequencer: LoopSequencer) -> None:
    """Slots that fill the totals, and no counter."""
    sizes = sequencer.sizes
    for _ in range(_MOST_SLOTS_TO_A_LIMIT):
        each = min(sequencer.loops.highest_total / sequencer.scale / sizes.reads + 1, sizes.count.highest - 1)
        was_lowest = sequencer[Wire.GAIN] == LOWEST_GAIN
        if each * sizes.reads > sequencer.left.molecules / 8:
            return
        sequencer.play_raw(_silence(sequencer) + int(each))
        if was_lowest:
            return


def _to_limit_of_frequency(blocks: Blocks, drift: int) -> None:
    """The largest corrections, from the first gear that sums them, and then some that turn back."""
    sequencer, loops = blocks.sequencer, blocks.loops
    word = Word(DRIFT_BITS + loops.frequency_bits, signed=True)
    sequencer.reset("a limit of the frequency")
    _rise(blocks, 1, Block(drift=-drift, lock_sum=0))
    constraints = [
        Constraint.at(Wire.RAW_CORRECTION, drift * (CORRECTION.highest + 2), SHOULD),
        Constraint.at(Wire.SLOT_FULL, 0, MUST),
        Constraint(Wire.SUM_SO_FAR, loops.lock_threshold),
    ]
    for _ in range(2 * (word.highest // CORRECTION.highest + 1)):
        if sequencer[Wire.FREQUENCY] not in (word.lowest, word.highest):
            sequencer.aim(constraints, 2 * loops.floor + 2)
    _settle(blocks)


def _overflow_in_a_tie(blocks: Blocks) -> None:
    """Molecules that the counter has no room for must not reach the lock sum."""
    sequencer, loops = blocks.sequencer, blocks.loops
    arrivals = sequencer.sizes.count.highest + 2
    if arrivals > min(sequencer.most, sequencer.left.molecules // 8):
        return
    sequencer.reset("an overflow in a close block")
    _slots(blocks, 1)
    weights = loops.rows[1, 0, 0]
    counts = np.zeros((loops.segments, loops.types), dtype=np.int64)
    counts[weights.argmin(), sequencer[Wire.SLOT] % loops.types] = arrivals
    sequencer.play(counts)
    blocks.play(Block(lock_sum=0 if weights.min() < 0 else -1))
    _settle(blocks)


def _product_one_too_large(blocks: Blocks) -> None:
    """A count that the gain takes to exactly one more than a counter holds. Not every gain has one."""
    sequencer = blocks.sequencer
    too_large = sequencer.sizes.count.highest + 1
    sequencer.reset("a product that is one too large")
    for _ in range(_MOST_SLOTS_TO_A_LIMIT):
        _to_highest_gain(sequencer, sequencer[Wire.GAIN] + 1)
        raw = _silence(sequencer)
        raw[0] = count = round(too_large / sequencer.scale)
        if count < too_large == int(count * sequencer.scale + 0.5):
            if raw.sum() < sequencer.left.molecules // 8:
                sequencer.play_raw(raw)
            _slots(blocks, 1 + sequencer.sizes.delay)
            return


def _longest_products(blocks: Blocks) -> None:
    """Counts that the highest gain takes just past each power of two, where they must saturate."""
    sequencer, sizes = blocks.sequencer, blocks.sequencer.sizes
    silence = _silence(sequencer)
    for times, molecule in product((1, 2), range(sizes.types)):
        sequencer.reset("the longest products")
        _to_highest_gain(sequencer, 3 * UNIT_GAIN)
        while sequencer[Wire.SLOT] % sizes.types != molecule:
            sequencer.play_raw(silence)
        raw = silence.copy()
        raw[sequencer.rng.integers(sizes.reads), molecule] = np.ceil(
            times * (sizes.count.highest + 1) / sequencer.scale
        )
        if raw.sum() < sequencer.left.molecules // 8:
            sequencer.play_raw(raw)
        _slots(blocks, 1 + sizes.delay)


def _slots(blocks: Blocks, slots: int) -> None:
    for _ in range(slots):
        blocks.play(Block(), slots=1)


def _settle(blocks: Blocks) -> None:
    """A few more slots, in which the last change can come to the ports."""
    _slots(blocks, 4)


def _edges_of_correction(sequencer: LoopSequencer) -> None:
    """On each side of both limits. A left shift skips these, so it takes a low gain or a high gear."""
    if not sequencer.loops.has_timing:
        return
    for limit, step in product((CORRECTION.highest, CORRECTION.lowest), (-1, 0, 1)):
        constraints = [
            Constraint.at(Wire.RAW_CORRECTION, limit + step, MUST),
            Constraint.at(Wire.SLOT_FULL, 0, 2 * MUST),
        ]
        sequencer.aim(constraints, 2 * sequencer.loops.floor + 2)


def _rounding_past_the_limit(blocks: Blocks) -> None:
    """An error that only its rounding takes past the highest correction, in the first gear that rounds."""
    sequencer = blocks.sequencer

    def shift() -> int:
        octave = (sequencer[Wire.GAIN] // (2 * LOWEST_GAIN)).bit_length()
        return int(sequencer.loops.shifts[0, sequencer[Wire.CONFIDENCE].bit_length()]) - octave

    sequencer.reset("rounding past the limit")
    for confidence in range(1, _TOP_GEAR_AT + 1):
        if shift() <= 0:
            _rise(blocks, confidence, Block(gain=3 * LOWEST_GAIN // 2))
    if shift() <= 0:
        return
    past = (CORRECTION.highest + 1) << shift()
    rounds_up = Constraint(Wire.SLOT_ERROR, past - (1 << shift() - 1), past - 1, MUST)
    rewind = sequencer.mark()
    for _ in range(_MOST_AIMS):
        rewind()
        sequencer.aim([rounds_up, Constraint.at(Wire.SLOT_FULL, 0, 2 * MUST)], 2 * sequencer.loops.floor + 2)
        if rounds_up.lowest <= sequencer[Wire.SLOT_ERROR] <= rounds_up.highest:
            break
    _settle(blocks)


def _single_segments(blocks: Blocks) -> None:
    """Slots with all of their molecules in one segment."""
    sequencer, loops = blocks.sequencer, blocks.loops
    sequencer.reset("single segments")
    most = min(sequencer.most, sequencer.sizes.count.highest - 1)
    for place in sequencer.rng.permutation(loops.segments * loops.types)[:_MOST_SINGLE_SEGMENTS]:
        counts = np.zeros((loops.segments, loops.types), dtype=np.int64)
        counts.flat[place] = min(loops.floor + 1, most)
        sequencer.play(counts)
    _settle(blocks)


def _longest_sums(blocks: Blocks) -> None:
    """Sums just beside the highest powers of two, so that a word that is too short gives another verdict."""
    sequencer, loops = blocks.sequencer, blocks.loops
    most = min(sequencer.most, sequencer.sizes.count.highest - 1)
    by_read = loops.rows.reshape(
        2, -1, sequencer.sizes.types * sequencer.sizes.reads, loops.segments // loops.reads
    )
    for sign in (1, -1):
        error, lock_sum = (sign * by_read).max(axis=3).clip(min=0).sum(axis=2).max(axis=1) * most
        sequencer.reset("the longest sums")
        _slots(blocks, 1)
        for power in (_power_under(error), _power_under(error) // 2):
            constraints = [
                Constraint.at(Wire.SLOT_ERROR, sign * (power + 1)),
                Constraint.at(Wire.SLOT_FULL, 0, MUST),
            ]
            sequencer.aim(constraints, most)
        reach = 0.8 * lock_sum * (blocks.size - sequencer[Wire.SYMBOLS])
        affordable = sequencer.left.molecules * float(lock_sum) / (4 * most * sequencer.sizes.reads)
        blocks.play(Block(lock_sum=sign * _power_under(min(reach, affordable)) - (sign > 0)))
        _settle(blocks)


def _power_under(value: float) -> int:
    return 1 << max(int(value).bit_length() - 1, 0)
