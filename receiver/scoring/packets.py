"""Scoring a receiver with `wake`: the packets that it finds are paired with those that were sent."""

from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import bits_of, wrong_bits

from ..captures import Ticks
from ..captures.sent import sent_packets
from ..design import Design
from ..fast.packets import FastPacketReceiver
from .margins import distances, margin_of
from .score import Packet, Score
from .scorer import Match, TickScorer

# In shares of a packet's bits. A garbled packet in its place costs less than a missed one and a false one.
_COST_OF_NO_PARTNER = 0.3
_MOST_COST_OF_A_PAIR = 0.55
_SPARE_SHIFT = 64  # packets by which the lists may be out of step, beyond the difference of their lengths


class PacketScorer(TickScorer):
    """A packet joins `score.packets` as soon as it ends. `finish` compares them with the sent ones."""

    def __init__(self, design: Design, keep: bool = False) -> None:
        super().__init__(design, keep)
        self.score.wakes = True
        self._receiver = FastPacketReceiver(design.table)
        self._tick_s = design.settings.link.slot_s / self._receiver.ticks
        self._open = bytearray()
        self._distances: list[float] = []
        self._opened_s = 0.0
        self._awake = 0
        self._source = ""
        self._start_s = 0.0

    def take(self, part: Ticks) -> list[Bits]:
        pieces: list[Bits] = []
        if part.starts_run:
            if self._open:
                pieces.append(np.empty(0, np.uint8))
            self._end_run()
            self._receiver.reset()
            self._source = part.source
            self._start_s = part.start_s
        trace = self._receiver.trace(part.counts)
        self._record(part, trace)
        self._awake += len(trace.wakes) - len(trace.rejections) - int(trace.last.sum())
        self.score.seconds += len(part.counts) * self._tick_s
        self.score.rejected += len(trace.rejections)
        window = (1 + self._sizes.delay) * self._receiver.ticks
        packet_ends = np.flatnonzero(trace.last) + 1
        for rows in filter(len, np.split(np.arange(len(trace.last)), packet_ends)):
            if not self._open:
                self._opened_s = self._start_s + float(trace.ends[rows[0]] - window) * self._tick_s
            self._open += trace.symbols[rows].astype(np.uint8).tobytes()
            self._distances += distances(self.design.table, trace.sums[rows], trace.states[rows]).tolist()
            if trace.last[rows[-1]]:
                self._close(complete=True, passes=not trace.crc_failed[rows[-1]])
        return pieces + np.split(trace.bits, self._sizes.bits_per_symbol * packet_ends)

    @property
    def awake(self) -> bool:
        return self._awake > 0

    def forget(self) -> None:
        super().forget()
        self.score.packets.clear()

    def finish(self) -> Score:
        self._end_run()
        listed = np.frombuffer(self._sent, np.int8)
        if np.any(listed >= 0):
            self._match(sent_packets(listed[listed >= 0].astype(np.uint8), self.design))
        return self.score

    def _match(self, sent: np.ndarray) -> None:
        score = self.score
        partners = _partners([packet.symbols for packet in score.packets], sent, self._sizes.levels)
        firsts = np.cumsum([0, *(len(packet.symbols) for packet in score.packets)])
        for number, partner in sorted(partners.items()):
            packet = score.packets[number]
            symbols = sent[partner, : len(packet.symbols)]
            errors = self._compare(packet.symbols, symbols).errors
            score.packets[number] = replace(packet, sent=partner, errors=errors)
            if self._keeps:
                places = partner * sent.shape[1] + np.arange(len(symbols))
                self.matches.append(Match(firsts[number], symbols, places, np.zeros_like(places)))
        score.sent_packets = len(sent)
        score.missed = sorted(set(range(len(sent))) - set(partners.values()))

    def _close(self, complete: bool, passes: bool = False) -> None:
        symbols = np.frombuffer(bytes(self._open), np.uint8)
        bits = bits_of(symbols, self._sizes.levels)
        packet = Packet(self._source, self._opened_s, symbols, bits, complete)
        if crc := self.design.table.crc:
            packet = replace(packet, crc_ok=passes, crc_bits=crc.bits if complete else 0)
        margin = margin_of(self._distances)
        doubtful = margin < self.design.settings.tracking.doubtful_margin
        self.score.packets.append(replace(packet, margin=margin, doubtful=doubtful))
        self._open = bytearray()
        self._distances = []

    def _end_run(self) -> None:
        if self._open:
            self._close(complete=False)
        elif self._awake:
            self.score.cut_in.append(self._source)
        self._awake = 0


def _partners(received: list[Bits], sent: Bits, levels: int) -> dict[int, int]:
    """The sent packet for each received one that has one: the cheapest pairing that keeps both in order."""
    shares = wrong_bits(levels) / (levels.bit_length() - 1)
    surplus = len(sent) - len(received)
    # After each received packet, `costs` has the least cost beyond that of pairing none, for each number of
    # sent packets used. Only those in a band can be reached.
    costs = np.zeros(len(sent) + 1)
    steps: list[tuple[int, np.ndarray, np.ndarray]] = []
    for number, symbols in enumerate(received):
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
