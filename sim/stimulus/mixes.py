"""Random mixes of inputs, `align`, resets, stalls and overrun, for every receiver, in Verilog and in C.

Each mix is a short run with its own rates, some of them zero and some extreme. It opens with close
decisions, and so does what follows each `align`, so that whatever those left behind changes a decision.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from nanorx.receiver import Table
from nanorx.receiver.stream import NOTHING, Beat

from ..run import Pace, Run
from .budget import SpentError
from .packet_sequencer import PacketSequencer, sequencer_for
from .protocol import Cycles
from .sequencer import ABOVE, EITHER, HIGHEST, ON

MIXED_SLOTS = 700
MOST_MIXED_TICKS = 16_000
_FEWEST_MIXES = 16
_RATES = (0, 0, 0.1, 0.5, 1)
_FULL_SLOT_ENDS = 0.25  # of the mixes
_PACES = (Pace.STEADY, Pace.STEADY, Pace.THROTTLED, Pace.CONGESTED, Pace.READY_AFTER_VALID)
_PACKET_ENDS = (5, 11)  # these mixes first go to the end of a packet, which chance would not reach
_MOST_TICKS_TO_A_PACKETS_END = 8000
_ALIGNING = 3  # the mix that has `align` after each decision
_MOST_ALIGNING_TICKS = 2000
_NO_LIMIT = 10_000_000


@dataclass(frozen=True)
class Inputs:
    """What a design bears. A decision's `job` lasts so many cycles, and a tick is lost in the `deaf` ones."""

    aligns: bool = True
    overruns: bool = False
    job: Cycles = Cycles()  # noqa: RUF009 (it is a tuple)
    deaf: Cycles = Cycles()  # noqa: RUF009
    scoring: int = 0  # the cycles of the correlate block's job


