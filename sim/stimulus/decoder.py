"""Directed cases for one table. The Verilog benches, the C runs and the self-tests all share them."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.support.progress import working

from ..faults.coverage import shown_in
from ..faults.datapath import Span, extreme_counts, final_sums
from ..faults.search import Symbols, search
from ..faults.sites import Faults
from ..faults.ties import ties
from ..faults.zones import Cuts, reachable_states
from ..run import Run, symbol_run, window_run
from .walk import Walk

_STATES_WITH_EXTREMES = 8
_MOST_STATES_WITH_PAIRS = 64  # beyond that, only a stored next state is checked move by move
_MOST_SINGLE_WEIGHTS = 512
_READS_OF_VARIED_TIES = 384
_PAST_A_CARRY = 4


@working("Finding directed cases")
def directed_runs(
    table: Table, rng: np.random.Generator, most: int | None = None, hasty: bool = False
) -> list[Run]:
    """The fault model's symbols, every reachable table entry and move, overflows, and a reset in mid-slot.

    The most telling come first. No read has more than `most` arrivals. `hasty` runs miss the hard
    faults, and serve only to estimate the size of the real ones.
    """
    table = table.with_parts(tail=None) if table.tail else table  # `tail_runs` has the cases with feedback
    sizes = table.architecture
    full = sizes.count.highest
    most = most or 2 * full + 3
    highest = min(full, most)
    slots = 2 * sizes.types + sizes.delay

    states = reachable_states(table, highest)
    # With no empty read, any one wrong weight changes one of a state's decisions.
    cuts = Cuts.every(table, states)
    on, above = ties(table, cuts, _box(table, len(cuts.states), 1, highest), rng, hasty)
    least, greatest = (Symbols(states, each) for each in extreme_counts(table.weights[states], highest))
    walk = Walk(table, Symbols.joined([on, above, least, greatest]))
    stuck_bits = search(table, Faults.of(table), highest, rng, hasty=hasty).symbols
    # Where no such counts reach a threshold, its two ties are the same symbol.
    other_side = above.at((on.counts != above.counts).any(axis=1))
    edges = Symbols.joined([on, other_side, _for_loose_weights(table, cuts, on, above, highest, rng, hasty)])
    first = np.arange(len(states))[:_STATES_WITH_EXTREMES]
    extremes = [
        least.at(first),
        greatest.at(first),
        Symbols(states[first], np.full_like(least.counts[first], highest)),
    ]
    varied = _varied_ties(table, cuts, highest, rng)

    def walked(label: str, *steps: Symbols) -> list[Run]:
        return [symbol_run(label, rows, sizes) for rows in walk.runs(steps)]

    def steady(label: str, arrivals: Integers) -> Run:
        return Run(label, np.resize(arrivals, (slots * sizes.reads, sizes.types))).at_most(most)

    # The symbol after this reset is a tie, so whatever survives the reset changes a decision.
    cut = steady("a reset in mid-slot", rng.integers(highest // 2, highest + 1, 7))
    runs = [cut.first(len(cut.arrivals) - max(sizes.reads // 2, 1))]
    runs.append(symbol_run("a tie after reset", on.counts[[0] * sizes.types], sizes))
    runs += walked("the stuck-at faults", stuck_bits)
    if sizes.looks_ahead:  # some windows cannot come in some states, but any can come first
        left = Faults.of(table).at(np.flatnonzero(~shown_in(table, runs)[0]))
        runs += walked("the stuck-at faults", search(table, left, highest, rng, states[:1], hasty).symbols)
    runs += walked("the table walk", Symbols.joined([edges, *extremes]))
    runs.append(steady("full counters", np.array([full])))
    for molecule in range(sizes.types):
        overflowing = steady("overflowing counters", np.array([1]))
        overflowing.arrivals[:, molecule] = np.resize(
            [full + 1, 0, full + 2, 2 * full + 3, 1], slots * sizes.reads
        )
        runs.append(overflowing.at_most(most))
    runs.append(steady("empty reads", np.array([0])))
    if most > full:
        runs.append(window_run("one overflowing read", _lone_overflows(table), sizes))
    if sizes.memory_bits and (len(states) <= _MOST_STATES_WITH_PAIRS or not table.is_shift_register):
        runs += walked(
            "the moves between states", *_moves_then_ties(walk, cuts.change_symbol(table), on, above)
        )
    return runs + walked("varied ties", varied)


def carries(table: Table, largest: int | None) -> Run:
    """For each counter, a count just past each carry, in the read with the greatest weights."""
    sizes = table.architecture
    counts = [(1 << bit) + _PAST_A_CARRY for bit in range(sizes.counter_bits + 1)]
    counts = [count for count in counts if largest is None or count <= largest] or [1]
    rows = np.zeros((len(counts) * sizes.types, sizes.window), dtype=np.int64)
    rows[:, table.weights.sum(axis=0).argmax()] = np.repeat(counts, sizes.types)
    return window_run("the counter's carries", rows, sizes)


def boundary_rows(
    table: Table, state: int, highest: int, rng: np.random.Generator, least: int = 0, feedback: int = 0
) -> list[Integers]:
    """Counts whose sum is each of the state's thresholds, and one more, or the nearest found, in order."""
    cuts = Cuts.of(table, np.array([state]))._replace(feedback=feedback)
    # Nearly every symbol has another feedback, so there is no time for a long search.
    on, above = ties(table, cuts, _box(table, len(cuts.states), least, highest), rng, hasty=feedback != 0)
    return [row for pair in zip(on.counts, above.counts, strict=True) for row in pair]


