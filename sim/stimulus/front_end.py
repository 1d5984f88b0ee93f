"""The directed cases of the front end. Their `arrivals` are raw samples or counts."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from nanorx.receiver import Table
from nanorx.receiver.blocks.wake import Mode
from nanorx.receiver.table.correlate import SCORE
from nanorx.receiver.table.front_end import FRACTION_BITS
from nanorx.support.progress import working

from ..run import Run
from .budget import SpentError
from .packet_sequencer import PacketSequencer
from .scores import step_ends
from .sequencer import ABOVE, ON

FULL_TICKS = 60_000

_FEW_SYMBOLS = 4
_SYMBOLS_A_THRESHOLD = 8
_PAST_THE_WORD = 3
_TRIES_A_CRC = 3
_LEAST_FOLLOWING = 64  # ticks, in which an error in a sum can grow
_PATIENCE_BITS = 17  # a fraction may miss its aim by more as the wait grows, which so ends in some 500 ticks


@working("Finding cases for the front end")
def directed_packet_runs(
    table: Table, rng: np.random.Generator, ticks: int = FULL_TICKS, most: int | None = None
) -> list[Run]:
    """Each mode, tie, time and limit of the front end, and the table, in at most `ticks`.

    No count is over `most`. `front_end_coverage` says what they reach.
    """
    assert table.front_end
    sequencer = PacketSequencer(table, rng, ticks, most)
    left = ticks
    for sequence, share in _WAKE_SEQUENCES if table.front_end.wake else _SENSOR_SEQUENCES:
        sequencer.left = allowed = int(left * share)
        with suppress(SpentError):
            sequence(sequencer)
        left -= allowed - sequencer.left
    runs = sequencer.finish()
    full = table.architecture.count.highest
    if not table.front_end.sensor and not most:  # a count past the word must saturate
        for run in runs:
            run.arrivals[run.arrivals == full] += _PAST_THE_WORD
    return runs


def made_up_packets(table: Table, symbols: int, rng: np.random.Generator, ticks: int) -> list[Run]:
    assert table.front_end
    wake = table.front_end.wake
    sequencer = PacketSequencer(table, rng, ticks)
    sequencer.reset("made-up packets" if wake else "random traffic", 0.1)
    with suppress(SpentError):
        for _ in range(0, symbols, wake.packet_symbols if wake else symbols):
            _packet(sequencer, sequencer.left if wake else symbols + table.architecture.delay)
            if wake:
                sequencer.settle()
                sequencer.calm(int(rng.integers(wake.rest + sequencer.model.ticks)))
    return [replace(run, traffic=True) for run in sequencer.finish()]


def _packet(sequencer: PacketSequencer, symbols: int = _FEW_SYMBOLS) -> None:
    sequencer.start_packet()
    sequencer.send_preamble()
    sequencer.send_reads((symbols + sequencer.sizes.delay) * sequencer.sizes.reads)


def _ties(sequencer: PacketSequencer) -> None:
    """An error in the slack or the recent level also shows at the ties with the margin, as a wake."""
    assert sequencer.front_end.wake
    for share in (0.0, 0.1, 0.6):
        sequencer.reset("the ties of drift and threshold", share)
        sequencer.settle()
        for target in (0, 1, sequencer.front_end.wake.margin):
            sequencer.rise_to(target)
            sequencer.hold(sequencer.lowest if target > 1 else sequencer.idle)
            sequencer.calm(3)
        sequencer.wake_up()
        sequencer.hold(sequencer.idle, 2)


def _powers_of_the_rise(sequencer: PacketSequencer) -> None:
    """A rise with one bit set must hold the levels still, or wake if that bit is above the margin."""
    wake = sequencer.front_end.wake
    assert wake
    steepest = (sequencer.highest - sequencer.lowest) << FRACTION_BITS
    for bit in range(1, max(wake.margin, steepest).bit_length()):
        sequencer.reset("a CUSUM with one bit set", 0.01)
        sequencer.settle()
        if 1 << bit <= wake.margin:
            sequencer.rise_to(1 << bit)
        else:
            sequencer.jump_past(1 << bit)
        sequencer.hold(sequencer.idle, 2)


def _idle_fractions(sequencer: PacketSequencer) -> None:
    """Packets that start as the idle level is about to step, so that its sum's low bits reach a port."""
    wake = sequencer.model.wake
    assert wake
    whole = 1 << wake.constants.idle_bits
    for share, (fraction, side) in itertools.product((0.01, 0.04), ((0, ON), (whole - 1, ABOVE))):
        sequencer.reset("an idle level on the edge of a step", share)
        sequencer.settle()
        sequencer.calm(_LEAST_FOLLOWING)
        for waited in itertools.count():
            if abs(wake.idle_sums[-1] % whole - fraction) <= (waited * whole) >> _PATIENCE_BITS:
                break
            sequencer.calm(1)
        sequencer.start()
        sequencer.send_symbols(2 * _FEW_SYMBOLS, side)


