"""An error rate, for people and programs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass


def rate_text(result: Mapping[str, Any]) -> str:
    """A result of `nanorx.sim.rates.measure`."""
    if "interval" not in result:
        if not result["ber"]:
            return f"below {result['uncertainty']:.0e} ({result['method']})"
        history = "" if result["history"] is None else f", over {result['history']} earlier bits"
        if result["method"] == "saddle":
            return f"{result['ber']:.4e} (saddle-point approximation{history})"
        return f"{result['ber']:.4e} ± {result['uncertainty']:.1e} (analytic{history})"
    low, high = result["interval"]
    if not result["errors"]:
        return f"below {high:.2e} (no error in {result['symbols']:,} symbols, too few to tell more)"
    return (
        f"{result['ber']:.3e} (95 % interval {low:.3e} to {high:.3e}; "
        f"{result['errors']:,} errors in {result['symbols']:,} symbols)"
    )
