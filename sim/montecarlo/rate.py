"""A simulation's result as the error rate that every command shows."""

from dataclasses import dataclass

from nanorx.golden.analysis import ErrorRate
from nanorx.golden.analysis.parts import TRUSTED_UNCERTAINTY

from .delivery import Delivery
from .lock import Locking
from .statistics import Estimate

_IF_THEY_APPLY = ("slips", "lock", "packets")


@dataclass(frozen=True, kw_only=True)
class SimulatedRate(ErrorRate):
    """An `ErrorRate` from counted errors. `low` and `high` are the ends of its 95 % interval.

    Its `uncertainty` is the distance to the farther end, plus the `tail_bias` of `Simulation`. It is
    `settled` unless that bias is over 5 %, so that more symbols could not make the rate sure.

    Parameters:
        ber, uncertainty, history, settled, trapped, method: As in `ErrorRate`.
        errors, symbols, interval, burst, bits: As in `Estimate`.
        seed, stopped_by, tail_bias: As in `Simulation`.
        fallback: Why the analysis gave way to this simulation, if it did.
        slips, lock, packets: As in `Simulation`.

    >>> print(SimulatedRate.of(Estimate(50, 2000, (0.018, 0.034), 1.2), 1, "symbols", tail_bias=0.0))
    2.500e-02 (1.80e-02 to 3.40e-02)
    """

    errors: int
    symbols: int
    interval: tuple[float, float]
    burst: float
    seed: int
    stopped_by: str
    tail_bias: float
    fallback: str | None = None
    bits: int = 0
    slips: int | None = None
    lock: Locking | None = None
    packets: Delivery | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bits", self.bits or self.symbols)
        if isinstance(self.lock, dict):  # as `as_dict` gave it
            object.__setattr__(self, "lock", Locking(**self.lock))
        if isinstance(self.packets, dict):
            object.__setattr__(self, "packets", Delivery.from_dict(self.packets))

    @classmethod
    def of(cls, estimate: Estimate, seed: int, stopped_by: str, tail_bias: float) -> "SimulatedRate":
        low, high = estimate.interval
        return cls(
            ber=estimate.ber,
            uncertainty=max(high - estimate.ber, estimate.ber - low) + tail_bias * estimate.ber,
            settled=bool(tail_bias <= TRUSTED_UNCERTAINTY),
            method="montecarlo",
            seed=seed,
            stopped_by=stopped_by,
            tail_bias=tail_bias,
            **vars(estimate),
        )

    @property
    def low(self) -> float:
        return self.interval[0]

    @property
    def high(self) -> float:
        return self.interval[1]

    def as_dict(self) -> dict[str, object]:
        values = super().as_dict() | {"interval": list(self.interval)}
        values["packets"] = self.packets and self.packets.as_dict()
        return {key: value for key, value in values.items() if value is not None or key not in _IF_THEY_APPLY}

    def __str__(self) -> str:
        text = (
            f"{self.ber:.3e} ({self.low:.2e} to {self.high:.2e})" if self.errors else f"below {self.high:.1e}"
        )
        return text if self.settled else f"{text} (not settled)"
