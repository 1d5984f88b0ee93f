"""What a simulation sends and counts in each chunk, and the case of a receiver on the sender's clock."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.arrays import Integers
from nanorx.receiver import Design

from .decoders import pack
from .delivery import Delivery
from .lock import Starts
from .sampler import sampler_tables
from .source import source_tables
from .statistics import BATCH, BatchTally

_CHUNK_READS = 1 << 21
_SHORTEST_CHUNK = 1 << 15  # symbols
_WARM_UP = 512  # symbols in which the decoder forgets its reset
_FORCED_ERRORS = 128
PROBE = _FORCED_ERRORS * BATCH  # symbols


@dataclass(frozen=True)
class Events:
    """What is counted beside the wrong bits. `Simulation` explains each."""

    disagreements: int = 0
    differing_bits: int = 0
    counter_overflows: int = 0
    accumulator_overflows: int = 0
    slips: int = 0
    starts: Starts = field(default_factory=Starts)
    packets: Delivery = field(default_factory=Delivery)

    def __add__(self, other: "Events") -> "Events":
        return Events(*(value + getattr(other, name) for name, value in vars(self).items()))


@dataclass(frozen=True, eq=False)
class Chunk:
    """The wrong bits of some `runs`: `errors[decoder][batch]`, and `run_errors[decoder][run]`.

    `run_errors` is None if how a run starts cannot matter for long.
    """

    runs: Integers
    errors: Integers
    events: Events
    run_errors: Integers | None = None

    def added_to(self, tallies: Sequence[BatchTally]) -> list[BatchTally]:
        symbols = int(self.runs.sum())
        added = [tally.plus(row, symbols) for tally, row in zip(tallies, self.errors, strict=True)]
        if self.run_errors is None:
            return added
        return [tally.with_runs(row, self.runs) for tally, row in zip(added, self.run_errors, strict=True)]


class Experiment(ABC):
    """Chunks of runs, each with a reset receiver. A chunk's result follows from the seed and its number."""

    neglected_variance: float
    can_slip = False

    def __init__(self, design: Design, decoders: Sequence[str], seed: int) -> None:
        self.link = design.link
        self.real = real_link(design)
        self.decoders = pack(design, decoders, self.real)
        self.sampler = sampler_tables()
        self.seed = seed
        self.warm_up = 0 if self.link.packet_symbols else _WARM_UP

    @abstractmethod
    def run(self, number: int, runs: Integers) -> Chunk:
        """Simulate the chunk of this number. `runs` has the counted symbols of each."""

    @abstractmethod
    def bursts(self) -> list[float]:
        """For each decoder, the burst size to assume while it has few errors."""

    def first_events(self) -> Events:
        """What is found before the first chunk, however soon the simulation stops."""
        return Events()

    @abstractmethod
    def whole_chunk(self, symbols: int) -> Integers:
        """The runs of a chunk of about this size."""

    def chunks(self, symbols: int | None) -> Iterator[Integers]:
        """The runs of each chunk."""
        runs = self.whole_chunk(max(_CHUNK_READS // self.link.window, _SHORTEST_CHUNK))
        left = symbols or 2**62
        while left > 0:
            cut = np.diff(np.minimum(runs.cumsum(), left), prepend=0)
            yield cut[: np.flatnonzero(cut)[-1] + 1]
            left -= int(runs.sum())

    def rng(self, number: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.seed, number]))


class SharedClock(Experiment):
    """The receiver's slots are the sender's, so tables give the means of a byte's symbols at once."""

    def __init__(self, design: Design, decoders: Sequence[str], seed: int) -> None:
        super().__init__(design, decoders, seed)
        self.source, self.neglected_variance = source_tables(self.real)

    def run(self, number: int, runs: Integers, forced_every: int = 0) -> Chunk:
        from .engine_kernel import simulate_chunk

        errors, events = simulate_chunk(
            self.source, self.sampler, self.decoders, runs, self.warm_up, forced_every, self.rng(number)
        )
        return Chunk(runs, errors, Events(*events.tolist()))

    def bursts(self) -> list[float]:
        probe = next(self.chunks(PROBE))
        forced, natural = (self.run(0, probe, every).errors for every in (BATCH, 0))
        return [forced_burst(*each) for each in zip(forced, natural, strict=True)]

    def whole_chunk(self, symbols: int) -> Integers:
        """MCSK's two types are alike and independent, so each is a run of its own."""
        packet = self.link.packet_symbols
        if not packet:
            return np.array([symbols])
        return np.tile(np.bincount(np.arange(packet) % self.link.types), max(symbols // packet, 1))


def real_link(design: Design) -> Link:
    """The design's link with the real gain and background."""
    link, impairments = design.link, design.impairments
    if impairments.gain == 1 and not impairments.noise_rate:
        return link
    levels = tuple(impairments.gain * level for level in link.levels)
    try:
        return replace(link, levels=levels, noise_rate=link.noise_rate + impairments.noise_rate)
    except InputError as error:
        raise InputError(f"{design.path}: with its impairments, {error}") from None


def forced_burst(forced: Integers, natural: Integers) -> float:
    """The mean size of the burst that holds an error, from batches that each had one forced on them."""
    sizes = np.maximum(forced - natural, 0).astype(float)
    return max(float(sizes @ sizes / max(sizes.sum(), 1)), 1.0)
