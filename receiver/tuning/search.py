"""The best table for a design's sizes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.analysis import ErrorRate

from ..design import Design
from ..table import Table
from .machines import MAX_SEARCHED_BITS, MachineSearch
from .polish import polished
from .rates import UNKNOWN, SecondOpinion, table_rate, worst
from .robustness import corners
from .score import Scored, Scorer

Progress = Callable[[float, str], None]

_ENTRIES, _SCREENING_ENTRIES = 1 << 21, 1 << 17
_ROUNDS, _RESTARTS, _SCREENED, _FINALISTS = 10, 36, 12, 3


@dataclass(frozen=True)
class Tuned:
    """`rate` and `derived_rate` come from an analysis with a longer history than `search_history`.

    With a tolerance, `worst_rate` and `derived_worst_rate` are the highest at its corners, and the fields
    that end in `_ber` repeat their values. After `recovery_symbols`,
    no starting state leaves an extra chance of error over 1e-6.
    """

    table: Table
    rate: ErrorRate
    derived_rate: ErrorRate
    worst_ber: float
    derived_worst_ber: float
    search_history: int
    recovery_symbols: int | None
    interrupted: bool
    worst_rate: ErrorRate = UNKNOWN
    derived_worst_rate: ErrorRate = UNKNOWN


def tune(
    design: Design,
    *,
    free_memory: bool = False,
    tolerance: float = 0.0,
    seed: int = 1,
    progress: Progress | None = None,
    partial: bool = False,
    second_opinion: SecondOpinion | None = None,
) -> Tuned:
    """Search weights and thresholds, and with `free_memory` also `next_state`.

    Never worse than `design.table`.

    A `tolerance` such as 0.1 tunes for the worst case of distance, release and noise within that share. With
    `partial`, Ctrl-C returns the best table so far. `second_opinion` replaces each rate that did not settle.
    """
    links, derived = corners(design.link, tolerance), design.table
    scorer = Scorer(links, derived, _ENTRIES // derived.architecture.window**2)
    best = start = scorer(derived)
    interrupted = False
    try:
        for done, found in improvements(scorer, start, _RESTARTS * free_memory, seed):
            best = found
            if progress:
                progress(done, f"error rate {best.rates.max():.3g}")
    except KeyboardInterrupt:
        if not partial:
            raise
        interrupted = True

    def confirmed(table: Table) -> tuple[ErrorRate, ErrorRate]:
        rate = table_rate(
            links[0], table, second_opinion, tolerance=0.01, first_level=scorer.resolution.level
        )
        return rate, worst([rate, *(table_rate(link, table, second_opinion) for link in links[1:])])

    derived_rate, derived_worst = confirmed(derived)
    rate, highest = (derived_rate, derived_worst) if best is start else confirmed(best.table)
    if highest.ber >= derived_worst.ber:  # the gain was an error of the search's own score
        best, rate, highest = start, derived_rate, derived_worst
    return Tuned(
        best.table,
        rate,
        derived_rate,
        highest.ber,
        derived_worst.ber,
        scorer.resolution.history,
        best.recovery(),
        interrupted,
        highest,
        derived_worst,
    )


def improvements(
    scorer: Scorer, start: Scored, restarts: int, seed: int, rounds: int = _ROUNDS, weights: bool = True
) -> Iterator[tuple[float, Scored]]:
    """The share of the search that is done, and the best table so far. `restarts` are for a free memory."""
    memory_bits = start.table.architecture.memory_bits
    if restarts and memory_bits > MAX_SEARCHED_BITS:
        raise InputError(
            f"--free-memory takes at most {MAX_SEARCHED_BITS} memory bits; lower receiver.memory_bits"
        )
    restarts, best = restarts * (memory_bits > 0), start
    must_recover = bool(restarts) or start.recovery() is not None

    def better(scored: Scored) -> Scored:
        return (
            scored
            if scored.score < best.score and (not must_recover or scored.recovery() is not None)
            else best
        )

    for number, scored in enumerate(polished(scorer, start, rounds, weights), 1):
        best = better(scored)
        yield number / (number + 2) * (0.2 if restarts else 1), best
    if not restarts:
        return

    machines: dict[bytes, tuple[float, Table]] = {}
    for number, found in enumerate(MachineSearch(scorer, start.table).tables(restarts, seed), 1):
        if found and found[1].next_state.tobytes() not in machines:
            if all(found[0] < score for score, _ in machines.values()):
                best = better(scorer(found[1]))
            machines[found[1].next_state.tobytes()] = found
        yield 0.2 + 0.4 * number / restarts, best

    # The quick model knows nothing of error propagation, so its favourites are ranked again by the chain.
    links: list[Link] = [each.link for each in scorer.interferences]
    coarse, screened = Scorer(links, start.table, _SCREENING_ENTRIES, scorer.resolution.level), []
    favourites = sorted(machines.values(), key=lambda each: each[0])[: min(_SCREENED, restarts // 2)]
    for number, (_, table) in enumerate(favourites, 1):
        scored = coarse(table)
        screened.append([scored, *polished(coarse, scored, 2, weights=False)][-1])
        yield 0.6 + 0.15 * number / len(favourites), best
    finalists = np.argsort([each.score for each in screened], kind="stable")[
        : max(_FINALISTS * restarts // _RESTARTS, 1)
    ]
    for number, index in enumerate(finalists):
        finalist = scorer(screened[index].table)
        best = better(finalist)
        for scored in polished(scorer, finalist, rounds, weights):
            best = better(scored)
            yield 0.75 + 0.25 * number / len(finalists), best
    yield 1.0, best
