"""One error rate, of any decoder, by any method."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, Literal, get_args

from nanorx.golden import InputError, Link, conventional, impaired_link
from nanorx.golden.analysis import (
    ErrorRate,
    TooLargeError,
    error_rate,
    genie_error_rate,
    genie_threshold_error_rate,
    highest_rate,
)
from nanorx.golden.impairments import RANDOM
from nanorx.receiver import Design, Table
from nanorx.support.arguments import checked
from nanorx.support.progress import working

from ..montecarlo import Estimate, SimulatedRate, Stop, affordable_symbols, simulate
from ..montecarlo.decoders import NAMES as DECODERS

Method = Literal["analytic", "saddle", "montecarlo"]
METHODS = get_args(Method)
DEFAULT_STOP = Stop(errors=1000, symbols=100_000_000)
_FALLBACK_ERRORS = 4000
_FALLBACK_READS = 100_000_000
_SEARCH_ERRORS = 1000  # for each of the many rates of a search
_SEARCH_READS = 10_000_000
_CONFIRMING_ERRORS = 2000
_CONFIRMING_READS = 500_000_000
_FEWEST_CONFIRMING_ERRORS = 15
_WAKING_SYMBOLS = 200_000
_WAKING_MISSES = 200
_GUESS = 0.5


@working("Analysing")
def analyse(
    design: Design, decoder: str = "fixed", method: Literal["analytic", "saddle"] = "analytic"
) -> ErrorRate:
    """The decoders are those of `design.link`. The genies are bounds, so they are made for the real link."""
    require_known(decoder, method)
    link = _analysable_link(design)
    if decoder == "genie":
        return genie_error_rate(link, method=method)
    if decoder == "genie_threshold":
        if method == "saddle":
            raise InputError("genie_threshold has one read and needs no saddle point; use --method analytic")
        return genie_threshold_error_rate(link, design.architecture.memory_bits)
    if decoder == "fixed":
        return error_rate(link, design.table.rule, method=method)
    return error_rate(
        link, design.golden if decoder == "golden" else conventional(design.link), method=method
    )


def _analysable_link(design: Design) -> Link:
    link = design.link
    impairments = design.impairments
    causes = {
        "tracking loops": design.tracks,
        "a receiver that wakes for packets": design.wakes,
        "a clock error": impairments.clock_error,
        "jitter": impairments.jitter,
        "a random phase": impairments.phase == RANDOM,
    }
    for cause, applies in causes.items():
        if applies:
            raise TooLargeError(f"the analysis cannot follow {cause}")
    return impaired_link(link, impairments)


@checked
def find_rate(
    design: Design,
    decoder: str = "fixed",
    method: str | None = None,
    stop: Stop | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Callable[[float, str], None] | None = None,
    partial: bool = False,
) -> ErrorRate:
    """The bit error rate of one of a design's decoders, as `nanorx ber` finds it.

    Parameters:
        design: With a channel model. Its impairments and its tracking loops apply.
        decoder: "fixed", "golden", "conventional", "genie" or "genie_threshold".
        method: "analytic", "saddle" or "montecarlo". With None, the analysis goes first, and Monte Carlo
            goes on if that is too large, does not settle, or meets loops or an impairment that is not fixed.
        stop, seed, threads, progress, partial: As for `simulate`, if there is a simulation.

    >>> channel, link = {"model": "diffusion_1d", "rho2": 0.3}, {"slot_s": 1.0, "levels": [0, 60]}
    >>> rate = find_rate(Design({"format": 1, "channel": channel, "link": link}))
    >>> rate.method, rate.settled
    ('analytic', True)
    """
    require_known(decoder, method)

    def simulated(default: Stop) -> SimulatedRate:
        run = simulate(
            design, [decoder], stop or default, seed=seed, threads=threads, progress=progress, partial=partial
        )
        return run.rate(decoder)

    if method == "montecarlo":
        return simulated(_for_packets(design, DEFAULT_STOP))
    if method:
        return analyse(design, decoder, "saddle" if method == "saddle" else "analytic")
    try:
        analysed = analyse(design, decoder)
    except TooLargeError as error:
        return replace(simulated(stop_for(design)), fallback=str(error))
    lacks_simulation = decoder == "genie_threshold" and (
        design.link.packet_symbols or design.impairments.phase
    )
    if analysed.settled or lacks_simulation:
        return analysed
    return _surer(analysed, simulated(usual_stop(design.link)))


def measure(
    design: Design, decoder: str, method: str | None, stop: Stop | None = None, **options: Any
) -> dict[str, Any]:
    """The JSON of `nanorx ber`. The `options` are those of `find_rate`."""
    return {"decoder": decoder, **find_rate(design, decoder, method, stop, **options).as_dict()}


def rate_from(result: Mapping[str, Any]) -> ErrorRate:
    """The rate in a result of `measure`, also in one that was saved without `settled`."""
    if "interval" not in result:
        return ErrorRate(**_fields_of(ErrorRate, result))
    values = {**result, "interval": tuple(result["interval"])}
    if "settled" in result:
        return SimulatedRate(**_fields_of(SimulatedRate, values))
    estimate = Estimate(**_fields_of(Estimate, values))
    return SimulatedRate.of(estimate, result["seed"], result["stopped_by"], result["tail_bias"])


def clock_faults(rate: ErrorRate) -> list[str]:
    """What a bit error rate leaves out: slipped slots, and starts that did not lock."""
    if not isinstance(rate, SimulatedRate):
        return []
    faults = []
    if rate.slips:
        faults.append(f"the receiver slips by a slot {rate.slips:,} times in {rate.symbols:,} symbols")
    lock = rate.lock
    if lock and lock.never:
        faults.append(f"{lock.never:,} of {lock.starts:,} starts do not lock within {lock.within:,} symbols")
    if lock and lock.false:
        faults.append(f"{lock.false:,} of {lock.starts:,} starts tell of a lock that they do not have")
    return faults


def require_known(decoder: str, method: str | None) -> None:
    for what, name, known in (("decoder", decoder, DECODERS), ("method", method, METHODS)):
        if name is not None and name not in known:
            raise InputError(f"unknown {what} {name!r}; give one of {', '.join(known)}")


def usual_stop(link: Link) -> Stop:
    """For a simulation that the user gave no end: a rate to about 3 %, or some seconds of work."""
    return Stop(errors=_FALLBACK_ERRORS, symbols=affordable_symbols(link, _FALLBACK_READS))


def stop_for(design: Design) -> Stop:
    """`usual_stop`, for any receiver."""
    return _for_packets(design, usual_stop(design.link))


def _for_packets(design: Design, stop: Stop) -> Stop:
    """A receiver that wakes is simulated tick by tick, and one missed packet has many wrong bits."""
    if not design.wakes:
        return stop
    length = design.link.packet_symbols or 1
    packets = max(min(stop.symbols or _WAKING_SYMBOLS, _WAKING_SYMBOLS) // length, 1)
    return Stop(symbols=packets * length, errors=max(stop.errors or 0, _WAKING_MISSES * length // 2))


def simulate_unsettled(link: Link, table: Table, analysed: ErrorRate) -> ErrorRate:
    """The `second_opinion` for tuning: a short simulation in place of an analysis that did not settle."""
    return _surer(analysed, simulate(_OnLink(link, table), stop=_search_stop(link)).rate("fixed"))


class _OnLink(Design):
    """A table on a link that no design file describes, such as one of tuning's altered channels."""

    def __init__(self, link: Link, table: Table) -> None:
        values = {"format": 1, "link": {"slot_s": link.slot_s, "modulation": link.modulation}}
        super().__init__(values | {"receiver": {"reads": link.reads, "delay": link.delay}}, table=table)
        self.link = link


