"""The cases of resets, `align`, stalls and overrun: one set for every receiver, in Verilog and in C.

Each ends in close decisions, so that whatever a call leaves behind changes one. A case is left out if no
inputs are found that get past a preamble.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from itertools import product
from typing import NamedTuple, ParamSpec

import numpy as np

from nanorx.receiver import Architecture, Table
from nanorx.receiver.table.words import Word

from ..run import Pace, Run
from ..trace import trace
from .budget import SpentError
from .packet_sequencer import sequencer_for
from .sequencer import ABOVE, EITHER, HIGHEST, ON

# The symbols at each pace. A congested run overfills any queue of up to 128 decisions.
_PACED_SYMBOLS = {Pace.THROTTLED: 100, Pace.CONGESTED: 140, Pace.READY_AFTER_VALID: 12, Pace.PAUSED: 8}
_PACED_TICKS = 1600
_TICKS_OF_A_SWEEP = 4000  # very long slots get fewer of its cases
_FEWEST_OF_A_SWEEP = 4
_MOST_OF_A_SWEEP = 64
_TICKS_OF_ALL_PHASES = 1024
_MOST_RESET_PHASES = 8
_MOST_TICKS = 10_000_000

Arguments = ParamSpec("Arguments")


class Cycles(NamedTuple):
    """A number of clock cycles for each kind of tick: one that ends nothing, a read, or a symbol."""

    after_tick: int = 0
    after_read: int = 0
    after_decision: int = 0


def all_phases(sizes: Architecture) -> range:
    """How many reads can pass before a receiver is at a place where it has been."""
    return range(sizes.reads * (sizes.types + sizes.delay) + 1)


def tried_phases(table: Table) -> list[int]:
    """Every phase, or for very long slots those beside a slot's edge."""
    sizes = table.architecture
    phases = all_phases(sizes)
    if len(phases) * table.ticks * sizes.types <= _TICKS_OF_ALL_PHASES:
        return list(phases)
    return [phase for phase in phases if (phase + 1) % sizes.reads <= 2]


def paced(run: Run, pace: Pace) -> Run:
    return replace(run, label=f"{run.label}, {pace}", pace=pace, traffic=False)


