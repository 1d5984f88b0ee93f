"""The packets that a receiver with `wake` finds in recordings, and how they compare with those sent."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import bits_of, wrong_bits

from ..design import Design
from ..fast.packets import FastPacketReceiver, Heard
from .chance import Tally
from .rows import Ticks

# In shares of a packet's bits. A garbled packet in its place costs less than a missed one and a false one.
_COST_OF_NO_PARTNER = 0.3
_MOST_COST_OF_A_PAIR = 0.55
_SPARE_SHIFT = 64  # packets by which the lists may be out of step, beyond the difference of their lengths
_MOST_LISTED = 8


@dataclass(frozen=True, eq=False)
class Packet:
    """`time` is that of its first slot, in seconds on the time axis of its `file`.

    It is not `complete` if the recording ended first. `sent` numbers the sent packet that it stands for, from
    0. That and `errors` are None for a false packet, and if the sent bits are not known.
    """

    file: str
    time: float
    symbols: Bits
    bits: Bits
    complete: bool
    sent: int | None = None
    errors: int | None = None

    def as_dict(self) -> dict[str, Any]:
        bits = (self.bits + ord("0")).tobytes().decode()
        found = {"file": self.file, "time": round(self.time, 6), "bits": bits, "errors": self.errors}
        return found | {"sent": self.sent, "complete": self.complete}


@dataclass
class Received:
    """Totals over all runs. `tally` has the bits of the packets that stand for sent ones.

    `missed` numbers the sent packets that none stands for. `rejected` counts wakes with a wrong preamble, and
    `cut_in` names the file of each run that ended between a wake and its packet's first symbol.
    """

    packets: list[Packet] = field(default_factory=list)
    runs: int = 0
    seconds: float = 0.0
    rejected: int = 0
    cut_in: list[str] = field(default_factory=list)
    counter_overflows: int = 0
    accumulator_overflows: int = 0
    sent_packets: int = 0
    missed: list[int] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)

    @property
    def symbols(self) -> int:
        return sum(len(packet.symbols) for packet in self.packets)

    @property
    def false_packets(self) -> list[Packet]:
        return [packet for packet in self.packets if self.sent_packets and packet.sent is None]

    def faults(self) -> list[str]:
        """A sentence for each way in which the packets are not the sent ones, bit errors aside."""
        faults = []
        if self.missed:
            numbers = _listed([str(number + 1) for number in self.missed])
            faults.append(
                f"missed {len(self.missed):,} of {self.sent_packets:,} sent packets: number {numbers}"
            )
        if false := self.false_packets:
            places = _listed([f"{packet.file} at {packet.time:.6g} s" for packet in false])
            faults.append(f"found {len(false):,} packet{'s' * (len(false) > 1)} that nobody sent: {places}")
        if self.tally.is_guessing():
            faults.append(
                f"{self.tally.errors:,} errors in {self.tally.compared:,} bits is no better than guessing; "
                "check link.slot_s, and that the sent bits are in the order of the files, with no preamble"
            )
        return faults

    def cuts(self) -> list[str]:
        """A sentence for each packet that the end of a recording cut."""
        return [
            f"{packet.file} ends inside the packet at {packet.time:.6g} s, "
            f"after {len(packet.symbols):,} symbols"
            for packet in self.packets
            if not packet.complete
        ] + [f"{file} ends after a wake, before its packet's first symbol" for file in self.cut_in]

    def as_dict(self) -> dict[str, Any]:
        """What packets add to a command's JSON."""
        report: dict[str, Any] = {"packets": [packet.as_dict() for packet in self.packets]}
        report["rejected_wakes"] = self.rejected
        if self.sent_packets:
            report |= {"missed_packets": len(self.missed), "false_packets": len(self.false_packets)}
        return report


def _listed(things: list[str]) -> str:
    return ", ".join(things[:_MOST_LISTED]) + ", …" * (len(things) > _MOST_LISTED)


