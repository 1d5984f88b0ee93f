"""The error rates that tuning reports, which are never the search's own score."""

from collections.abc import Callable, Iterable

from nanorx.golden import Link
from nanorx.golden.analysis import ErrorRate, TooLargeError, error_rate
from nanorx.golden.analysis.parts import TRUSTED_UNCERTAINTY

from ..table import Table
from .counted import counted_rate

# Gives a surer rate for an analysis that did not settle, as `nanorx.sim.rates.simulate_unsettled` does.
SecondOpinion = Callable[[Link, Table, ErrorRate], ErrorRate]
UNKNOWN = ErrorRate(0.5, 0.5, settled=False)


def table_rate(
    link: Link,
    table: Table,
    second_opinion: SecondOpinion | None,
    tolerance: float = TRUSTED_UNCERTAINTY,
    first_level: int = 0,
) -> ErrorRate:
    """By analysis if possible, and otherwise counted in symbols that no search has seen."""
    try:
        rate = error_rate(link, table.rule, tolerance=tolerance, first_level=first_level)
    except TooLargeError:
        return second_opinion(link, table, UNKNOWN) if second_opinion else counted_rate(link, table)
    return second_opinion(link, table, rate) if second_opinion and not rate.settled else rate


def worst(rates: Iterable[ErrorRate]) -> ErrorRate:
    """The highest. An unsettled rate may be far higher than it seems, so it counts by its upper end."""
    return max(rates, key=lambda rate: rate.ber if rate.settled else rate.high)
