"""The best table for a design's sizes."""

from collections.abc import Callable
from dataclasses import dataclass

from nanorx.golden import InputError
from nanorx.golden.analysis import ErrorRate
from nanorx.support.arguments import checked
from nanorx.support.errors import warn

from ..design import Design
from ..design.design import keys_of
from ..design.ideal import ideal_design, is_ideal, restored
from ..table import Table
from .improve import RESTARTS, improvements, table_scorer_for
from .levels import best_levels
from .rates import UNKNOWN, SecondOpinion, table_rate, worst
from .robustness import corners

Progress = Callable[[float, str], None]

_ENTRIES = 1 << 21
_CONFIRMING_TOLERANCE = 0.01


@dataclass(frozen=True)
class Tuned:
    """The result of `tune`. Its rates are never the search's own score.

    Parameters:
        table: The best table that was found.
        rate, derived_rate: The bit error rates of that table, and of the design's own.
        worst_rate, derived_worst_rate: The highest of those at the corners of the tolerance.
        worst_ber, derived_worst_ber: Their values.
        search_history: The earlier symbols that the search's analysis followed. That of `rate` is longer.
        search_symbols: The simulated symbols that the search used, if the analysis could not serve it.
            The rates are then counted in other symbols.
        recovery_symbols: After this many, the starting state adds under 1e-6 and 1 % to the chance of error.
        interrupted: Whether Ctrl-C ended the search.
        levels: The levels that `table` is for, in molecules.

    >>> channel = {"model": "diffusion_1d", "rho2": 0.3}
    >>> design = Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
    >>> tune(design).levels
    (0.0, 60.0)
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
    levels: tuple[float, ...] = ()
    search_symbols: int | None = None


@checked
def tune(
    design: Design,
    *,
    free_memory: bool = False,
    choose_levels: bool = False,
    tolerance: float = 0.0,
    seed: int = 1,
    progress: Progress | None = None,
    partial: bool = False,
    second_opinion: SecondOpinion | None = None,
) -> Tuned:
    """Search for better weights and thresholds. The result is never worse than `design.table`.

    Tail registers stay as they are, and so do the weights for which they were made.

    Parameters:
        design: It needs a channel model. The search and its rates are for the bare table on the ideal link,
            with a warning if the design has impairments or loops. The result keeps the loops.
        free_memory: Also search `next_state`.
        choose_levels: Also choose the inner levels, of 4 or 8. The result has them as `levels`.
        tolerance: A share such as 0.1. Tunes for the worst distance, release and noise within it.
        seed: The same one gives the same table.
        progress: Is called with the share that is done, and a line of status.
        partial: Whether Ctrl-C returns the best table so far.
        second_opinion: Gives a rate in place of each that the analysis could not settle.

    >>> channel = {"model": "diffusion_1d", "rho2": 0.3}
    >>> design = Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
    >>> result = tune(design)
    >>> result.rate.ber <= result.derived_rate.ber
    True
    """
    if free_memory and design.tail_registers:
        raise InputError(
            f"{design.path}: tail registers are made for a shift register; leave out --free-memory, "
            "or set receiver.tail_registers = 0"
        )
    original = design
    design = for_tuning(original)
    designs = [design]
    if choose_levels and (other := with_best_levels(design, tolerance)).link.levels != design.link.levels:
        designs.insert(0, other)

    restarts = RESTARTS if free_memory else 0
    searches: list[_Attempt] = []
    interrupted = False
    try:
        for number, each in enumerate(designs):
            search = _Attempt(each, tolerance, seed, second_opinion)
            searches.append(search)
            for done, found in improvements(search.scorer, search.start, restarts, seed):
                search.best = found
                if progress:
                    progress((number + done) / len(designs), f"error rate {search.best.rates.max():.3g}")
    except KeyboardInterrupt:
        if not (partial and searches):
            raise
        interrupted = True

    own = searches[-1] if len(searches) == len(designs) else _Attempt(design, tolerance, seed, second_opinion)
    derived_rate, derived_worst = own.confirmed(own.start.table)
    winner, best, rate, highest = own, own.start, derived_rate, derived_worst
    for search in searches:
        if search.best is not own.start:
            nominal, at_worst = search.confirmed(search.best.table)
            if at_worst.ber < highest.ber:  # or the gain was an error of the search's own score
                winner, best, rate, highest = search, search.best, nominal, at_worst
    table = best.table
    if original.adapts:
        tuned = design.with_values({"link.levels": list(winner.scorer.links[0].levels)})
        table = restored(tuned, table, original).table
    return Tuned(
        table=table,
        rate=rate,
        derived_rate=derived_rate,
        worst_ber=highest.ber,
        derived_worst_ber=derived_worst.ber,
        search_history=winner.scorer.history,
        recovery_symbols=best.recovery(),
        interrupted=interrupted,
        worst_rate=highest,
        derived_worst_rate=derived_worst,
        levels=winner.scorer.links[0].levels,
        search_symbols=winner.scorer.symbols,
    )


def for_tuning(design: Design) -> Design:
    """The bare table on the ideal link, with a warning if that leaves anything out."""
    if not is_ideal(design):
        warn(
            f"{design.path}: the search and its rates leave out [impairments] and [tracking]; "
            "find_rate gives the rate with them"
        )
    return ideal_design(design)


def with_best_levels(design: Design, tolerance: float) -> Design:
    """The design with the best inner levels, and a table of the same sizes that is derived for them."""
    levels = list(best_levels(design, tolerance))
    sizes = keys_of(design.table) | {"receiver.memory_bits": design.golden.memory_bits}
    return design.with_values(sizes | {"link.levels": levels, "receiver.table": None})


class _Attempt:
    """The search on one set of levels."""

    def __init__(
        self, design: Design, tolerance: float, seed: int, second_opinion: SecondOpinion | None
    ) -> None:
        entries = _ENTRIES // design.architecture.window**2
        self.scorer = table_scorer_for(corners(design.link, tolerance), design.table, entries, seed)
        self.start = self.scorer(design.table)
        self.best = self.start
        self._second_opinion = second_opinion

    def confirmed(self, table: Table) -> tuple[ErrorRate, ErrorRate]:
        """The nominal rate, and the worst."""
        nominal, *others = self.scorer.links
        rate = table_rate(nominal, table, self._second_opinion, _CONFIRMING_TOLERANCE, self.scorer.level)
        return rate, worst([rate, *(table_rate(link, table, self._second_opinion) for link in others)])
