"""Choosing the loops' integer constants."""

import math
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.loop_design import WEAKEST_GAIN, Profile, Totals, segments_in_slot

from ..table.architecture import LIMITS, Architecture
from ..table.loops import (
    MAX_BLOCK_BITS,
    MAX_TICK_BITS,
    NOMINAL_STEP,
    ROW_WEIGHT,
    SHIFT_LIMITS,
    UNIT_GAIN,
    UNIT_OCTAVE,
    GainConstants,
    LockConstants,
    Loops,
    Row,
    Rows,
    TimingConstants,
)
from ..table.tail import Tail
from .tail import share_totals

LEAST_TICKS = 64
LEAST_BLOCK_BITS = 4
# The share of an error that each gear corrects in one slot, for the shortest block.
TIMING_RATES = np.array([1 / 2, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32])
GAIN_RATES = np.array([1 / 8, 1 / 16, 1 / 16, 1 / 32, 1 / 64, 1 / 128])
LOCK_SHARE = 1 / 8  # of the lock sum on time: the threshold
LOCK_MARGIN = 2.0  # standard deviations by which the weakest signal's lock sum clears it
_MOST_JITTER = 0.04  # in slots


@dataclass(frozen=True)
class Choices:
    """What a user may set in place of the derived value. The rates are those of the last gear."""

    ticks: int | None = None
    block_symbols: int | None = None
    timing_rate: float | None = None
    gain_rate: float | None = None


def derive_loops(
    link: Link, sizes: Architecture, timing: bool, gain: bool, choices: Choices, tail: Tail | None = None
) -> Loops:
    """The loops for a link. They depend on the table's sizes and tail registers, and not on its words."""
    totals = Totals.of(link)
    _require_headroom(link, sizes)
    rows = _TimingRows.of(link) if timing else None
    needs = [LEAST_BLOCK_BITS, rows.block_bits if rows else 0, blind_bits(sizes) if gain else 0]
    block_bits = choices.block_symbols.bit_length() - 1 if choices.block_symbols else max(needs)
    background = link.noise_rate * link.slot_s * link.types
    return Loops(
        lock=LockConstants(
            block_bits=block_bits,
            floor=floor_for(totals, background),
            quiet_symbol=int(np.argmin(link.levels)),
        ),
        timing=_timing(link, rows, totals, block_bits, choices) if rows else None,
        gain=gain_constants(totals, sizes, choices, tail) if gain else None,
        history_bits=totals.history_bits if gain else 0,
    )


def shifts_for(rates: Floats, full_step: float, last_rate: float | None = None) -> Row:
    """The shifts by which an error of 1 moves a register by about `rates * full_step`.

    Within an octave of the gain, a step is from one to half of that at the octave's start.
    """
    if last_rate is not None:
        rates = np.r_[np.maximum(rates[:-1], last_rate), last_rate]
    shifts = np.round(UNIT_OCTAVE - np.log2(rates * full_step) - 0.25)
    return tuple(int(shift) for shift in shifts.clip(*SHIFT_LIMITS))


def whole_row(row: Floats, largest: float) -> Integers:
    """`row` scaled to a largest weight of `largest`, and rounded so that its sum stays 0."""
    exact = row * largest / np.abs(row).max()
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: round(exact.sum()) - whole.sum()]] += 1
    return whole


@dataclass(frozen=True, eq=False)
class _TimingRows:
    profile: Profile
    error: Integers
    lock: Integers
    block_bits: int

    @classmethod
    def of(cls, link: Link) -> "_TimingRows":
        profile = Profile.of(link)
        try:
            if np.ptp(profile.signal[0]) <= 1e-4 * profile.poisson.mean():
                raise InputError("the mean count is flat over a slot")
            error = _best_error_row(profile)
            lock = whole_row(profile.lock_row(), ROW_WEIGHT.highest)
            return cls(profile, error, lock, _timing_block_bits(profile, error, lock))
        except InputError as cause:
            raise InputError(
                f"tracking.timing cannot find this link's slots, since {cause}; use longer slots, more "
                "molecules or taps with more reads, or fit the loop to a recording"
            ) from None


def _best_error_row(profile: Profile) -> Integers:
    """Of the roundings, one that rests near offset 0, and whose slope suits a shift."""

    def cost(row: Integers) -> tuple[int, float]:
        slope = max(float(row @ profile.derivative), 1e-100)
        offset = row @ profile.signal[0] / slope
        off_a_shift = (math.log2(slope) + 0.25) % 1 - 0.5
        return profile.resting_points(row.astype(float)), (offset / 0.01) ** 2 + (0.5 - abs(off_a_shift)) ** 2

    exact = profile.error_row()
    sizes = np.linspace(ROW_WEIGHT.highest / 2, ROW_WEIGHT.highest, 61)
    return min((whole_row(exact, size) for size in sizes), key=cost)


def _timing_block_bits(profile: Profile, error: Integers, lock: Integers) -> int:
    """A noisier link needs a longer block to judge, and a slower loop."""
    margin = (1 - LOCK_SHARE / WEAKEST_GAIN) * (lock @ profile.signal[0])
    to_judge = (LOCK_MARGIN * profile.noise(lock.astype(float), gain=WEAKEST_GAIN) / margin) ** 2
    # The last gear passes 1 / (2 * block) of the noise's variance.
    to_settle = (profile.timing_noise(error.astype(float)) / _MOST_JITTER) ** 2 / 2
    bits = max(math.ceil(math.log2(max(to_judge, to_settle))), LEAST_BLOCK_BITS)
    if bits > MAX_BLOCK_BITS:
        raise InputError("the mean count rises and falls too little for its noise")
    return bits


