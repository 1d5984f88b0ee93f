"""Tables and writes that test every address and data bit of a writable core."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.hdl_model.core import ADDRESS_BITS
from nanorx.receiver import Architecture, Table
from nanorx.receiver.table.words import Word

BusCycle = tuple[bool, int, int]  # `table_write`, `table_address` and `table_data`


def other_tables(table: Table, rng: np.random.Generator) -> list[Table]:
    """Two tables for the same core. Each bit of each weight and stored symbol is 0 in one and 1 in the other.

    So is each bit that a sum can reach of one of state 0's thresholds. The others are sums of random counts,
    except that with two zones the second table has the inverse of the first's, as far as its sums reach.
    """
    sizes = table.architecture
    weight, accumulator = sizes.weight, sizes.accumulator
    weights = rng.integers(weight.lowest, weight.highest + 1, table.weights.shape)
    weights[0] = weight.highest
    both = (
        (weights, weight.lowest + weight.highest - weights) if table.stores_weights else (table.weights,) * 2
    )
    largest = min(int(both[0][0].sum()) * sizes.count.highest, accumulator.highest)
    top_bit = _top_bit_below(largest)
    # With every weight at its lowest, state 0 is left only if its threshold is at most 0.
    firsts = (top_bit, -top_bit - 1 if accumulator.signed else top_bit - 1)
    tables: list[Table] = []
    for weights, first, symbols in zip(both, firsts, _both_symbols(table, rng), strict=True):
        if not weights[0].any():
            weights[0] = weight.highest
        counts = rng.integers(0, sizes.count.highest + 1, (sizes.states, sizes.zones - 1, sizes.window))
        thresholds = _folded((weights[:, None] * counts).sum(axis=2), accumulator)
        if tables and sizes.zones == 2:  # inverting several rising thresholds would reverse their order
            thresholds[:, 0] = _inverted(tables[0].threshold_rows[:, 0], weights, sizes)
        thresholds[0, 0] = first
        thresholds = np.sort(np.clip(thresholds, accumulator.lowest, accumulator.highest))
        next_state = None
        if not table.is_shift_register:
            next_state = rng.integers(sizes.states, size=table.next_state.shape)
            next_state[:, -1] = np.roll(np.arange(sizes.states), -1)  # so that every state can be reached
        if table.front_end:  # its start states are fixed, so the moves stay
            next_state, symbols = table.next_state, table.symbols
        tables.append(
            table.with_parts(weights=weights, thresholds=thresholds, next_state=next_state, symbols=symbols)
        )
    return tables


def first_row_tables(table: Table, rng: np.random.Generator) -> list[Table]:
    """Two with unequal and opposite weights in state 0, where `other_tables` can have only the extremes."""
    sizes = table.architecture
    if not table.stores_weights:
        return []
    weight, accumulator = sizes.weight, sizes.accumulator
    row = weight.lowest + np.resize(
        rng.choice(1 << weight.bits, min(sizes.window, 1 << weight.bits), replace=False), sizes.window
    )
    tables = []
    for first in (row, weight.lowest + weight.highest - row):
        weights, thresholds = table.weights.copy(), table.threshold_rows.copy()
        weights[0] = first
        sums = rng.integers(1, sizes.count.highest + 1, (sizes.zones - 1, sizes.window)) @ first
        thresholds[0] = np.sort(_folded(sums, accumulator))
        tables.append(table.with_parts(weights=weights, thresholds=thresholds))
    return tables


def _folded(sums: Integers, accumulator: Word) -> Integers:
    """Into a narrow accumulator. A threshold at its top would never be passed, and so hide its weights."""
    return np.fmod(sums, max(accumulator.highest, 1))


def _top_bit_below(largest_sum: int) -> int:
    """The highest bit of any threshold that such a sum can exceed, and at least bit 0."""
    return 1 << max(largest_sum - 1, 1).bit_length() - 1


def _inverted(thresholds: Integers, weights: Integers, sizes: Architecture) -> Integers:
    """Each state's threshold with its bits inverted, but kept within the range of that state's sums."""
    accumulator = sizes.accumulator
    lowest = np.maximum(weights.clip(max=0).sum(axis=1) * sizes.count.highest, accumulator.lowest)
    highest = np.minimum(weights.clip(min=0).sum(axis=1) * sizes.count.highest, accumulator.highest)
    if accumulator.signed:
        return np.maximum(np.minimum(~thresholds, highest - 1), lowest)
    top_bit = np.array([_top_bit_below(each) for each in highest.tolist()])
    inverted = ~thresholds & (2 * top_bit - 1)
    return np.where(inverted < highest, inverted, inverted & (top_bit - 1))


def _both_symbols(table: Table, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Neighbouring zones get different symbols, so that each threshold shows in a decision."""
    if not table.stores_symbols:
        return table.symbols, table.symbols
    levels = table.architecture.levels
    symbols = rng.integers(1, levels, table.symbols.shape)
    symbols[:, 0] = rng.integers(levels, size=len(symbols))
    symbols = symbols.cumsum(axis=1) % levels
    return symbols, levels - 1 - symbols


def bus_cycles(core: Core, table: Table, rng: np.random.Generator) -> list[BusCycle]:
    """The cycles that load `table`.

    Every word is written twice, rising and then falling or the reverse, first with its bits inverted. Then
    come cycles that must change nothing: with the enable low, and with addresses outside the arrays.
    """
    ones = (1 << core.table_data_bits) - 1
    words = core.writes(table)
    inverted = [(address, data ^ ones) for address, data in words]
    used = {address for address, _ in words}
    outside = [
        (alias, data)
        for address, data in inverted
        if address - 1 not in used or address + 1 not in used
        for alias in (address + 1, *(address ^ 1 << bit for bit in range(ADDRESS_BITS)))
        if alias not in used
    ]
    shuffled = [words[index] for index in rng.permutation(len(words))]
    return [
        *((True, address, data) for address, data in (*inverted, *shuffled, *outside)),
        *((False, address, data) for address, data in inverted),
    ]


def last_minute_write(core: Core, table: Table) -> list[BusCycle]:
    """Spoil the word that a run needs first, give a clocked read time to fetch that, and mend it."""
    address, data = core.writes(table)[0]
    spoilt = data ^ (1 << core.table_data_bits) - 1
    return [(True, address, spoilt), (False, address, spoilt), (True, address, data)]