def _sensor_limits(sequencer: PacketSequencer) -> None:
    """A decision on each side of a threshold follows each limit, and shows a molecule more or less."""
    debt, full = sequencer.front_end.debt, sequencer.sizes.count.highest
    deficits, surpluses = (-1, -debt, -debt - 1, -full * full), (full - 1, full, full + 1, full * full)
    for share, limits in ((0.3, deficits), (0.0, surpluses)):
        sequencer.reset("residue and saturation", share)
        _packet(sequencer, 1)
        for molecules, side in itertools.product(limits, (ON, ABOVE)):
            sequencer.start()
            _slot_of(sequencer, molecules)
            sequencer.replan()
            sequencer.send_reads(sequencer.sizes.window, side)


def _slot_of(sequencer: PacketSequencer, molecules: int) -> None:
    """A deficit lasts to the slot's end, and so does more than a counter holds. Others take one tick."""
    slot, _ = sequencer.model.bare.position
    while sequencer.mode is Mode.RECEIVING and sequencer.model.bare.position[0] == slot:
        sequencer.play(
            [sequencer.height_for(molecules, molecule) for molecule in range(sequencer.sizes.types)]
        )
        if 0 < molecules <= sequencer.sizes.count.highest + 1:
            molecules = 0


def _input_limits(sequencer: PacketSequencer) -> None:
    """The largest levels and excesses of either sign."""
    assert sequencer.front_end.wake
    for first, second in ((sequencer.lowest, sequencer.highest), (sequencer.highest, sequencer.lowest)):
        sequencer.reset("the input's limits", 0.1)
        sequencer.hold(first, (1 << sequencer.front_end.wake.level_bits) + 2)
        sequencer.hold(second, 3)
        sequencer.align()
        for height in (second, first):
            sequencer.hold(height, sequencer.model.ticks * (1 + sequencer.sizes.delay) + 1)


