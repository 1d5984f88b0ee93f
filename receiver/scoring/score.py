"""What a receiver made of a recording. `decode`, `check` and `fit` all report this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nanorx.golden.arrays import Bits
from nanorx.support.wording import digits, several, shortened

from .tally import CHECK_TIMING, Tally, near_chance

_MOST_LISTED = 8
_CHECK_PACKETS = "check link.slot_s, and that the sent bits are in the order of the files, with no preamble"


@dataclass(frozen=True, eq=False)
class Packet:
    """`time` is that of its first slot, in seconds on the time axis of its `file`.

    It is not `complete` if the recording ended first. `sent` numbers the sent packet that it stands for, from
    0. That and `errors` are None for a false packet, and if the sent bits are not known.
    `crc_ok` is None without a CRC, and false if it is not complete.
    `margin` says how clear of the thresholds its sums were, and it is `doubtful` if that is too low.
    """

    file: str
    time: float
    symbols: Bits
    bits: Bits
    complete: bool
    sent: int | None = None
    errors: int | None = None
    crc_ok: bool | None = None
    margin: float = 1.0
    doubtful: bool = False
    crc_bits: int = 0  # the last of `bits`

    @property
    def text(self) -> str:
        """The whole bytes before any CRC as UTF-8, without the zeros that fill a packet."""
        payload = self.bits[: (len(self.bits) - self.crc_bits) // 8 * 8]
        return np.packbits(payload).tobytes().rstrip(b"\0").decode(errors="replace")

    def as_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {"file": self.file, "time": round(self.time, 6), "bits": digits(self.bits)}
        found |= {"crc_ok": self.crc_ok, "margin": round(self.margin, 3), "doubtful": self.doubtful}
        return found | {"errors": self.errors, "sent": self.sent, "complete": self.complete}


@dataclass
class Score:
    """Totals over all runs. The fields of a block that the receiver lacks keep their defaults."""

    runs: int = 0
    symbols: int = 0
    counter_overflows: int = 0
    accumulator_overflows: int = 0
    tally: Tally = field(default_factory=Tally)  # each decision against the sent symbol that it stands for
    is_plain_binary: bool = False  # these two are as in `Capture`
    plain_binary_errors: int = 0

    # The loops, without `wake`. `clock_error` and `gain` mean what they do in `[impairments]`.
    locked_at: list[int | None] = field(default_factory=list)  # the symbols before each run's first lock
    before_lock: Tally = field(default_factory=Tally)
    in_place: Tally = field(default_factory=Tally)  # decision k against symbol k, whatever slipped
    slips: int = 0
    slips_before_lock: int = 0
    locks_lost: int = 0
    locked: bool = False  # these three are as the last run ended
    clock_error: float | None = None
    gain: float | None = None

    wakes: bool = False
    packets: list[Packet] = field(default_factory=list)
    seconds: float = 0.0
    rejected: int = 0  # wakes with a wrong preamble
    cut_in: list[str] = field(default_factory=list)  # the file of each run that ended just after a wake
    sent_packets: int = 0
    missed: list[int] = field(default_factory=list)  # the sent packets that none stands for

    @property
    def compared(self) -> int:
        return self.tally.compared

    @property
    def errors(self) -> int | None:
        """In bits, or None if none was compared."""
        return self.tally.errors if self.compared else None

    @property
    def guessing(self) -> str | None:
        """Says so if the decisions are guesses, or little better."""
        return near_chance(self.tally, _CHECK_PACKETS if self.wakes else CHECK_TIMING)

    @property
    def false_packets(self) -> list[Packet]:
        return [packet for packet in self.packets if self.sent_packets and packet.sent is None]

    def faults(self) -> list[str]:
        """A sentence for each way in which the output is not what was sent, bit errors and slips aside."""
        faults = []
        if self.missed:
            numbers = shortened([str(number + 1) for number in self.missed], _MOST_LISTED)
            faults.append(
                f"missed {len(self.missed):,} of {self.sent_packets:,} sent packets: number {numbers}"
            )
        if false := self.false_packets:
            places = _places(false)
            faults.append(f"found {several(len(false), 'packet')} that nobody sent: {places}")
        if guessing := self.guessing:
            faults.append(guessing)
        return faults

    def cuts(self) -> list[str]:
        """A sentence for each packet that the end of a recording cut."""
        inside = [
            f"{packet.file} ends inside the packet at {packet.time:.6g} s, "
            f"after {len(packet.symbols):,} symbols"
            for packet in self.packets
            if not packet.complete
        ]
        return inside + [
            f"{file} ends after a wake, before its packet's first symbol" for file in self.cut_in
        ]

    def slip_fault(self) -> str | None:
        if not self.slips:
            return None
        return (
            f"{several(self.slips, 'slot')} slipped, {self.slips_before_lock:,} before lock, "
            "so later bits are out of place; errors are counted after moving them back, and would otherwise "
            f"be {self.in_place.errors:,}"
        )

    def margin_fault(self) -> str | None:
        doubtful = [packet for packet in self.packets if packet.doubtful]
        if not doubtful:
            return None
        return f"expect wrong bits in {several(len(doubtful), 'packet')} of low margin: {_places(doubtful)}"

    def warnings(self) -> list[str]:
        return [*self.cuts(), *self.faults(), *filter(None, [self.slip_fault(), self.margin_fault()])]

    def totals(self) -> dict[str, Any]:
        """What a command's JSON has for every receiver."""
        return self._values("symbols", "runs", "counter_overflows", "accumulator_overflows")

    def as_dict(self) -> dict[str, Any]:
        """What the blocks add to it."""
        report: dict[str, Any] = {}
        if self.locked_at:
            report |= self._values("locked", "locked_at", "locks_lost", "clock_error", "gain")
        if self.locked_at and self.compared:
            report |= self._values("slips", "slips_before_lock")
            report["errors_before_lock"] = self.before_lock.errors
            report["compared_before_lock"] = self.before_lock.compared
            report["errors_in_place"] = self.in_place.errors
        if self.wakes:
            report["packets"] = [packet.as_dict() for packet in self.packets]
            report["rejected_wakes"] = self.rejected
        if self.sent_packets:
            report |= {"missed_packets": len(self.missed), "false_packets": len(self.false_packets)}
        return report

    def _values(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def _places(packets: list[Packet]) -> str:
    return shortened([f"{packet.file} at {packet.time:.6g} s" for packet in packets], _MOST_LISTED)
