"""The correlate block: it times a packet by the best match of the latest inputs with a template."""

import itertools
from collections import deque
from collections.abc import Sequence
from operator import attrgetter

from ..table import Table
from ..table.correlate import SCORE, CorrelateConstants
from ..table.front_end import FRACTION_BITS
from ..table.words import Word
from .description import Block, Reading, Register, Sized, narrowest


class Correlate:
    """It records the sum of all molecule types from before a wake, which may thus come late in a preamble.

    Each packet resets it, so that no symbol of that is taken for part of the next one's preamble.
    """

    def __init__(self, constants: CorrelateConstants) -> None:
        self.constants = constants
        self.reset()

    def reset(self) -> None:
        self.total = 0
        self.ticks = 0
        self.totals: deque[int] = deque(maxlen=len(self.constants.template) + 1)
        self.best = self.constants.threshold
        self.timer = 0  # until the packet starts, if one has been found
        self.scored = False  # in the latest tick

    def record(self, levels: Sequence[int]) -> None:
        constants = self.constants
        self.total = (self.total + (sum(levels) >> FRACTION_BITS)) % (1 << constants.total.bits)
        self.ticks += 1
        self.scored = False
        if self.ticks % (1 << constants.step_bits) == 0:
            self.totals.append(self.total >> constants.shift)

    @property
    def score(self) -> int | None:
        """There is one as each step ends, once the template's length has been recorded."""
        if self.ticks % (1 << self.constants.step_bits) or len(self.totals) != self.totals.maxlen:
            return None
        steps = (later - earlier for earlier, later in itertools.pairwise(self.totals))
        score = sum(weight * step for weight, step in zip(self.constants.template, steps, strict=True))
        return (score - SCORE.lowest) % (1 << SCORE.bits) + SCORE.lowest

    def search(self, wait: int) -> bool:
        """Take a tick after a wake, of whose `wait` so much is left. Says whether a packet starts next."""
        if self.timer:
            self.timer -= 1
            if self.timer == 0:
                return True
        if 0 < wait <= self.constants.window and (score := self.score) is not None:
            self.scored = True
            if score > self.best:
                self.best = score
                self.timer = self.constants.hold
        return False


def describe(table: Table) -> Block | None:
    constants = table.correlate
    if not constants:
        return None

    def register(name: str, value: Reading | None = None) -> Register:
        path = f"correlate.{name}"
        return Register(path, value or attrgetter(path), f"receiver.with_wake.with_correlate.{path}", path)

    ticks = 1 << constants.ticks.bits
    registers = [
        *map(register, ("total", "best", "timer")),
        register("ticks", lambda model: model.correlate.ticks % ticks),
    ]
    parameters: dict[str, int | Sized] = {
        "WINDOW": constants.window,
        "TEMPLATE_STEPS": len(constants.template),
        "STEP_BITS": constants.step_bits,
        "SCORE_SHIFT": constants.shift,
        "SCORE_THRESHOLD": constants.threshold,
        "HOLD": constants.hold,
        "EDGES": len(constants.edges),
        "AGES": Sized(constants.edges, Word(8)),
    }
    return Block(
        "correlate",
        registers,
        parameters=parameters,
        modules=("correlate",),
        constants=constants,
        arrays=[narrowest("edges", constants.edges[::-1])],
        keys={"tracking.correlate": True},
        format=3,
    )