def _every_mode(sequencer: PacketSequencer) -> None:
    """`align` in each mode, and a reset in the middle of a rise. Other runs end in the other modes."""
    wake = sequencer.front_end.wake
    assert wake
    sequencer.reset("a reset during a rise", 0.1)
    sequencer.settle()
    sequencer.rise_to(wake.margin // 2)
    sequencer.reset("alignment in each mode", 0.1)
    sequencer.align()
    sequencer.hold(sequencer.idle)
    sequencer.align()
    sequencer.settle()
    sequencer.rise_to(wake.margin // 2)
    sequencer.align()
    _packet(sequencer)
    sequencer.align()
    sequencer.end_packet()
    sequencer.wake_up()
    sequencer.hold(sequencer.idle, wake.wait // 2)
    sequencer.align()
    sequencer.end_packet()
    sequencer.hold(sequencer.idle, wake.pause // 2 + 1)
    sequencer.align()
    _packet(sequencer)


def steady_packet(table: Table, rng: np.random.Generator, ticks: int) -> list[Run]:
    """To the end of the rest after it. Its inputs seldom change, so that a self-test has room for it."""
    sequencer = PacketSequencer(table, rng, ticks)
    wake, sizes = sequencer.front_end.wake, sequencer.sizes
    assert wake

    def hold(height: int, ticks: int) -> None:
        for _ in range(ticks):
            sequencer.play([height] * sizes.types)

    sequencer.reset("a whole packet of steady inputs", 0.1)
    with suppress(SpentError):
        hold(sequencer.idle, (1 << wake.level_bits) + 1)
        sequencer.wake_up(at_once=True)
        while sequencer.mode is Mode.WAITING:
            hold(sequencer.idle, 1)
        if sequencer.model.correlate:  # no steady input passes its threshold
            sequencer.reach_decoder()
        sequencer.send_preamble()
        full = max(sizes.count.highest // sequencer.ticks_in_read, 1)
        while sequencer.is_receiving:
            hold(sequencer.height_for(int(full * rng.random() ** 3 + 0.5)), table.ticks)
        hold(sequencer.idle, wake.pause + (1 << wake.level_bits))
        hold(sequencer.lowest, wake.rest + table.ticks)
    return sequencer.finish()


def _scores(sequencer: PacketSequencer) -> None:
    """The correlate block's ties and limits, and peaks on each side of both ends of its window."""
    correlate, wake = sequencer.model.correlate, sequencer.model.wake
    if not (correlate and wake):
        return
    constants = correlate.constants
    peak = constants.threshold + 1

    def wake_up(label: str, left: int = constants.window) -> None:
        sequencer.reset(label, 0.02)
        sequencer.wake_for_score(left)

    def score(target: int, ticks: range) -> None:
        if ticks:
            sequencer.score(target, ticks[0])

    def finish() -> None:
        while wake.mode is Mode.WAITING:
            sequencer.hold(sequencer.idle)
        sequencer.hold(sequencer.idle, 2)

    for target in (constants.threshold, peak, SCORE.highest, SCORE.highest + 1):
        wake_up("the ties and limits of a score")
        score(target, sequencer.scoring_ticks())
        finish()
    sequencer.reset("a wake before the record is full", 0.02)
    sequencer.wake_up(at_once=True)
    score(peak, sequencer.scoring_ticks())
    finish()
    for more, place in ((0, 0), (1, -1)):
        wake_up("a tie with the best score")
        score(peak, sequencer.scoring_ticks())
        score(correlate.best + more, sequencer.scoring_ticks()[place:])
        score(correlate.best + more, sequencer.scoring_ticks()[-1:])
        finish()
    for left in (constants.window + 1, constants.window, 1, 0):
        wake_up("a peak at an end of the window", left)
        score(peak, step_ends(correlate, 1, wake.timer - left)[-1:])
        finish()
    _packet(sequencer)


def _wrong_preambles(sequencer: PacketSequencer) -> None:
    assert sequencer.front_end.wake
    sequencer.reset("wrong preambles", 0.1)
    for place in range(len(sequencer.front_end.wake.preamble)):
        sequencer.start_packet()
        sequencer.send_preamble(wrong_at=place)
        sequencer.send_ticks(sequencer.left)
        sequencer.hold(sequencer.idle)


def _crcs(sequencer: PacketSequencer, near_misses: bool = False) -> None:
    """A right packet, or those that leave one wrong bit in the register, which a partial test would pass."""
    if sequencer.model.crc is None:
        return
    crc = sequencer.model.crc.constants
    masks = [0]
    if near_misses:
        masks = (1 << sequencer.rng.permutation(crc.bits)).tolist()
        for _ in range(crc.bits):  # run the register backwards, to the wrong bits that leave each
            masks = [(mask ^ (mask & 1) * (1 << crc.bits | crc.polynomial)) >> 1 for mask in masks]
    sequencer.reset("nearly right CRCs" if near_misses else "a right CRC", 0.1)
    for mask in masks:
        for _ in range(_TRIES_A_CRC):
            sequencer.reach_decoder()
            sequencer.send_packet(mask)
            if (sequencer.model.crc.remainder ^ crc.residue).bit_count() == near_misses:
                break
    sequencer.hold(sequencer.idle, 2)


def _rests(sequencer: PacketSequencer) -> None:
    """The input falls after each packet, so each tick that the idle level follows changes the next."""
    wake = sequencer.front_end.wake
    assert wake
    sequencer.reset("a whole packet, a close one, and a rest", 0.3)
    _packet(sequencer, sequencer.left)
    sequencer.wake_up(at_once=True)
    sequencer.end_packet()
    sequencer.idle = (sequencer.idle + sequencer.lowest) // 2
    sequencer.settle()
    sequencer.calm(wake.rest + min(1 << wake.idle_bits, sequencer.model.ticks))
    _packet(sequencer, 4 * _FEW_SYMBOLS)


def _table(sequencer: PacketSequencer) -> None:
    sizes = sequencer.sizes
    symbols = _SYMBOLS_A_THRESHOLD * sizes.states * sizes.zones * sizes.types * (1 + sizes.delay)
    wake = sequencer.front_end.wake
    sequencer.reset("the table walk", 0.0)
    for _ in range(0, symbols, wake.packet_symbols if wake else symbols):
        _packet(sequencer, wake.packet_symbols if wake else symbols)


# Each sequence may take this share of what the sequences before it have left. Each run's end is a reset.
_Sequences = tuple[tuple[Callable[[PacketSequencer], None], float], ...]
_WAKE_SEQUENCES: _Sequences = (
    (_ties, 0.2),
    (_input_limits, 0.2),
    (_scores, 0.5),
    (_crcs, 0.6),
    (_rests, 0.7),
    (_sensor_limits, 0.3),
    (_every_mode, 0.6),
    (_idle_fractions, 0.3),
    (_powers_of_the_rise, 0.2),
    (_wrong_preambles, 0.7),
    (partial(_crcs, near_misses=True), 0.5),
    (_table, 1.0),
)
_SENSOR_SEQUENCES: _Sequences = ((_sensor_limits, 0.3), (_table, 1.0))
