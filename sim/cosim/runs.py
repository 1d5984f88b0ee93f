"""The runs that hardware gets beside its traffic: the directed ones, and those that test it over time."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.receiver import Table
from nanorx.support.progress import working

from ..run import Pace, Run, window_run
from ..sequences import Sharpener, alignment_run
from ..stimulus.decoder import directed_runs
from ..stimulus.rewriting import other_tables
from .timing import Holding, Timing

SHORT_RESETS = "the runs between resets"

# The symbols at each pace. A congested run overfills any queue of up to 128 decisions.
_PACED_SYMBOLS = {Pace.HINDERED: 100, Pace.CONGESTED: 140, Pace.SHY: 12, Pace.PAUSED: 8}
_MOST_PACED_READS = 1200
_MOST_RESET_PHASES = 8
_MOST_RESET_READS = 3000  # for each side of the threshold; very long slots get fewer resets
_FEWEST_RESETS = 4
_PAST_A_CARRY = 4

# For long windows the whole search is slow, so a short one first finds how large the counts can be.
_SKETCHED_FROM_READS = 32
_SHARE_OF_A_SKETCH = 0.8  # of the budget. The rest is for the runs that it lacks


@dataclass(frozen=True)
class Budget:
    """What a simulation can afford: the cycles of pulses in all its cases, and the largest single count."""

    cycles: int
    largest: int


def cases(
    table: Table, timing: Timing, aligns: bool, rng: np.random.Generator, budget: Budget | None = None
) -> list[Run]:
    """The runs for any design. Their counts are as large as `timing` and `budget` allow."""
    most = timing.most_arrivals
    if budget and table.architecture.window >= _SKETCHED_FROM_READS:
        sketching = np.random.default_rng(0)
        allowed = int(budget.cycles * _SHARE_OF_A_SKETCH)
        while lower := _lower_limit(directed_runs(table, sketching, most, hasty=True), allowed):
            most = lower
    while True:
        runs = [*directed_runs(table, rng, most), *_over_time(table, timing, aligns, rng, most)]
        lower = _lower_limit(runs, budget.cycles) if budget else None
        if lower is None:
            break
        most = lower
    if not timing.lane_bits:
        runs.append(_carries(table, timing.most_arrivals or (budget.largest if budget else None)))
    return runs


def _lower_limit(runs: list[Run], allowed: int) -> int | None:
    """The largest count to try next, if `runs` take over the `allowed` cycles and a lower one can help."""
    cycles = sum(int(run.arrivals.max(axis=1).sum()) for run in runs)
    largest = max(int(run.arrivals.max()) for run in runs)
    if cycles <= allowed or largest <= 1:
        return None
    return max(min(largest * allowed // cycles, largest // 2), 1)


def core_cases(core: Core, timing: Timing, rng: np.random.Generator, budget: Budget | None) -> list[Run]:
    """`cases`, and those for what only the core has: overrun and a writable table."""
    runs = cases(core.table, timing, True, rng, budget)
    most = max(int(run.arrivals.max()) for run in runs[:-1]) if budget else None
    runs += _overruns(core.table, rng, most)
    for other in other_tables(core.table, rng) if core.writable else ():
        first, *rest = directed_runs(other, rng, most)
        runs += [
            replace(run, label=f"{run.label} on a rewritten table")
            for run in (replace(first, table=other), *rest)
        ]
    return runs


def paced(run: Run, pace: Pace) -> Run:
    return replace(run, label=f"{run.label}, {pace}", pace=pace, traffic=False)


def short_resets_label(timing: Timing) -> str:
    length = "1 cycle" if timing.reset_cycles == 1 else f"{timing.reset_cycles} cycles"
    return f"{SHORT_RESETS} of {length}"


@working("Finding cases over time")
def _over_time(
    table: Table, timing: Timing, aligns: bool, rng: np.random.Generator, most: int | None
) -> list[Run]:
    sizes = table.architecture
    sharpener = Sharpener(table, rng, most)
    runs = []
    for pace, symbols in _PACED_SYMBOLS.items():
        if timing.holding is Holding.NEVER and pace in (Pace.CONGESTED, Pace.SHY):
            continue
        slots = max(min(symbols, _MOST_PACED_READS // sizes.reads), 2 * sizes.types) + sizes.delay
        runs.append(paced(sharpener.run("close decisions", slots * sizes.reads), pace))
    if aligns:
        pattern = alignment_run(sizes, rng)
        steady, hindered = (
            sharpener.run(pattern.label, len(pattern.arrivals), pattern.aligns) for _ in range(2)
        )
        runs += [steady, paced(hindered, Pace.HINDERED)]
    return runs + _resets(sharpener, timing, rng)


def _resets(sharpener: Sharpener, timing: Timing, rng: np.random.Generator) -> list[Run]:
    """The shortest reset: at each place in a slot, in each cycle after a symbol, and while a decision waits.

    Each run starts with close decisions, which show anything that the reset before it left behind. It then
    fills the memory with its highest symbol, so that there is something to leave behind.
    """
    sizes = sharpener.table.architecture
    period = sizes.reads * sizes.types
    probing = 2 * period
    whole = probing + max(sizes.memory_bits, 1) * period + sizes.delay * sizes.reads
    phases = rng.permutation(np.arange(1, period))[:_MOST_RESET_PHASES].tolist()
    delays = {0, 1, 2, 3, 4, *(timing.cycles_per_read * quarter // 4 for quarter in range(1, 6))}
    cuts = [
        *((whole + phase, int(rng.choice(list(delays))), Pace.STEADY) for phase in phases),
        *((whole, delay, Pace.STEADY) for delay in sorted(delays)),
    ]
    if (affordable := max(_MOST_RESET_READS // whole, _FEWEST_RESETS)) < len(cuts):
        cuts = [cuts[index] for index in np.linspace(0, len(cuts) - 1, affordable).astype(int)]
    cuts += [(whole, 0, Pace.ABANDONED), (whole + sizes.reads, 3, Pace.ABANDONED)]
    label = short_resets_label(timing)
    runs = []
    for side in (0, -1):  # below and above the threshold
        for reads, delay, pace in cuts:
            run = sharpener.run(label, reads, sides=[side] * (probing // sizes.reads) + [-1] * reads)
            runs.append(replace(run, cut_after=delay, pace=pace))
    return [*runs, sharpener.run(label, whole)]


def _carries(table: Table, largest: int | None) -> Run:
    """For each counter, a count just past each carry, in the read with the greatest weights."""
    sizes = table.architecture
    counts = [(1 << bit) + _PAST_A_CARRY for bit in range(sizes.counter_bits + 1)]
    counts = [count for count in counts if largest is None or count <= largest] or [1]
    rows = np.zeros((len(counts) * sizes.types, sizes.window), dtype=np.int64)
    rows[:, table.weights.sum(axis=0).argmax()] = np.repeat(counts, sizes.types)
    return window_run("the counter's carries", rows, sizes)


def _overruns(table: Table, rng: np.random.Generator, most: int | None) -> list[Run]:
    """One decision waits at the output, the next one's last read before the decoder, and a read is lost.

    The waiting symbol is a close one, so its decision changes if a later read takes that read's place.
    """
    sizes = table.architecture
    lost = (2 + sizes.delay) * sizes.reads
    sharpener = Sharpener(table, rng, most)
    runs = []
    for side, change in itertools.product((0, -1), (1, -1)):
        run = sharpener.run("an overrun", 2 * lost + 3, sides=[side] * (2 * lost + 3), sure=1)
        # The model never gets the lost reads, so they must not overflow a counter.
        run.arrivals[lost:] = np.minimum(np.abs(run.arrivals[lost - 1] + change), sizes.count.highest)
        runs.append(replace(run, lost_from=lost))
    return runs
