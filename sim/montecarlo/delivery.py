"""What became of the packets that were sent to a sleeping receiver."""

from dataclasses import asdict, dataclass
from typing import Any

from .statistics import TAIL, clopper_pearson


@dataclass(frozen=True)
class Delivery:
    """Counts from a simulation with `tracking.wake`.

    Parameters:
        sent: Packets.
        missed: Those that the receiver did not give, or gave more than half a slot off.
        wrong: Those that it gave with a wrong bit.
        bits, errors: The bits of the packets that it gave, and the wrong ones among them.
        false: Packets that it gave between or inside the sent ones.
        idle_hours, false_wakes: A separate time with no sender, and the wakes in it.
        checked: The packets whose CRC it checked, false ones included.
        refused, false_refused: The sent packets and the false ones that failed it.

    >>> Delivery(sent=200, missed=1, wrong=3).error_rate
    0.02
    """

    sent: int = 0
    missed: int = 0
    wrong: int = 0
    bits: int = 0
    errors: int = 0
    false: int = 0
    idle_hours: float = 0.0
    false_wakes: int = 0
    checked: int = 0
    refused: int = 0
    false_refused: int = 0

    def __add__(self, other: "Delivery") -> "Delivery":
        return Delivery(*(value + getattr(other, name) for name, value in vars(self).items()))

    @property
    def error_rate(self) -> float:
        """The share of the sent packets that did not arrive whole."""
        return (self.missed + self.wrong) / self.sent

    @property
    def lost(self) -> int:
        """The sent packets that were missed, or failed their CRC."""
        return self.missed + self.refused

    @property
    def wrong_accepted(self) -> int:
        """The wrong packets and the false ones that no CRC refused."""
        return self.wrong - self.refused + self.false - self.false_refused

    @property
    def false_wakes_an_hour(self) -> float:
        return self.false_wakes / self.idle_hours

    @property
    def false_wakes_interval(self) -> tuple[float, float]:
        """Holds the true number in an hour with 95 % confidence."""
        from scipy.special import gammaincinv

        low = float(gammaincinv(self.false_wakes, TAIL)) if self.false_wakes else 0.0
        return low / self.idle_hours, float(gammaincinv(self.false_wakes + 1, 1 - TAIL)) / self.idle_hours

    def share_interval(self, packets: int) -> tuple[float, float]:
        """The same for `packets / sent`, if packets fail independently."""
        return clopper_pearson(packets, max(self.sent - packets, 0))

    def share(self, packets: int) -> str:
        """`packets / sent` and its interval, for people."""
        low, high = self.share_interval(packets)
        return f"{packets / self.sent:.2e} ({low:.1e} to {high:.1e})" if packets else f"below {high:.1e}"

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {
            "missed_interval": list(self.share_interval(self.missed)),
            "lost": self.lost,
            "wrong_accepted": self.wrong_accepted,
            "error_rate": self.error_rate,
            "error_rate_interval": list(self.share_interval(self.missed + self.wrong)),
            "false_wakes_an_hour": self.false_wakes_an_hour,
            "false_wakes_interval": list(self.false_wakes_interval),
        }

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Delivery":
        return cls(**{name: values[name] for name in vars(cls()) if name in values})
