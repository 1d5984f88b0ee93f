"""What became of the faults in one design, or in several."""

from collections.abc import Iterable
from typing import NamedTuple

HEADER = ["design", "do not compile", "proved redundant", "detected", "survive", "score"]


class Score(NamedTuple):
    design: str
    invalid: int
    redundant: int
    detected: int
    survived: int

    @property
    def share(self) -> float:
        return self.detected / max(self.detected + self.survived, 1)


def with_total(scores: Iterable[Score]) -> list[Score]:
    scores = list(scores)
    _, *columns = zip(*scores, strict=True)
    return [*scores, Score("all", *map(sum, columns))]