def _as_far_as_found(cases: Callable[Arguments, Iterator[Run]]) -> Callable[Arguments, list[Run]]:
    @wraps(cases)
    def found(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> list[Run]:
        runs: list[Run] = []
        with suppress(SpentError):
            runs.extend(cases(*arguments, **keywords))
        return runs

    return found


class ProtocolCases:
    """Each public method gives one kind of case. No tick has over `most` arrivals.

    Numbers of clock cycles are for hardware. A round is one slot of each molecule type.
    """

    def __init__(self, table: Table, rng: np.random.Generator, most: int | None = None) -> None:
        self._table = table
        self._sizes = table.architecture
        self._rng = rng
        self._round = self._sizes.reads * self._sizes.types
        self._sequencer = sequencer_for(table, rng, _MOST_TICKS, most)

    @_as_far_as_found
    def close(self, label: str, symbols: int, sides: Sequence[slice] = (EITHER,)) -> Iterator[Run]:
        """For each of `sides`, a run whose last tick gives out the last of `symbols`."""
        for side in sides:
            self._begin(label)
            self._sequencer.send_symbols(symbols, side)
            yield self._end()

    @_as_far_as_found
    def stalls(self, paces: Iterable[Pace], has_queue: bool) -> Iterator[Run]:
        """The congested run goes on into a second packet, while the first one's last symbol waits."""
        wake = self._sequencer.model.wake
        affordable = max(_PACED_TICKS // self._table.ticks, 2 * self._sizes.types + 1)
        for pace in paces:
            symbols = min(_PACED_SYMBOLS[pace], affordable)
            if pace is Pace.CONGESTED and has_queue:
                symbols = _PACED_SYMBOLS[pace]
            if pace is Pace.CONGESTED and wake:
                symbols = max(symbols, wake.constants.packet_symbols + 3)
            for run in self.close("close decisions", symbols):
                yield paced(run, pace)

    @_as_far_as_found
    def aligns(self, job: Cycles = Cycles()) -> Iterator[Run]:  # noqa: B008 (it is a tuple)
        """At each place in a slot, also on its boundary, where `align` must change nothing.

        Then it follows decisions and reads often enough for a schedule to try each cycle of their `job`.
        """
        sequencer, sizes = self._sequencer, self._sizes
        places = [(phase, 0) for phase in tried_phases(self._table)]
        if sequencer.ticks_in_read > 1:
            places += [(0, 1), (sizes.reads, sequencer.ticks_in_read // 2)]
        probe = self._round * (2 + sizes.delay // sizes.types) + 1  # the next `align` then starts afresh
        sequencer.reset("alignment")
        sequencer.align()
        for number, ((reads, ticks), side) in enumerate(product(places, (ON, ABOVE))):
            sequencer.start()
            if number == len(places):  # from here on there are flags to keep
                sequencer.flood()
                sequencer.align()
                sequencer.start()
            sequencer.send_reads(reads, side)
            sequencer.send_ticks(ticks, side)
            sequencer.align()
            sequencer.start()
            sequencer.send_reads(probe, side)
            sequencer.align()
        for cycles, reads in ((job.after_decision, sizes.window), (job.after_read, sizes.window + 1)):
            for _ in range(self._affordable(cycles + 2, reads) if cycles else 0):
                sequencer.reach_decoder()
                sequencer.send_reads(reads)
                sequencer.align()
        sequencer.start()
        sequencer.send_reads(probe)
        yield self._end()

    @_as_far_as_found
    def resets(self, label: str, job: Cycles = Cycles()) -> Iterator[Run]:  # noqa: B008
        """At each place in a slot, in each cycle of the `job` after a decision, and while a decision waits.

        Each run starts with close decisions, which show anything that the reset before it left behind. It
        then fills the memory with its highest symbol, so that there is something to leave behind.
        """
        sequencer, sizes = self._sequencer, self._sizes
        filling = min(max(sizes.memory_bits, 1), max(self._affordable(_MOST_OF_A_SWEEP, self._round) // 8, 1))
        delays = sorted({*range(5), *range(min(job.after_decision, _MOST_OF_A_SWEEP)), job.after_decision})
        for turn, side in enumerate((ON, ABOVE)):
            self._begin(label)
            sequencer.send_symbols(2 * sizes.types, side)
            if turn:
                sequencer.flood()
            sequencer.send_symbols(filling * sizes.types, HIGHEST)
            whole = sequencer.ticks_written
            sequencer.send_ticks(self._table.ticks * sizes.types - 1, HIGHEST)
            run = self._end()
            later = self._rng.permutation(range(whole + 1, len(run.arrivals) + 1))[:_MOST_RESET_PHASES]
            cuts = [(whole, delay) for delay in delays]
            cuts += [(ticks, int(self._rng.choice(delays))) for ticks in later.tolist()]
            stride = -(-len(cuts) // max(2 * _TICKS_OF_A_SWEEP // whole, _FEWEST_OF_A_SWEEP))
            for ticks, delay in cuts[turn * stride // 2 :: stride]:
                yield replace(run.first(ticks), cut_after=delay)
            yield replace(run.first(whole), cut_after=3 * turn, pace=Pace.ABANDONED)
        yield from self.close(label, 2 * sizes.types + 1)

    @_as_far_as_found
    def overruns(self, deaf: Cycles) -> Iterator[Run]:
        """A tick is lost since a stalled decision holds the next one up, or since it comes when `deaf`.

        The waiting symbol is a close one, so its decision changes if a later read takes its last one's place.
        """
        sequencer, sizes = self._sequencer, self._sizes
        lost_ticks = 3 * self._table.ticks * (1 + sizes.delay) // 2 + 1
        for side, change in product((ON, ABOVE), (1, -1)):
            self._begin("an overrun")
            sequencer.send_reads(sizes.reads, side)
            sequencer.replan()
            sequencer.send_symbols(2 - sequencer.symbols_written, side)
            run = _with_lost_ticks(self._end(), lost_ticks)
            # The model never gets the lost ticks, so they must not overflow a counter.
            last = len(run.arrivals) - lost_ticks - 1
            run.arrivals[last + 1] = np.abs(run.arrivals[last] + change).clip(max=sizes.count.highest - 1)
            yield run
        self._begin("a tick that comes too soon")
        sequencer.send_symbols(1)
        decided = self._end()
        ends_read = np.flatnonzero(trace(decided, self._table).ends_read).tolist()
        early = [(decided, deaf.after_decision), (decided.first(1), deaf.after_tick)]
        if sizes.window > 1:
            early.append((decided.first(ends_read[0] + 1), deaf.after_read))
        for run, cycles in early:
            reads = len(run.arrivals) // sequencer.ticks_in_read + 1
            for gap in np.linspace(1, cycles, self._affordable(cycles, reads)).astype(int).tolist():
                yield _with_lost_ticks(run, lost_ticks if gap == cycles else 1, gap)

    @_as_far_as_found
    def arguments(self, word: Word, own: Word) -> Iterator[Run]:
        """Inputs at the ends of the receiver's `own` word, and of the wider `word` that brings them.

        Each has a run, since an overflow flag that is already set would hide the next.
        """
        sequencer, sizes = self._sequencer, self._sizes
        powers = [1 << bit for bit in range(own.bits - own.signed, word.highest.bit_length())]
        values = [own.highest - 1, own.highest, *powers, word.highest]
        if word.signed:
            values += [~each for each in values]
        for value, molecule, is_first in product(dict.fromkeys(values), range(sizes.types), (True, False)):
            sequencer.reset(f"an input of {value:,}")
            if not is_first:
                sequencer.reach_decoder()
                sequencer.send_ticks(self._table.ticks * sizes.types - 1)
            sequencer.give([value if each == molecule else 0 for each in range(sizes.types)])
            sequencer.reach_decoder()
            sequencer.send_reads(self._round + sizes.window)
            yield self._end()

    def _begin(self, label: str) -> None:
        self._sequencer.reset(label)
        self._sequencer.start()

    def _end(self) -> Run:
        return self._sequencer.finish().pop()

    def _affordable(self, wanted: int, reads_each: int) -> int:
        """How many of the `wanted` cases of a sweep to make."""
        ticks_each = reads_each * self._sequencer.ticks_in_read
        return min(wanted, _MOST_OF_A_SWEEP, max(_TICKS_OF_A_SWEEP // ticks_each, _FEWEST_OF_A_SWEEP))


def _with_lost_ticks(run: Run, ticks: int, gap: int | None = None) -> Run:
    """`run`, and then empty ticks that are lost. With a `gap`, the first comes after that many cycles."""
    arrivals = np.pad(run.arrivals, ((0, ticks), (0, 0)))
    return replace(run, arrivals=arrivals, lost_from=len(run.arrivals), lost_after=gap)
