"""The directed cases that every receiver shares, for what random mixes will not reach.

A case is left out if no inputs are found that get past a preamble.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from itertools import product
from typing import NamedTuple, ParamSpec

import numpy as np

from nanorx.receiver import Table
from nanorx.receiver.table.words import Word

from ..run import Pace, Run
from .budget import SpentError
from .packet_sequencer import sequencer_for
from .sequencer import EITHER

# The symbols at each pace. A congested run overfills any queue of up to 128 decisions.
_PACED_SYMBOLS = {Pace.CONGESTED: 140, Pace.PAUSED: 8}
_PACED_TICKS = 1600
_MOST_TICKS = 10_000_000

Arguments = ParamSpec("Arguments")


class Cycles(NamedTuple):
    """A number of clock cycles for each kind of tick: one that ends nothing, a read, or a symbol."""

    after_tick: int = 0
    after_read: int = 0
    after_decision: int = 0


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
    """Each public method gives one kind of case. No tick has over `most` arrivals."""

    def __init__(self, table: Table, rng: np.random.Generator, most: int | None = None) -> None:
        self._table = table
        self._sizes = table.architecture
        self._sequencer = sequencer_for(table, rng, _MOST_TICKS, most)

    @_as_far_as_found
    def close(self, label: str, symbols: int, sides: Sequence[slice] = (EITHER,)) -> Iterator[Run]:
        """For each of `sides`, a run whose last tick gives out the last of `symbols`."""
        for side in sides:
            self._sequencer.reset(label)
            self._sequencer.start()
            self._sequencer.send_symbols(symbols, side)
            yield self._sequencer.take()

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
            sequencer.send_reads(sizes.reads * sizes.types + sizes.window)
            yield sequencer.take()