def _box(table: Table, rows: int, least: int, highest: int) -> Span:
    shape = rows, table.architecture.window
    return Span(np.full(shape, least), np.full(shape, highest))


def _for_loose_weights(
    table: Table, cuts: Cuts, on: Symbols, above: Symbols, highest: int, rng: np.random.Generator, hasty: bool
) -> Symbols:
    """More ties for the thresholds at which `on` and `above` missed theirs: any, and one for each weight."""
    word, window = table.architecture.accumulator, table.architecture.window
    sums = [final_sums(table.weights[cuts.states], each.counts, word) for each in (on, above)]
    (loose,) = np.nonzero((sums[0] != cuts.thresholds(table)) | (sums[1] != sums[0] + 1))
    entries = rng.permutation(len(loose) * window * (window > 1))[:_MOST_SINGLE_WEIGHTS]
    box = _box(table, len(entries) + len(loose), 0, highest)
    box.low[np.arange(len(entries)), entries % window] = 1
    return Symbols.joined(
        [*ties(table, cuts.at(np.concatenate([loose[entries // window], loose])), box, rng, hasty)]
    )


def _varied_ties(table: Table, cuts: Cuts, highest: int, rng: np.random.Generator) -> Symbols:
    """Ties with some reads empty or full, for faults that need two bits at once, or a saturated sum."""
    window = table.architecture.window
    chosen = rng.choice(len(cuts.states), max(_READS_OF_VARIED_TIES // (2 * window), 8))
    box = _box(table, len(chosen), 0, highest)
    box.high[rng.random(box.high.shape) < rng.random((len(chosen), 1)) * 0.8] = 0
    if table.architecture.signed_weights:  # only then can later reads bring a large sum back
        box.low[:, : window // 2] = box.high[:, : window // 2] >> rng.integers(0, 4, (len(chosen), 1))
    return Symbols.joined([*ties(table, cuts.at(chosen), box, rng)])


def _lone_overflows(table: Table) -> Integers:
    """Symbols with one read just over the counter's range, where wrapping and saturating differ most."""
    sizes = table.architecture
    reads = np.unique(np.linspace(0, sizes.window - 1, 4).astype(int))
    rows = np.zeros((len(reads), sizes.window), dtype=np.int64)
    rows[np.arange(len(reads)), reads] = sizes.count.highest + 1
    return rows.repeat(sizes.types, axis=0)


def _moves_then_ties(walk: Walk, telling: np.ndarray, on: Symbols, above: Symbols) -> tuple[Symbols, Symbols]:
    """Each move, followed by two ties of the state that it should reach, so that another state shows.

    `telling` marks the ties between two symbols, which are the ones to use.
    """
    moves = Symbols.joined([on, above])
    place = np.zeros(on.states.max() + 1, dtype=np.int64)
    place[on.states] = np.arange(len(on.states))
    place[on.states[telling]] = np.flatnonzero(telling)
    reached = place[walk.states_after(moves)]
    return Symbols.joined([moves, moves]), Symbols.joined([on.at(reached), above.at(reached)])
