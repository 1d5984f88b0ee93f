"""Directed symbols for a receiver that looks ahead, where a symbol's reads also decide those before it."""

from collections.abc import Iterator

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table

from ..faults.search import Symbols
from ..faults.zones import zones_of

_CANDIDATES = 48  # for each slot of a lead-in
_LEAD_IN_SLOTS = (0, 1, 2, 3, 5, 8, 12)
# A window can itself decide the state that it comes in, and then no lead-in helps.
_FAILURES_AT_FULL_EFFORT = 32
_HASTY_LEAD_IN_SLOTS = (0, 3)


def planted_runs(
    table: Table, cases: Symbols, steering: Symbols, rng: np.random.Generator
) -> Iterator[Integers]:
    """Runs of `counts[symbol][read]`, each from reset, in which a case's window comes in the case's state.

    Random slots of `steering` lead up to each case. One that they cannot bring to its state is left out,
    unless that is state 0, for which a new run starts.
    """
    sizes = table.architecture
    pool = steering.counts.reshape(-1, sizes.reads)
    slots: list[Integers] = []
    state = failures = 0
    for wanted, row in zip(*cases, strict=True):
        window = row.reshape(-1, sizes.reads)
        lengths = _LEAD_IN_SLOTS if failures < _FAILURES_AT_FULL_EFFORT else _HASTY_LEAD_IN_SLOTS
        open_slots = slots[len(slots) - sizes.delay :]
        lead_in = _lead_in(table, state, open_slots, wanted, window, pool, lengths, rng)
        failures += lead_in is None
        if lead_in is None and wanted == 0:
            yield _windows(np.array(slots)[None], sizes.delay)[0]
            slots, lead_in = [], pool[:0]
        if lead_in is not None:
            slots += [*lead_in, *window]
            state = int(_states_after(table, wanted, row[None, None])[0])
    if slots:
        yield _windows(np.array(slots)[None], sizes.delay)[0]


def _lead_in(
    table: Table,
    state: int,
    open_slots: list[Integers],
    wanted: int,
    window: Integers,
    pool: Integers,
    lengths: tuple[int, ...],
    rng: np.random.Generator,
) -> Integers | None:
    """The fewest slots found that bring `window` to the `wanted` state. `open_slots` are not yet decided."""
    sizes = table.architecture
    before = np.array(open_slots, dtype=np.int64).reshape(-1, sizes.reads)
    for length in lengths:
        tries = max(_CANDIDATES * length, 1)
        drawn = pool[rng.integers(len(pool), size=(tries, length))]
        parts = [np.tile(before, (tries, 1, 1)), drawn, np.tile(window, (tries, 1, 1))]
        earlier_symbols = _windows(np.concatenate(parts, axis=1), sizes.delay)[:, :-1]
        (arriving,) = np.nonzero(_states_after(table, state, earlier_symbols) == wanted)
        if len(arriving):
            return drawn[arriving[0]]
    return None


def _windows(slots: Integers, delay: int) -> Integers:
    """From `[stream][slot][read]`, each whole symbol's counts: `[stream][symbol][read]`."""
    symbols = slots.shape[1] - delay
    return np.concatenate([slots[:, later : later + symbols] for later in range(delay + 1)], axis=2)


def _states_after(table: Table, start: int, streams: Integers) -> Integers:
    states = np.full(len(streams), start)
    for counts in streams.swapaxes(0, 1):
        states = table.next_state[states, zones_of(table, states, counts)]
    return states
