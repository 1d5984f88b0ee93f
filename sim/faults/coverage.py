"""Which faults the symbols that were played would have shown."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Decision, Table
from nanorx.support.arguments import checked
from nanorx.support.progress import working

from ..run import Run
from ..trace import trace
from .loop_coverage import LoopCoverage, loop_coverage
from .replay import Replay
from .search import search
from .sites import Faults, Signal, shown_bits
from .tail import never_differ, register_faults

_COUNTS_AT_ONCE = 1 << 14  # few enough for the processor's cache


@dataclass(frozen=True)
class FaultCoverage:
    """Counts of faults: one for each bit of a count, product or sum, read, molecule type and stuck value.

    Parameters:
        shown: Those that change a decision that was compared.
        harmless: Those that change no decision, for any legal input.
        missed: Those that only some other input would show.
        undecided: Those on which the search gave up.
        gaps: The last two kinds, and the loops' faults that were not shown, in words.
        loops: The same for the tracking loops, if there are any.
        tail: How many faults of a bare decoder's tail registers were detected, and how many there are.

    >>> FaultCoverage(shown=90, harmless=8, missed=2, undecided=0, gaps=["stuck-at faults (2 of sums)"]).total
    92
    """

    shown: int
    harmless: int
    missed: int
    undecided: int
    gaps: list[str]
    loops: LoopCoverage | None = None
    tail: tuple[int, int] | None = None

    @property
    def total(self) -> int:
        """The faults that are not known to be redundant."""
        return self.shown + self.missed + self.undecided

    def summary(self) -> dict[str, int]:
        return {
            "stuck_bits": self.shown,
            "stuck_bits_total": self.total,
            "stuck_bits_harmless": self.harmless,
            "stuck_bits_undecided": self.undecided,
            **(self.loops.summary() if self.loops else {}),
            **({"tail_stuck_bits": self.tail[0], "tail_stuck_bits_total": self.tail[1]} if self.tail else {}),
        }

    def describe(self) -> str:
        decoder = (
            f"{self.shown:,}/{self.total:,} stuck-at faults of counts, products and sums detected; "
            f"{self.harmless:,} more are redundant"
        )
        if self.tail:
            decoder += f"; {self.tail[0]:,}/{self.tail[1]:,} of the tail registers"
        return f"{decoder}; {self.loops.describe()}" if self.loops else decoder


@working("Scoring stuck-at faults")
@checked
def fault_coverage(table: Table, runs: Iterable[Run]) -> FaultCoverage:
    """Which stuck-at faults of the arithmetic a stimulus would show.

    Parameters:
        table: The one that the runs start with.
        runs: The stimulus. Its directed runs are judged, up to the first that loads another table. If the
            table has loops, they are runs of ticks, and traffic is judged too.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=1, memory_bits=0, counter_bits=2, weight_bits=1), [[1]], [1])
    >>> every_count = Run("every count", np.array([[0], [1], [2], [3]]))
    >>> fault_coverage(table, [every_count]).missed, fault_coverage(table, []).shown
    (0, 0)
    """
    if table.loops is None:
        decisions = _decisions_in(table, runs)
        decoder = _decoder_coverage(table, _shown_by_type(table, _lanes(table, decisions)))
        if table.tail is None:
            return decoder
        shown, total = register_faults(table, decisions)
        gaps = [f"stuck-at faults ({total - shown:,} of tail registers) that other counts may show"]
        return replace(decoder, gaps=decoder.gaps + (gaps if shown < total else []), tail=(shown, total))
    replay = Replay(table, list(takewhile(lambda run: not run.table, runs)))
    decoder = _decoder_coverage(table, _shown_by_type(table, replay.decoded()))
    loops = loop_coverage(table, replay)
    return replace(decoder, gaps=decoder.gaps + loops.gaps, loops=loops)


def _decoder_coverage(table: Table, shown: np.ndarray) -> FaultCoverage:
    faults = Faults.of(table)
    (wanted,) = np.nonzero(~shown.all(axis=0))
    findings = search(table, faults.at(wanted), table.architecture.count.highest, np.random.default_rng(0))
    if table.tail:  # the search knows no feedback, so it proves nothing
        harmless = never_differ(table, faults.at(wanted))
        findings = findings._replace(found=findings.found & ~harmless, harmless=harmless)
    lanes = np.count_nonzero(~shown[:, wanted], axis=0)
    undecided = ~findings.found & ~findings.harmless
    gaps = [
        f"{_by_signal(faults.signal[wanted[kind]].repeat(lanes[kind]))} {reason}"
        for kind, reason in (
            (findings.found, "that other counts would show"),
            (undecided, "for which the search found neither counts nor a proof that there are none"),
        )
        if kind.any()
    ]
    return FaultCoverage(
        shown=int(shown.sum()),
        harmless=int(lanes[findings.harmless].sum()),
        missed=int(lanes[findings.found].sum()),
        undecided=int(lanes[undecided].sum()),
        gaps=gaps,
    )


def shown_in(table: Table, runs: Iterable[Run]) -> np.ndarray:
    """`[molecule type][fault]`: whether `runs` of reads show it in the bare decoder."""
    return _shown_by_type(table, _lanes(table, _decisions_in(table, runs)))


def _decisions_in(table: Table, runs: Iterable[Run]) -> list[list[Decision]]:
    return [
        trace(run, table).decisions
        for run in takewhile(lambda run: not run.table, runs)
        if not (run.traffic or run.aligns or run.lost_from is not None)
    ]


def _lanes(table: Table, runs: Sequence[list[Decision]]) -> list[Integers]:
    """As `Replay.decoded`."""
    sizes = table.architecture
    lanes = (
        [(each.state, each.feedback, *each.counts) for run in runs for each in run[molecule :: sizes.types]]
        for molecule in range(sizes.types)
    )
    return [np.array(lane, dtype=np.int64).reshape(-1, 2 + sizes.window) for lane in lanes]


def _shown_by_type(table: Table, lanes: Sequence[Integers]) -> np.ndarray:
    faults = Faults.of(table)
    window = table.architecture.window
    step = _COUNTS_AT_ONCE // window
    shown = np.zeros((len(lanes), faults.size), dtype=bool)
    for row, lane in zip(shown, lanes, strict=True):
        masks = np.zeros((len(Signal), window, 2), dtype=np.int64)
        for start in range(0, len(lane), step):
            some = lane[start : start + step]
            masks |= np.bitwise_or.reduce(shown_bits(table, some[:, 0], some[:, 2:], feedback=some[:, 1]))
        row[:] = faults.among(masks)
    return shown


def _by_signal(signals: np.ndarray) -> str:
    numbers = sorted(Counter(signals.tolist()).items())
    parts = [f"{number:,} of {Signal(signal).name.lower().replace('_', ' ')}s" for signal, number in numbers]
    return f"stuck-at faults ({', '.join(parts)})"