def _timing(
    link: Link, rows: _TimingRows, totals: Totals, block_bits: int, choices: Choices
) -> TimingConstants:
    rates = TIMING_RATES / 2 ** (rows.block_bits - LEAST_BLOCK_BITS)
    slope = float(rows.error @ rows.profile.derivative)
    return TimingConstants(
        tick_bits=tick_bits_for(link.reads, float(totals.expected.max()), choices.ticks),
        error_rows=_one_view(rows.error, link.types),
        lock_rows=_one_view(rows.lock, link.types),
        lock_threshold=math.ceil(LOCK_SHARE * 2**block_bits * (rows.lock @ rows.profile.signal[0])),
        shifts=shifts_for(rates, NOMINAL_STEP / slope, choices.timing_rate),
        frequency_bits=rows.block_bits + 1,
    )


def _one_view(row: Integers, types: int) -> Rows:
    return (tuple(tuple(part) for part in row.reshape(types, -1)),)


def tick_bits_for(reads: int, strongest_total: float, ticks: int | None = None) -> int:
    """A tick more or less in a slot should change its total by under a quarter of its Poisson spread."""
    segments = segments_in_slot(reads)
    allowed = [segments << bits for bits in range(2, MAX_TICK_BITS + 1)]
    if ticks is None:
        wanted = max(LEAST_TICKS, 4 * math.sqrt(strongest_total))
        ticks = next((each for each in allowed if each >= wanted), allowed[-1])
    if ticks not in allowed:
        raise InputError(f"tracking.ticks is {ticks}; with {reads} reads give one of {allowed}")
    return (ticks // segments).bit_length() - 1


def blind_bits(sizes: Architecture) -> int:
    """More levels need a better gain before their decisions can be trusted, and so longer blind gears."""
    return LEAST_BLOCK_BITS + sizes.bits_per_symbol - 1


def gain_constants(
    totals: Totals, sizes: Architecture, choices: Choices, tail: Tail | None, widest: float = 1.0
) -> GainConstants:
    """No gear's rate is over `widest`."""
    totals, tail_part, from_tail = share_totals(totals, tail) if tail else (totals, None, 0.0)
    rates = GAIN_RATES.copy()
    rates[:2] /= 2 ** (blind_bits(sizes) - LEAST_BLOCK_BITS)

    # Wide enough for the weakest signal. Where levels lie close, a wrong gain must still show as misses.
    spread = np.sqrt(totals.expected + totals.unknown)
    weakest_spread = np.sqrt(totals.expected / WEAKEST_GAIN + totals.unknown)
    tolerances = 2 * weakest_spread + 0.05 * totals.expected
    if sizes.levels > 2:
        tolerances = np.maximum(np.minimum(tolerances, 0.3 * totals.gap), 1.75 * spread)
    # In a run of equal symbols the total creeps from the expected one to the endless one.
    creep = np.where(totals.runs, totals.endless - totals.expected, 0) / 2
    # Rounding the running sum keeps the mean, which is what the loop follows.
    expected = np.diff(np.round(np.r_[0, np.cumsum((totals.expected + creep - from_tail).clip(min=0))]))
    return GainConstants(
        mean=max(round(totals.mean), 1),
        expected=tuple(expected.astype(int)),
        tolerances=tuple(np.ceil(tolerances + np.abs(creep)).astype(int)),
        learns=tuple((~totals.runs).astype(int)),
        shifts=shifts_for(np.minimum(rates, widest), UNIT_GAIN / totals.mean, choices.gain_rate),
        tail=tail_part,
    )


def floor_for(totals: Totals, background: float) -> int:
    """Above a long run of the lowest level, and below the weakest signal's strong slots."""
    strong = background + WEAKEST_GAIN * (float(totals.expected.max()) - background)
    quiet = float(totals.endless.min())
    return int(min(max(quiet + 4 * math.sqrt(quiet), (quiet + strong) / 2), strong))


def _require_headroom(link: Link, sizes: Architecture) -> None:
    """The loops learn nothing from a slot with a full counter, so the link's own slots must not fill it."""
    if _strongest_read(link) >= sizes.count.highest:
        raise InputError(
            f"a read brings {_strongest_read(link):.0f} molecules, which fills the counter, and the loops "
            f"cannot follow a full counter; {counter_cure(link)}"
        )


def counter_cure(link: Link) -> str:
    """The keys that give the counter room for twice the strongest read."""
    bits = int(2 * _strongest_read(link)).bit_length()
    widest = LIMITS["counter_bits"][1]
    if bits <= widest:
        return f"set receiver.counter_bits = {bits}"
    keys = "link.levels and channel.noise_rate" if link.noise >= 2 ** (widest - 3) else "link.levels"
    factor = 10 ** math.ceil(math.log10(2 ** (bits - widest)))
    return f"divide {keys} by {factor:,}, and set receiver.counter_bits = {widest}, which is the most"


def _strongest_read(link: Link) -> float:
    return float(np.max(link.noise + max(link.levels) * link.taps(1)[0] + link.mean_level * link.tail(1)))
