"""An error rate, together with how far it may be off."""

from dataclasses import asdict, dataclass
from typing import Any

from nanorx.support.errors import InputError

LOWEST_RATE = 1e-100
TRUSTED_UNCERTAINTY = 0.05


class TooLargeError(InputError):
    """The analysis cannot follow a design, or would take too long. Monte Carlo has no such limit."""


@dataclass(frozen=True)
class ErrorRate:
    """A bit error rate. Its text always has the uncertainty, and says if the rate has not settled.

    Parameters:
        ber: The share of bits that are wrong.
        uncertainty: An estimate of how far `ber` may be off, through everything that was approximated.
        history: The bits, `L`, of the earlier symbols that the analysis followed one by one.
        settled: Whether the rate is sure enough to judge a design by. By default, whether the uncertainty
            is within 5 % of it. The truth may lie far outside the uncertainty of a rate that has not settled.
        trapped: Whether the decoder has a state that it seldom enters and then does not leave. A simulation
            can miss such a state.
        method: "analytic", "saddle" or "montecarlo".

    >>> print(ErrorRate(8.6e-4, 2e-7))
    8.600e-04 ± 2e-07
    >>> print(ErrorRate(3.25e-3, 0.06))
    3.250e-03 ± 6e-02 (not settled)
    """

    ber: float
    uncertainty: float = 0.0
    history: int | None = None
    settled: bool | None = None
    trapped: bool = False
    method: str = "analytic"

    def __post_init__(self) -> None:
        if self.settled is None:
            trusted = max(TRUSTED_UNCERTAINTY * self.ber, LOWEST_RATE)
            object.__setattr__(self, "settled", bool(self.uncertainty <= trusted))

    @property
    def low(self) -> float:
        """The lowest rate within the uncertainty."""
        return max(self.ber - self.uncertainty, 0.0)

    @property
    def high(self) -> float:
        """The highest rate within the uncertainty."""
        return min(self.ber + self.uncertainty, 1.0)

    def as_dict(self) -> dict[str, Any]:
        """The rate for JSON and CSV: every attribute, with `low` and `high`."""
        return asdict(self) | {"low": self.low, "high": self.high}

    def __str__(self) -> str:
        text = f"{self.ber:.3e} ± {self.uncertainty:.0e}" if self.ber else f"below {self.uncertainty:.1e}"
        return text if self.settled else f"{text} (not settled)"
