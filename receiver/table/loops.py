"""The tracking loops' constants, which are stored with a table, and the word lengths that follow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.loop_design import MAX_HISTORY_BITS
from nanorx.support.arguments import checked

from .architecture import Architecture
from .constants import Row, require_length, store
from .words import Word

# Lock. Its confidence's bit length is the gear, from 0 for the widest loops to 5 for the narrowest.
CONFIDENCE = Word(5)
GEARS = CONFIDENCE.bits + 1
BLIND_GEARS = 2  # in these the decisions are not yet trusted
LOCKS_AT = 8
UNLOCKS_BELOW = 2
RESTS_AT = 4  # silence lowers the confidence to this

# Timing. Phase is counted in 4096ths of a tick, so a step that is 1 higher takes 1/4096 off a slot.
STEP_BITS = 12
NOMINAL_STEP = 1 << STEP_BITS
CORRECTION = Word(11, signed=True)  # a quarter of a slot
DRIFT_BITS = 9  # the whole part of the frequency: 6.25 % either way
ROW_WEIGHT = Word(5, signed=True)

# Gain. A count is multiplied by the scale over 256. The register holds 6 more bits of its fraction.
SCALE_BITS = 8
GAIN_FRACTION_BITS = 6
GAIN = Word(16)
UNIT_GAIN = 1 << (SCALE_BITS + GAIN_FRACTION_BITS)
LOWEST_GAIN = UNIT_GAIN // 4
UNIT_OCTAVE = 2  # octaves 0 to 3 are scales from 1/4, 1/2, 1 and 2
TAIL_WEIGHT = Word(24)
MAX_TAIL_SHIFT = 24

MAX_SEGMENTS = 128
VIEW_COUNTS = (1, 2, 4, 8)
MAX_TICK_BITS = 8
MAX_BLOCK_BITS = 10
SHIFT_LIMITS = (-12, 40)
_MAX_TOTAL = 1 << 34

Rows = tuple[tuple[Row, ...], ...]


def shifted(value: int, shift: int) -> int:
    """`value / 2 ** shift`, to the nearest whole number. A half goes up."""
    return value << -shift if shift <= 0 else (value + (1 << (shift - 1))) >> shift


@dataclass(frozen=True, kw_only=True)
class TimingConstants:
    """For the timing loop.

    Rows are `[view][type][segment]`. Type 0 is the molecule type whose turn it is. The view of a slot is
    `history mod views`, after its decision. A channel model needs one view. A slow sensor, whose mean is
    flat over a slot, shows its timing only in the edges, and has a view for each few latest symbols.

    Parameters:
        tick_bits: A segment has `2 ** tick_bits` nominal ticks.
        error_rows: Their sum over a slot's molecules rises when the receiver is late.
        lock_rows: Their sum is high when the receiver is on time.
        lock_threshold: A block whose lock sum is below this is bad.
        shifts: `[gear]`. The correction is the error times `2 ** (octave - shift)`.
        frequency_bits: The frequency is the sum of the corrections over `2 ** frequency_bits`.
    """

    tick_bits: int
    error_rows: Rows
    lock_rows: Rows
    lock_threshold: int
    shifts: Row
    frequency_bits: int

    def __post_init__(self) -> None:
        store(self, "tick_bits", 0, 2, MAX_TICK_BITS)
        store(self, "error_rows", 3, ROW_WEIGHT.lowest, ROW_WEIGHT.highest)
        store(self, "lock_rows", 3, ROW_WEIGHT.lowest, ROW_WEIGHT.highest)
        store(self, "lock_threshold", 0, 0, 1 << 48)
        store(self, "shifts", 1, *SHIFT_LIMITS)
        store(self, "frequency_bits", 0, 2, MAX_BLOCK_BITS + 1)
        require_length("shifts", self.shifts, GEARS, "gear")
        if np.shape(self.lock_rows) != np.shape(self.error_rows) or not 2 <= self.segments <= MAX_SEGMENTS:
            raise InputError(f"give error_rows and lock_rows one shape, with 2 to {MAX_SEGMENTS} in a row")
        if self.views not in VIEW_COUNTS:
            raise InputError(f"error_rows has {self.views} views; give 1, 2, 4 or 8")

    @property
    def views(self) -> int:
        return len(self.error_rows)

    @property
    def segments(self) -> int:
        return len(self.error_rows[0][0])

    @property
    def ticks(self) -> int:
        """In a nominal slot."""
        return self.segments << self.tick_bits

    @property
    def phase(self) -> Word:
        """The word of the phase within a segment."""
        return Word(STEP_BITS + self.tick_bits)

    @property
    def frequency(self) -> Word:
        return Word(DRIFT_BITS + self.frequency_bits, signed=True)


@dataclass(frozen=True, kw_only=True)
class GainTail:
    """What the tail registers, after a decision, add to the total that the gain loop expects.

    Parameters:
        weights, shift: Each register adds its value times its weight, shifted to the right.
        most: No less than they can add, so that the total's word has room for it.
    """

    weights: Row
    shift: int
    most: int

    def __post_init__(self) -> None:
        store(self, "weights", 1, 0, TAIL_WEIGHT.highest)
        store(self, "shift", 0, 0, MAX_TAIL_SHIFT)
        store(self, "most", 0, 0, _MAX_TOTAL)

    def added(self, values: Sequence[int]) -> int:
        return sum(value * weight >> self.shift for value, weight in zip(values, self.weights, strict=True))


@dataclass(frozen=True, kw_only=True)
class GainConstants:
    """For the gain loop. A total is the sum of one type's scaled counts since its last decision.

    Parameters:
        mean: The mean total, at which the blind gears aim.
        expected: `[history]`, the total at which the other gears aim.
        tolerances: `[history]`. A total that is further than this from the expected one is a miss.
        learns: `[history]`, 1 or 0: whether those gears move the gain.
        shifts: `[gear]`. The gain register falls by the total's error times `2 ** (octave - shift)`.
        tail: What tail registers add to `expected`.
    """

    mean: int
    expected: Row
    tolerances: Row
    learns: Row
    shifts: Row
    tail: GainTail | None = None

    def __post_init__(self) -> None:
        store(self, "mean", 0, 1, _MAX_TOTAL)
        store(self, "expected", 1, 0, _MAX_TOTAL)
        store(self, "tolerances", 1, 0, _MAX_TOTAL)
        store(self, "learns", 1, 0, 1)
        store(self, "shifts", 1, *SHIFT_LIMITS)
        require_length("shifts", self.shifts, GEARS, "gear")
        require_length("tolerances", self.tolerances, len(self.expected), "expected total")
        require_length("learns", self.learns, len(self.expected), "expected total")

    @property
    def total(self) -> Word:
        """The word of a total, which saturates. A full one is a miss after any history."""
        highest = max(map(sum, zip(self.expected, self.tolerances, strict=True)))
        highest += self.tail.most if self.tail else 0
        return Word.holding(0, max(highest, self.mean) + 1, signed=False)


@dataclass(frozen=True, kw_only=True)
class LockConstants:
    """For the block that judges both loops, and sets their gear.

    Parameters:
        block_bits: It judges `2 ** block_bits` symbols at a time. A quarter of them as misses make it bad.
        floor: A slot with more molecules than this, of all types and unscaled, is heard.
        quiet_symbol: The symbol that silence decodes as.
    """

    block_bits: int
    floor: int
    quiet_symbol: int = 0

    def __post_init__(self) -> None:
        store(self, "block_bits", 0, 2, MAX_BLOCK_BITS)
        store(self, "floor", 0, 0, _MAX_TOTAL)
        store(self, "quiet_symbol", 0, 0, 7)


@checked
@dataclass(frozen=True, kw_only=True)
class Loops:
    """The constants of a receiver's tracking loops. `Design.table.loops` has them for a `[tracking]` section.

    Parameters:
        timing, gain: The constants of each loop, or `None` if the receiver does not have it.
        lock: Those of the block that judges them.
        history_bits: The loops remember this many bits of each type's decided symbols, the newest lowest.

    >>> from nanorx.receiver import load_design
    >>> loops = load_design("examples/tracking.toml").table.loops
    >>> loops.timing.ticks, len(loops.gain.expected) == 2**loops.history_bits
    (64, True)
    """

    lock: LockConstants
    timing: TimingConstants | None = None
    gain: GainConstants | None = None
    history_bits: int = 0

    def __post_init__(self) -> None:
        store(self, "history_bits", 0, 0, MAX_HISTORY_BITS)
        if self.timing is None and self.gain is None:
            raise InputError("the loops have neither timing nor gain; give one, or leave them out")
        if self.gain:
            require_length("expected", self.gain.expected, 1 << self.history_bits, "history")
        if self.timing and self.timing.views > 1 << self.history_bits:
            raise InputError(f"{self.timing.views} views need a longer history; raise history_bits")

    @property
    def names(self) -> list[str]:
        """Those of the loops that there are."""
        return [name for name in ("timing", "gain") if getattr(self, name)]

    def ticks(self, sizes: Architecture) -> int:
        """The counts that the receiver takes in a nominal slot: its reads, without the timing loop."""
        return self.timing.ticks if self.timing else sizes.reads

    def slot_sum(self, sizes: Architecture) -> Word:
        """The narrowest word in which neither of the timing loop's sums over a slot can overflow."""
        assert self.timing
        rows = np.abs(self.timing.error_rows + self.timing.lock_rows)
        heaviest = rows.reshape(len(rows), sizes.types * sizes.reads, -1).max(axis=2)
        most = int(heaviest.sum(axis=1).max()) * sizes.count.highest
        return Word.holding(-most, most, signed=True)

    def block_sum(self, sizes: Architecture) -> Word:
        """The same for the lock sum over a block."""
        return Word(self.slot_sum(sizes).bits + self.lock.block_bits, signed=True)

    def require_fit(self, sizes: Architecture) -> None:
        if sizes.counter_overflow == "wrap":
            raise InputError('the loops cannot tell a wrapped count; set counter_overflow = "saturate"')
        if self.lock.quiet_symbol >= sizes.levels:
            raise InputError(f"quiet_symbol is {self.lock.quiet_symbol}; give 0 to {sizes.levels - 1}")
        if self.timing is None:
            return
        if len(self.timing.error_rows[0]) != sizes.types or self.timing.segments % sizes.reads:
            raise InputError(
                f"the timing loop needs {sizes.types} error_rows a view, each with a multiple of "
                f"{sizes.reads} weights; change them, or reads and modulation"
            )
        if self.timing.lock_threshold > self.block_sum(sizes).highest:
            raise InputError("no block can reach lock_threshold; lower it, or raise counter_bits")