def mixes(
    table: Table, rng: np.random.Generator, inputs: Inputs, most: int | None = None, slots: int = MIXED_SLOTS
) -> list[Run]:
    """About so many `slots` in all, or fewer if they are long. No tick has over `most` arrivals."""
    mixer = _Mixer(table, rng, inputs, most)
    runs: list[Run] = []
    ticks = min(slots * table.ticks, MOST_MIXED_TICKS * slots // MIXED_SLOTS)
    for number in count():
        with suppress(SpentError):  # no inputs were found for a preamble
            runs.append(mixer.mix(number))
        if number in _PACKET_ENDS and table.front_end:
            continue
        ticks -= len(runs[-1].arrivals) if runs else table.ticks
        if ticks <= 0 and number >= _FEWEST_MIXES:
            break
    return [*runs[:-1], replace(runs[-1], cut_after=None)] if runs else []


class _Mixer:
    def __init__(self, table: Table, rng: np.random.Generator, inputs: Inputs, most: int | None) -> None:
        self._table = table
        self._sizes = table.architecture
        self._rng = rng
        self._inputs = inputs
        self._sequencer = sequencer_for(table, rng, _NO_LIMIT, most)
        # A job's cycles take turns, so that each is met however few the mixes are.
        self._delays = count()
        self._gaps = count()
        self._scores = count()

    def mix(self, number: int) -> Run:
        rng, sequencer, sizes = self._rng, self._sequencer, self._sizes
        sequencer.reset(f"random mix {number}")
        wake = sequencer.model.wake
        if wake and number in _PACKET_ENDS:
            return self._from_a_packets_end(wake.constants.packet_symbols)
        if sequencer.model.correlate and number % 4 == 1:
            return self._from_a_score()
        if number == _ALIGNING and self._inputs.aligns and self._inputs.job.after_decision > 1:
            return self._aligning_after_each_decision()
        if number % 4 == 0:
            sequencer.start()
        elif number % 8 != 7:
            sequencer.reach_decoder()
        if self._inputs.overruns and number % 8 == 4:
            return self._stalled_into_overrun()
        ticks = int(rng.integers(1, (4 * sizes.types + 2 * sizes.delay + 1) * self._table.ticks))
        beat = self._play(ticks, self._align_rate())
        if rng.random() < 0.6:
            while sequencer.is_receiving and not beat.decision:
                beat = sequencer.send_tick(HIGHEST)
        run = replace(sequencer.take(), mixed=True, pace=_PACES[rng.integers(len(_PACES))])
        return self._ended(run, beat)

    def _align_rate(self) -> float:
        """For each tick: never, seldom, in many slots, or in a burst."""
        slot = self._table.ticks * self._sizes.types
        return float(self._rng.choice([0, 0.25 / slot, 0.5 / slot, 1 / slot, 0.5])) * self._inputs.aligns

    def _play(self, ticks: int, align_rate: float) -> Beat:
        """Each read is close, or by this mix's rates empty, full, too full, small, or just short of close."""
        rng, sequencer, sizes = self._rng, self._sequencer, self._sizes
        full = sequencer.most_in_read
        changes = (
            lambda _: 0,
            lambda _: full,
            lambda _: full + 1,
            lambda _: int(rng.integers(min(full, 8) + 1)),
        )
        rates = rng.choice(_RATES, len(changes)) * [1, 0.2, 0.2, 1]
        # A full read decides its own symbol. Only as a slot's last can it show what it does to the next.
        last_change = None
        if rng.random() < _FULL_SLOT_ENDS:
            last_change = changes[rng.choice([1, 2, 2])]
            ticks += (2 + sizes.delay) * self._table.ticks
        shortfall = int(rng.choice([0, 0, 1]))
        sides = (ON, ABOVE, EITHER)[rng.integers(3)]
        close_reads = sizes.window if rng.random() < 0.75 and not last_change else 0
        beat = NOTHING
        for _ in range(ticks):
            if rng.random() < align_rate:
                sequencer.align()
                close_reads = sizes.window if rng.random() < 0.75 else 0
            if not sequencer.is_receiving:
                beat = sequencer.send_idle(loudness=float(rates[1]))
                continue
            change = None
            if sequencer.starts_a_read and close_reads:
                close_reads -= 1
                if shortfall and sequencer.model.bare.position == (0, 0):
                    change = _one_less
            elif sequencer.starts_a_read and last_change:
                if sequencer.model.bare.position[1] == sizes.reads - 1:
                    change = last_change
                    close_reads = sizes.window
            elif sequencer.starts_a_read:
                drawn = np.flatnonzero(rng.random(len(rates)) < rates)
                change = changes[rng.choice(drawn)] if len(drawn) else None
            beat = sequencer.send_tick(sides, change)
        return beat

    def _ended(self, run: Run, beat: Beat) -> Run:
        """By a tick that comes too soon, by a reset that cuts in, or in peace."""
        rng, inputs = self._rng, self._inputs
        kind = beat.ends_read + (beat.decision is not None)
        ending = rng.random()
        if ending < 0.3 and inputs.overruns and inputs.deaf[kind]:
            # From the last cycle back, since a flag that misses that one is the likelier fault.
            turn = next(self._gaps) if beat.decision else int(rng.integers(2))
            gap = inputs.deaf[kind] - turn % inputs.deaf[kind]
            return replace(self._with_lost_ticks(run), lost_after=gap, pace=Pace.STEADY)
        if ending < 0.4 and beat.valid:
            return replace(run, cut_after=int(rng.integers(4)), pace=Pace.ABANDONED)
        if ending < 0.85:
            turn = next(self._delays) if beat.decision else int(rng.integers(inputs.job[kind] + 2))
            return replace(run, cut_after=turn % (inputs.job[kind] + 2))
        return run

    def _aligning_after_each_decision(self) -> Run:
        """Twice for each cycle of the job, in one run: a small loss to a loop needs time to reach a port."""
        sequencer = self._sequencer
        affordable = _MOST_ALIGNING_TICKS // (self._table.ticks * (1 + self._sizes.delay))
        for _ in range(min(2 * (self._inputs.job.after_decision + 2), affordable)):
            sequencer.reach_decoder()
            sequencer.send_reads(self._sizes.window)
            sequencer.align()
        sequencer.start()
        sequencer.send_symbols(affordable // 2)
        return replace(sequencer.take(), mixed=True)

    def _from_a_packets_end(self, symbols: int) -> Run:
        sequencer = self._sequencer
        sequencer.start()
        sequencer.send_symbols(max(min(symbols, _MOST_TICKS_TO_A_PACKETS_END // self._table.ticks), 1))
        self._play(3 * self._table.ticks, self._inputs.aligns * 2 / self._table.ticks)
        return replace(sequencer.take(), mixed=True, pace=Pace.CONGESTED)

    def _from_a_score(self) -> Run:
        """A tick, a reset and `align` take turns to come while the correlate block works on a peak."""
        sequencer, inputs = self._sequencer, self._inputs
        correlate = sequencer.model.correlate
        assert correlate and isinstance(sequencer, PacketSequencer)
        sequencer.wake_for_score(correlate.constants.window)
        sequencer.pass_threshold()
        turn, ending = divmod(next(self._scores), 3)
        if ending == 2 and inputs.aligns:
            sequencer.align()
            self._play(2 * self._table.ticks, 0)
        run = replace(sequencer.take(), mixed=True)
        if ending == 2 or not (inputs.scoring and correlate.scored):
            return run
        cycle = inputs.scoring - 1 - turn % (inputs.scoring - 1)  # from the last one back
        if ending == 0 and inputs.overruns and any(inputs.deaf):
            return replace(self._with_lost_ticks(run), lost_after=cycle)
        return replace(run, cut_after=cycle)

    def _stalled_into_overrun(self) -> Run:
        """The second symbol waits. It is a close one, so it changes if a later read gets into it."""
        sequencer, sizes = self._sequencer, self._sizes
        side = (ON, ABOVE)[self._rng.integers(2)]
        sequencer.send_reads(sizes.reads, side)
        sequencer.replan()
        sequencer.send_symbols(2 - sequencer.symbols_written, side)
        run = self._with_lost_ticks(replace(sequencer.take(), mixed=True))
        assert run.lost_from
        # The model never gets the lost ticks, so they must not overflow a counter.
        changed = np.abs(run.arrivals[run.lost_from - 1] + self._rng.choice([-1, 1]))
        run.arrivals[run.lost_from] = changed.clip(max=sizes.count.highest - 1)
        return run

    def _with_lost_ticks(self, run: Run) -> Run:
        """Empty ones, enough for a decision, and perhaps an `align` among them."""
        kept = len(run.arrivals)
        lost = 3 * self._table.ticks * (1 + self._sizes.delay) // 2 + 2
        aligns = run.aligns
        if self._inputs.aligns and self._rng.random() < 0.5:
            aligns += (kept + int(self._rng.integers(1, min(lost, 4))),)
        return replace(run, arrivals=np.pad(run.arrivals, ((0, lost), (0, 0))), aligns=aligns, lost_from=kept)


def _one_less(count: int) -> int:
    return max(count - 1, 0)
