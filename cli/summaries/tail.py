"""What `check` says of tail registers."""

from typing import Any

from nanorx.sim.rates.tail import GAIN_ERROR, TailAdvice


def tail_json(advice: TailAdvice | None) -> dict[str, Any]:
    """Keys of the JSON of `check`."""
    values: dict[str, Any] = {}
    if advice and advice.better:
        registers, rate = advice.better
        values["with_tail_registers"] = {"tail_registers": registers, **rate.as_dict()}
    if advice and advice.by_gain:
        values["gain_errors"] = [{"gain": gain, **rate.as_dict()} for gain, rate in advice.by_gain.items()]
    return values


def tail_lines(advice: TailAdvice | None) -> list[str]:
    if advice and advice.better:
        registers, rate = advice.better
        return [
            f"Tail registers would cut the errors: with receiver.tail_registers = {registers}, "
            f"the simulated rate is {rate}, against {advice.rate.ber:.3e}"
        ]
    if advice and advice.by_gain:
        fewer, more = advice.by_gain.values()
        return [
            f"Tail registers bear little gain error without tracking.gain: with {100 * GAIN_ERROR:g} % fewer "
            f"molecules the bare table's simulated rate is {fewer}, and with as many more it is {more}"
        ]
    return []