class Listener:
    """Takes recordings' ticks part by part, and keeps only the packets."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._receiver = FastPacketReceiver(design.table)
        self._tick_s = design.settings.link.slot_s / self._receiver.ticks
        self._received = Received()
        self._sent = bytearray()
        self._open = bytearray()
        self._opened_s = 0.0
        self._awake = 0
        self._source = ""
        self._start_s = 0.0

    def take(self, part: Ticks) -> Heard:
        received = self._received
        if part.starts_run:
            self._end_run()
            self._receiver.reset()
            self._source, self._start_s = part.source, part.start_s
            received.runs += 1
        heard = self._receiver.trace(part.counts)
        self._sent += part.sent[part.sent >= 0].astype(np.uint8).tobytes()
        self._awake += len(heard.wakes) - len(heard.rejections) - int(heard.last.sum())
        received.seconds += len(part.counts) * self._tick_s
        received.rejected += len(heard.rejections)
        received.counter_overflows += int(heard.counter_overflows.sum())
        received.accumulator_overflows += int(heard.accumulator_overflows.sum())
        window = (1 + self._design.architecture.delay) * self._receiver.ticks
        for rows in np.split(np.arange(len(heard.last)), np.flatnonzero(heard.last) + 1):
            if not len(rows):
                continue
            if not self._open:
                self._opened_s = self._start_s + float(heard.ends[rows[0]] - window) * self._tick_s
            self._open += heard.symbols[rows].astype(np.uint8).tobytes()
            if heard.last[rows[-1]]:
                self._close(complete=True)
        return heard

    def finish(self) -> Received:
        self._end_run()
        received = self._received
        if not self._sent:
            return received
        sizes = self._design.architecture
        sent = sent_packets(np.frombuffer(self._sent, np.uint8), self._design)
        partners = _partners([packet.symbols for packet in received.packets], sent, sizes.levels)
        for number, partner in partners.items():
            packet = received.packets[number]
            bits = bits_of(sent[partner, : len(packet.symbols)], sizes.levels)
            tally = Tally.of(bits, packet.bits, sizes.bits_per_symbol)
            received.packets[number] = replace(packet, sent=partner, errors=tally.errors)
            received.tally += tally
        received.sent_packets = len(sent)
        received.missed = sorted(set(range(len(sent))) - set(partners.values()))
        return received

    def _close(self, complete: bool) -> None:
        symbols = np.frombuffer(bytes(self._open), np.uint8)
        bits = bits_of(symbols, self._design.architecture.levels)
        self._received.packets.append(Packet(self._source, self._opened_s, symbols, bits, complete))
        self._open = bytearray()

    def _end_run(self) -> None:
        if self._open:
            self._close(complete=False)
        elif self._awake:
            self._received.cut_in.append(self._source)
        self._awake = 0


def listen(design: Design, parts: Iterable[Ticks]) -> Received:
    """The packets in `parts`, such as the runs of `Capture.ticks`."""
    listener = Listener(design)
    for part in parts:
        listener.take(part)
    return listener.finish()


def sent_packets(symbols: Bits, design: Design) -> Bits:
    """`[packet][symbol]` from a list of level numbers, which must be whole packets with no preamble."""
    length = design.settings.link.packet_symbols
    if length is None:
        raise InputError(
            f"{design.path}: tracking.wake needs to know how long a packet is; set link.packet_symbols"
        )
    preamble = design.settings.tracking.preamble_symbols(design.architecture.levels)
    frame = len(preamble) + length
    may_be_frames = bool(preamble) and len(symbols) > 0 and len(symbols) % frame == 0
    if may_be_frames and np.all(symbols.reshape(-1, frame)[:, : len(preamble)] == preamble):
        raise InputError(
            "each packet of the sent bits seems to start with tracking.preamble; "
            f"remove it there, and give only the {length:,} symbols after it"
        )
    if len(symbols) % length:
        raise InputError(
            f"the sent bits are {len(symbols):,} symbols, and link.packet_symbols is {length:,}; "
            "give whole packets, without any preamble"
        )
    return symbols.reshape(-1, length)


def _partners(heard: list[Bits], sent: Bits, levels: int) -> dict[int, int]:
    """The sent packet for each heard one that has one: the cheapest pairing that keeps the order of both."""
    shares = wrong_bits(levels) / (levels.bit_length() - 1)
    surplus = len(sent) - len(heard)
    # After each heard packet, `costs` has the least cost beyond that of pairing none, for each number of
    # sent packets used. Only those in a band can be reached.
    costs = np.zeros(len(sent) + 1)
    steps: list[tuple[int, np.ndarray, np.ndarray]] = []
    for number, symbols in enumerate(heard):
        first = max(number + min(surplus, 0) - _SPARE_SHIFT, 0)
        end = min(number + max(surplus, 0) + _SPARE_SHIFT + 1, len(sent))
        wrong = shares[sent[first:end, : len(symbols)], symbols].mean(axis=1).clip(max=_MOST_COST_OF_A_PAIR)
        paired = costs[first:end] + (wrong - 2 * _COST_OF_NO_PARTNER) * len(symbols) / sent.shape[1]
        unpaired = costs[first + 1 : end + 1].copy()
        costs[first + 1 : end + 1] = np.minimum.accumulate(np.minimum(paired, unpaired))
        costs[end + 1 : end + 2] = costs[end]
        is_as_good_without = costs[first + 1 : end + 1] >= costs[first:end]
        steps.append((first, is_as_good_without, paired < unpaired))

    partners = {}
    left = len(sent)
    for number, (first, is_as_good_without, is_paired) in reversed(list(enumerate(steps))):
        left = min(left, first + len(is_paired))
        while left > first and is_as_good_without[left - 1 - first]:
            left -= 1
        if left > first and is_paired[left - 1 - first]:
            left -= 1
            partners[number] = left
    return partners
