"""What a set of cases may cost."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..run import Run

ANY_MOLECULES = 1 << 60


@dataclass(frozen=True)
class Budget:
    """The most that all runs together may take. Molecules cost time only where each must be a pulse."""

    ticks: int = 300_000
    molecules: int = ANY_MOLECULES

    def share(self, part: float) -> "Budget":
        return Budget(int(self.ticks * part), int(self.molecules * part))

    def after(self, runs: Sequence[Run]) -> "Budget":
        ticks = sum(len(run.arrivals) for run in runs)
        return Budget(self.ticks - ticks, self.molecules - sum(int(run.arrivals.sum()) for run in runs))


class SpentError(Exception):
    """The next tick is beyond the budget, or no inputs were found that lead further."""
