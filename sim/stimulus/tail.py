"""Directed cases for a decoder with tail registers, whose feedback moves every threshold."""

import numpy as np

from nanorx.receiver import Table

from ..run import Run
from .sequencer import ABOVE, EITHER, HIGHEST, LOWEST, ON, Sequencer

_SYMBOLS_FOR_A_TIE = 8  # so that a random walk takes nearly every move between states
_FEWEST_SYMBOLS = 200
_MOST_SYMBOLS = 3000
_MOST_TICKS = 1 << 40


def tail_runs(table: Table, rng: np.random.Generator, most: int | None = None) -> list[Run]:
    """Close decisions only, so that one unit more or less of feedback changes every other one."""
    assert table.tail
    sizes, tail = table.architecture, table.tail
    sequencer = Sequencer(table, rng, _MOST_TICKS, most)
    # A register comes to rest within its time constant times the logarithm of its step.
    settling = max(
        (max(steps).bit_length() + 1) << decay for steps, decay in zip(tail.steps, tail.decays, strict=True)
    )
    settling = min(settling, _MOST_SYMBOLS) * sizes.types

    sequencer.reset("the tail registers at both ends of their range")
    for side, other in ((HIGHEST, ON), (LOWEST, ABOVE)):
        sequencer.send_symbols(settling, side)
        sequencer.send_symbols(2 * sizes.types * (1 + sizes.delay), other)
    sequencer.reset("close decisions with the tail's feedback")
    ties = 2 * sizes.states * (sizes.zones - 1) * (1 + sizes.delay * sizes.looks_ahead)
    symbols = min(max(_SYMBOLS_FOR_A_TIE * ties, _FEWEST_SYMBOLS), _MOST_SYMBOLS)
    sequencer.send_symbols(symbols * sizes.types, EITHER)
    return sequencer.finish()
