"""One error rate, of any decoder, by any method."""

from collections.abc import Callable
from typing import Any, Literal, get_args

from nanorx.golden import InputError, conventional
from nanorx.golden.analysis import ErrorRate, error_rate, genie_error_rate, genie_threshold_error_rate
from nanorx.receiver import Design

from .montecarlo import Stop, simulate
from .montecarlo.decoders import NAMES as DECODERS

Method = Literal["analytic", "saddle", "montecarlo"]
METHODS = get_args(Method)
DEFAULT_STOP = Stop(errors=1000, symbols=100_000_000)


def analyse(
    design: Design, decoder: str = "fixed", method: Literal["analytic", "saddle"] = "analytic"
) -> ErrorRate:
    link = design.link
    if decoder == "genie":
        return genie_error_rate(link, method=method)
    if decoder == "genie_threshold":
        if method == "saddle":
            raise InputError("genie_threshold has one read and needs no saddle point; use --method analytic")
        return genie_threshold_error_rate(link, design.architecture.memory_bits)
    rules = {
        "fixed": lambda: design.table.rule,
        "golden": lambda: design.golden,
        "conventional": lambda: conventional(link),
    }
    return error_rate(link, rules[decoder](), method=method)  # type: ignore[arg-type]


def measure(
    design: Design,
    decoder: str,
    method: str,
    stop: Stop | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Callable[[float, str], None] | None = None,
    partial: bool = False,
) -> dict[str, Any]:
    """The JSON of `nanorx ber`."""
    require_known(decoder, method)
    result: dict[str, Any] = {"decoder": decoder, "method": method}
    if method != "montecarlo":
        return result | vars(analyse(design, decoder, "saddle" if method == "saddle" else "analytic"))
    run = simulate(
        design,
        [decoder],
        stop or DEFAULT_STOP,
        seed=seed,
        threads=threads,
        progress=progress,
        partial=partial,
    )
    estimate = run.rates[decoder]
    result |= {"ber": estimate.ber, **vars(estimate), "interval": list(estimate.interval)}
    return result | {"seed": seed, "stopped_by": run.stopped_by, "tail_bias": run.tail_bias(decoder)}


def require_known(decoder: str, method: str) -> None:
    for what, name, known in (("decoder", decoder, DECODERS), ("method", method, METHODS)):
        if name not in known:
            raise InputError(f"unknown {what} {name!r}; give one of {', '.join(known)}")


def confirm(design: Design, ber: float, seed: int) -> dict[str, Any] | None:
    """Monte Carlo for a table that was tuned to `ber`, if some seconds of it can see enough errors."""
    symbols = 500_000_000 // design.link.window
    return (
        measure(design, "fixed", "montecarlo", Stop(errors=2000, symbols=symbols), seed=seed)
        if ber * symbols >= 15
        else None
    )
