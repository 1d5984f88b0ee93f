"""A receiver that sleeps, and has to find each packet."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.symbols import wrong_bits
from nanorx.golden.ticks import stream_packets
from nanorx.receiver import Design, FastPacketReceiver, Heard
from nanorx.receiver.derive.wake import SECONDS_IN_AN_HOUR

from ..stimulus.sensing import inputs_for
from .delivery import Delivery
from .experiments import Chunk, Events, Experiment
from .statistics import BATCH

_CHUNK_SLOTS = 1 << 13
_IDLE_PIECE = 1 << 18  # ticks
_LONGEST_GAP = 64  # slots
_IDLE_SLOTS_A_SYMBOL = 2
_MOST_OFFSET = 0.5  # slots


class Waking(Experiment):
    """A chunk is one stream from a reset. Its gaps are log-uniform, from the shortest that will do.

    A missed packet counts as one of the lowest symbols, so about half of its bits are wrong.
    """

    neglected_variance = 0.0

    def __init__(self, design: Design, decoders: Sequence[str], seed: int) -> None:
        if list(decoders) != ["fixed"]:
            raise InputError(
                f"{design.path}: only the decoder `fixed` wakes for packets; "
                "for the others, add --set tracking.wake=false"
            )
        super().__init__(design, decoders, seed)
        assert design.table.wake
        self.design = design
        self.impairments = design.impairments
        self.wake = design.table.wake
        self.ticks = design.table.ticks
        self.ticks_in_slot = self.ticks / (1 + design.impairments.clock_error)  # of the sender
        self.known = self.wake.lead + self.wake.preamble
        deaf = (self.wake.pause + (1 << self.wake.level_bits)) / self.ticks_in_slot
        self.shortest_gap = self.link.delay + deaf + 1
        self.longest_gap = max(_LONGEST_GAP, self.shortest_gap)

    def run(self, number: int, runs: Integers) -> Chunk:
        rng = self.rng(number)
        between = np.exp(rng.uniform(np.log(self.shortest_gap), np.log(self.longest_gap), len(runs) - 1))
        gaps = np.r_[self.longest_gap + rng.random(), between, self.longest_gap]
        sent, starts, pieces = stream_packets(self.link, self.impairments, self.ticks, self.known, gaps, rng)
        receiver = FastPacketReceiver(self.design.table)
        decided, found, given = self._match(starts, self._hear(receiver, pieces))

        errors = wrong_bits(len(self.link.levels))[sent, decided]
        idle_slots = _IDLE_SLOTS_A_SYMBOL * int(runs.sum())
        delivery = given + Delivery(
            sent=len(runs),
            missed=int(np.sum(~found)),
            wrong=int(errors[found].any(axis=1).sum()),
            bits=decided[found].size * self.link.bits_per_symbol,
            errors=int(errors[found].sum()),
            idle_hours=idle_slots * self.link.slot_s / SECONDS_IN_AN_HOUR,
            false_wakes=self._idle_wakes(idle_slots, rng),
        )
        counted = errors * (np.arange(errors.shape[1]) < runs[:, None])
        in_order = counted.ravel()[: runs.sum()]
        batches = np.add.reduceat(in_order, np.arange(0, len(in_order), BATCH))
        events = Events(
            counter_overflows=int(receiver.counter_overflowed),
            accumulator_overflows=int(receiver.accumulator_overflowed),
            packets=delivery,
        )
        return Chunk(runs, batches[None], events, counted.sum(axis=1)[None])

    def bursts(self) -> list[float]:
        """That of a missed packet."""
        return [max(self.wake.packet_symbols * self.link.bits_per_symbol / 2, 1.0)]

    def whole_chunk(self, symbols: int) -> Integers:
        slots = self.wake.packet_symbols + len(self.known) + self.longest_gap / 2
        return np.full(max(int(_CHUNK_SLOTS / slots), 1), self.wake.packet_symbols)

    def _hear(self, receiver: FastPacketReceiver, pieces: Iterable[Integers]) -> Iterator[Heard]:
        return (receiver.trace(inputs_for(self.design, counts)) for counts in pieces)

    def _match(self, starts: Floats, pieces: Iterable[Heard]) -> tuple[Integers, np.ndarray, Delivery]:
        """The symbols given for each sent packet, whether it was found, and the false and refused ones."""
        length = self.wake.packet_symbols
        symbols, ends, failed = np.hstack([(heard.symbols, heard.ends, heard.crc_failed) for heard in pieces])
        given = symbols[: len(symbols) // length * length].reshape(-1, length)
        first_ends = ends[: given.size : length]
        due = starts + (len(self.known) + 1 + self.link.delay) * self.ticks_in_slot
        reach = _MOST_OFFSET * self.ticks_in_slot
        nearest = np.searchsorted(due + reach, first_ends).clip(max=len(due) - 1)
        on_time = np.abs(first_ends - due[nearest]) < reach

        decided = np.zeros((len(starts), length), dtype=np.int64)
        decided[nearest[on_time]] = given[on_time]
        refused = failed[length - 1 :: length]
        others = Delivery(
            false=int(np.sum(~on_time)),
            checked=len(given) if self.link.crc else 0,
            refused=int(refused[on_time].sum()),
            false_refused=int(refused[~on_time].sum()),
        )
        return decided, np.isin(np.arange(len(due)), nearest[on_time]), others

    def _idle_wakes(self, slots: int, rng: np.random.Generator) -> int:
        mean = self.real.noise_rate * self.link.slot_s / self.ticks_in_slot
        ticks = (1 << self.wake.level_bits) + slots * self.ticks  # it is deaf at first
        lengths = (min(_IDLE_PIECE, ticks - first) for first in range(0, ticks, _IDLE_PIECE))
        pieces = (rng.poisson(mean, (length, self.link.types)) for length in lengths)
        return sum(len(heard.wakes) for heard in self._hear(FastPacketReceiver(self.design.table), pieces))
