"""Which of the loops' faults the ticks that were played would have shown at the ports."""

from collections import Counter
from dataclasses import dataclass

from nanorx.receiver import Table

from .loop_sites import loop_faults
from .replay import Replay

_MOST_NAMED = 6


@dataclass(frozen=True)
class LoopCoverage:
    """Counts of faults: one for each bit of a register, intermediate value or constant, and stuck value.

    Parameters:
        shown: Those that change a decision, the tick at which it comes, or `locked` after it.
        harmless: Those that change none of these, for any input.
        undecided: The rest. Other ticks may show them.
        gaps: Those, in words.

    >>> LoopCoverage(shown=600, harmless=200, undecided=3, gaps=["stuck-at faults (3 of gain)"]).total
    603
    """

    shown: int
    harmless: int
    undecided: int
    gaps: list[str]

    @property
    def total(self) -> int:
        """The faults that are not known to be redundant."""
        return self.shown + self.undecided

    def summary(self) -> dict[str, int]:
        return {
            "loop_stuck_bits": self.shown,
            "loop_stuck_bits_total": self.total,
            "loop_stuck_bits_harmless": self.harmless,
        }

    def describe(self) -> str:
        shown = f"{self.shown:,}/{self.total:,} stuck-at faults of the loops detected at the ports"
        return f"{shown}; {self.harmless:,} more are redundant"


def loop_coverage(table: Table, replay: Replay) -> LoopCoverage:
    faults = loop_faults(table)
    wanted = [fault for fault in faults if not fault.is_harmless]
    left = Counter(
        fault.wire for fault, is_shown in zip(wanted, replay.shows(wanted), strict=True) if not is_shown
    )
    parts = [
        f"{number:,} of {wire.name.lower().replace('_', ' ')}"
        for wire, number in left.most_common(_MOST_NAMED)
    ]
    if others := sum(number for _, number in left.most_common()[_MOST_NAMED:]):
        parts.append(f"{others:,} others")
    return LoopCoverage(
        shown=len(wanted) - left.total(),
        harmless=len(faults) - len(wanted),
        undecided=left.total(),
        gaps=[f"stuck-at faults of the loops ({', '.join(parts)}) that other ticks may detect"]
        if left
        else [],
    )
