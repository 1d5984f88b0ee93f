"""The damaged lines of a live source, which are skipped and counted."""

from ..errors import warn
from ..wording import several

_MOST_TOLD = 3
_TOLD_AGAIN_AT = 100


class Damage:
    def __init__(self) -> None:
        self.lines = 0

    def skip(self, place: str) -> None:
        self.lines += 1
        if self.lines <= _MOST_TOLD:
            warn(f"{place} is damaged, and was skipped")
        elif self.lines == _TOLD_AGAIN_AT:
            warn(f"{place}: {self.lines} lines were damaged; check the cable, the baud rate and [capture]")

    def tell(self, source: str) -> None:
        if self.lines:
            warn(f"{source}: skipped {several(self.lines, 'damaged line')} in all")