def quick_rate(design: Design, decoder: str = "fixed", threads: int | None = None) -> ErrorRate:
    """`find_rate` for one of many points, with a short simulation if it needs one."""
    return find_rate(design, decoder, stop=_for_packets(design, _search_stop(design.link)), threads=threads)


def fastest(
    design: Design, decoder: str, target: float, threads: int | None = None
) -> tuple[float, ErrorRate] | None:
    """The most bits a second at which `decoder` meets `target`, and its error rate there, if it ever does."""

    def rate_at(slot_s: float) -> ErrorRate:
        return quick_rate(design.with_values({"link.slot_s": slot_s}), decoder, threads)

    def ber_of(link: Link) -> float:
        try:
            rate = rate_at(link.slot_s)
        except InputError:
            if not design.adapts:
                raise
            return _GUESS  # no loop can be made for such slots
        if clock_faults(rate):
            return _GUESS
        return rate.ber or rate.high  # to see no errors is not to have none

    speed = highest_rate(design.link, ber_of, target)
    return None if speed is None else (speed, rate_at(design.link.bits_per_symbol / speed))


def confirm(design: Design, ber: float, seed: int) -> dict[str, Any] | None:
    """Monte Carlo for a table that was tuned to `ber`, if some seconds of it can see enough errors."""
    symbols = affordable_symbols(design.link, _CONFIRMING_READS)
    if ber * symbols * design.link.bits_per_symbol < _FEWEST_CONFIRMING_ERRORS:
        return None
    stop = _for_packets(design, Stop(errors=_CONFIRMING_ERRORS, symbols=symbols))
    return measure(design, "fixed", "montecarlo", stop, seed=seed)


def _search_stop(link: Link) -> Stop:
    return Stop(errors=_SEARCH_ERRORS, symbols=affordable_symbols(link, _SEARCH_READS))


def _surer(analysed: ErrorRate, simulated: SimulatedRate) -> ErrorRate:
    """The simulation, unless errors are so rare that it tells less than the unsettled analysis."""
    if simulated.low <= analysed.low and analysed.high <= simulated.high:
        return analysed
    simulated = replace(simulated, fallback="the analysis did not settle")
    return replace(simulated, settled=False, trapped=True) if analysed.trapped else simulated


def _fields_of(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: values[field.name] for field in fields(kind) if field.name in values}
