"""An error rate, for people and programs."""

import math
from collections.abc import Mapping
from typing import Any

from nanorx.golden.analysis import ErrorRate
from nanorx.sim.montecarlo import SimulatedRate
from nanorx.sim.montecarlo.statistics import amount_sent
from nanorx.support.wording import several

from .. import terminal


def rate_text(rate: ErrorRate) -> str:
    """The rate, and how it was found."""
    if isinstance(rate, SimulatedRate):
        sent = amount_sent(rate.symbols, rate.bits)
        if not rate.errors:
            return f"{rate}, by Monte Carlo: no error in {sent}, too few to tell more{_slips(rate)}"
        return (
            f"{rate}, by Monte Carlo with its 95 % interval: {rate.errors:,} errors in {sent}{_slips(rate)}"
        )
    method = "by the saddle-point approximation" if rate.method == "saddle" else "by analysis"
    history = "" if rate.history is None else f" over {rate.history} earlier bits"
    return f"{rate}, {method}{history}"


def lock_text(rate: ErrorRate) -> str | None:
    """How a receiver's loops found the signal, if it has any."""
    if not isinstance(rate, SimulatedRate) or rate.lock is None:
        return None
    # Rounded down, so that only a flag that never fell shows as 100 %.
    held = math.floor(1000 * rate.lock.held) / 10
    return f"{rate.lock}; locked in {held:g} % of the counted symbols"


def packet_lines(rate: ErrorRate) -> list[str]:
    """What became of the packets, if the receiver wakes for them."""
    if not isinstance(rate, SimulatedRate) or rate.packets is None:
        return []
    packets = rate.packets
    low, high = packets.false_wakes_interval
    wakes = f"{packets.false_wakes_an_hour:.2g} ({low:.2g} to {high:.2g})" if low else f"below {high:.2g}"
    lines = [
        f"missed packets: {packets.share(packets.missed)}; {packets.missed:,} of {packets.sent:,}, "
        f"each counted above as all zeros; {packets.false:,} false ones came",
        f"packet error rate: {packets.share(packets.missed + packets.wrong)}; those that were found have "
        f"{packets.errors:,} errors in {packets.bits:,} bits",
        f"false wakes an hour: {wakes}; {packets.false_wakes:,} in {packets.idle_hours:,.4g} idle hours",
    ]
    if packets.checked:
        lines += [
            f"lost packets: {packets.share(packets.lost)}; {packets.missed:,} missed, and "
            f"{packets.refused:,} failed their CRC",
            f"wrong but accepted: {packets.share(packets.wrong_accepted)}; {packets.wrong_accepted:,} of the "
            f"{packets.wrong + packets.false:,} wrong or false packets passed their CRC",
        ]
    return lines


def rate_json(prefix: str, rate: ErrorRate) -> dict[str, Any]:
    """For an object or a row that holds several rates."""
    return {f"{prefix}_{key}": getattr(rate, key) for key in ("ber", "uncertainty", "settled")}


def caveat(rate: ErrorRate) -> str | None:
    """Why the rate is not by the usual method, or not to be relied on."""
    remarks = []
    if isinstance(rate, SimulatedRate) and rate.fallback:
        remarks.append(f"{rate.fallback}, so the rate is by Monte Carlo")
    if not rate.settled:
        remarks.append(f"the rate has not settled: {_doubt(rate)}")
    return "; ".join(remarks) or None


def tell_caveats(rates: Mapping[str, ErrorRate]) -> None:
    """Warn of each caveat once, with the names of the rates that it holds for."""
    names: dict[str, list[str]] = {}
    for name, rate in rates.items():
        if remark := caveat(rate):
            names.setdefault(remark, []).append(name)
    for remark, affected in names.items():
        terminal.warn(f"{', '.join(affected)}: {remark}")


def _slips(rate: SimulatedRate) -> str:
    if rate.slips is None:
        return ""
    return f"; {several(rate.slips, 'slip')}" if rate.slips else "; no slip"


def _doubt(rate: ErrorRate) -> str:
    if rate.trapped:
        return "the decoder can stay in a wrong state, which a simulation may miss; change next_state"
    if rate.method == "montecarlo":
        return (
            "the simulation takes very old symbols at their mean level, and on a receiver's own clock it "
            "smooths very sharp pulses; here that matters"
        )
    if rate.method == "saddle":
        return "the saddle point is not shown to be within 5 % of the analysis; use --method analytic"
    return "the analysis cannot follow all of the interference; try --method montecarlo, with many --symbols"
