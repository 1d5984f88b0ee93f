"""Running chunks of a simulation on threads, and deciding when to stop."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError, Link
from nanorx.golden.analysis.parts import spread_bias
from nanorx.golden.arrays import Integers
from nanorx.receiver import Design
from nanorx.support.cores import available_cores

from .decoders import pack
from .rate import SimulatedRate
from .sampler import sampler_tables
from .source import source_tables
from .statistics import BATCH, Estimate, Tally, amount_sent

_CHUNK_READS = 1 << 21
_SHORTEST_CHUNK = 1 << 15  # symbols
_WARM_UP = 512  # symbols in which the decoder forgets its reset
_FORCED_ERRORS = 128


@dataclass(frozen=True, kw_only=True)
class Stop:
    """The simulation ends at the first of these that it meets.

    Parameters:
        symbols: Symbols sent. With 4 or 8 levels each carries 2 or 3 bits.
        errors: Wrong bits, which every decoder must reach.
        precision: Half the interval's width over the rate, which every decoder must reach.
        seconds: Wall time.

    >>> Stop(errors=1000, seconds=60)
    Stop(symbols=None, errors=1000, precision=None, seconds=60)
    """

    symbols: int | None = None
    errors: int | None = None
    precision: float | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        limits = {name: value for name, value in vars(self).items() if value is not None}
        if not limits:
            raise InputError("the simulation would never end; give symbols, errors, precision or seconds")
        for name, value in limits.items():
            if not 0 < value < 2**62:
                raise InputError(f"{name} is {value}; give a number above 0 and below 2**62")

    def progress(self, tallies: Sequence[Tally], seconds: float) -> tuple[float, str]:
        """The share done towards the nearest limit, and its name."""
        shares = {"symbols": tallies[0].symbols / (self.symbols or math.inf)}
        shares["errors"] = min(tally.errors for tally in tallies) / (self.errors or math.inf)
        if self.precision:
            shares["precision"] = min((self.precision / tally.estimate().precision) ** 2 for tally in tallies)
        shares["seconds"] = seconds / (self.seconds or math.inf)
        nearest = max(shares, key=shares.__getitem__)
        return min(shares[nearest], 1.0), nearest


@dataclass(frozen=True)
class Simulation:
    """What `simulate` returns. Every decoder saw the same counts.

    Parameters:
        rates: Each decoder's counted errors, by its name.
        symbols, bits: How many were sent.
        disagreements, differing_bits: The symbols, and the bits, in which the first two decoders differ.
        counter_overflows, accumulator_overflows: The symbols in which `fixed` had one.
        stopped_by: A field of `Stop`, or "interrupt".
        neglected_variance: That of the symbols so old that they interfere at the mean level, over the
            Poisson variance.
        seed: The one that repeats this result.

    >>> import nanorx
    >>> run = simulate(nanorx.load_design("examples/design.toml"), ["fixed", "golden"], Stop(symbols=50_000))
    >>> run.bits, run.stopped_by, run.disagreements < run.rates["fixed"].errors
    (50000, 'symbols', True)
    """

    rates: dict[str, Estimate]
    symbols: int
    disagreements: int
    counter_overflows: int
    accumulator_overflows: int
    stopped_by: str
    neglected_variance: float
    seed: int = 1
    bits: int = 0
    differing_bits: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", self.bits or self.symbols)
        object.__setattr__(self, "differing_bits", self.differing_bits or self.disagreements)

    def rate(self, decoder: str) -> SimulatedRate:
        """One decoder's result, in the form that an analysis also has."""
        return SimulatedRate.of(self.rates[decoder], self.seed, self.stopped_by, self.tail_bias(decoder))

    def tail_bias(self, decoder: str) -> float:
        """How much higher the rate could be for `neglected_variance`, as a share of it."""
        rate = self.rates[decoder].ber or self.rates[decoder].interval[1]
        return spread_bias(rate, self.neglected_variance)


def simulate(
    design: Design,
    decoders: Sequence[str] = ("fixed",),
    stop: Stop | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Callable[[float, str], None] | None = None,
    partial: bool = False,
) -> Simulation:
    """Count the wrong bits of decoders on a design's channel.

    Parameters:
        design: With a channel model.
        decoders: Any of "fixed", "golden", "conventional", "genie" and "genie_threshold". The genie is told
            the interference in each read, with look-ahead also that of later symbols.
        stop: By default a million symbols.
        seed: Gives one result on any number of threads.
        threads: By default one for each core.
        progress: Is called with the share that is done, and the errors so far in words.
        partial: Whether Ctrl-C returns the result so far.

    >>> import nanorx
    >>> rate = simulate(nanorx.load_design("examples/design.toml")).rate("fixed")
    >>> 7e-4 < rate.low < rate.high < 1e-3
    True
    """
    from .engine_kernel import EVENTS, simulate_chunk

    link = design.link
    stop = stop or Stop(symbols=1_000_000)
    packed = pack(design, decoders)
    source, neglected = source_tables(link)
    sampler = sampler_tables()

    def run(number: int, runs: Integers, forced_every: int = 0) -> tuple[Integers, Integers, int]:
        rng = np.random.Generator(np.random.SFC64([seed, number]))
        warm_up = 0 if link.packet_symbols else _WARM_UP
        errors, events = simulate_chunk(source, sampler, packed, runs, warm_up, forced_every, rng)
        return errors, events, int(runs.sum())

    probe = next(_chunks(link, _FORCED_ERRORS * BATCH))
    forced, natural = (run(0, probe, every)[0] for every in (BATCH, 0))
    tallies = [Tally(_burst(*each), link.bits_per_symbol) for each in zip(forced, natural, strict=True)]
    events = np.zeros(EVENTS, dtype=np.int64)
    started = time.monotonic()
    stopped_by = "symbols"

    threads = threads or available_cores()
    chunks = enumerate(_chunks(link, stop.symbols), start=1)
    pool = ThreadPoolExecutor(threads)
    running: deque[Future] = deque(
        pool.submit(run, *chunk) for chunk in itertools.islice(chunks, 2 * threads)
    )
    try:
        # Chunks are tallied in their own order, so the end does not depend on which thread was quicker.
        while running:
            errors, found, symbols = running.popleft().result()
            running.extend(pool.submit(run, *chunk) for chunk in itertools.islice(chunks, 1))
            tallies = [tally.plus(row, symbols) for tally, row in zip(tallies, errors, strict=True)]
            events += found
            done, stopped_by = stop.progress(tallies, time.monotonic() - started)
            if progress:
                first = tallies[0]
                progress(done, f"{first.errors:,} errors in {amount_sent(first.symbols, first.bits)}")
            if done == 1:
                break
    except KeyboardInterrupt:
        if not (partial and tallies[0].symbols):
            raise
        stopped_by = "interrupt"
    finally:
        pool.shutdown(cancel_futures=True)
    rates = {name: tally.estimate() for name, tally in zip(decoders, tallies, strict=True)}
    disagreements, differing_bits, counter_overflows, accumulator_overflows = events.tolist()
    return Simulation(
        rates,
        tallies[0].symbols,
        disagreements,
        counter_overflows,
        accumulator_overflows,
        stopped_by,
        neglected,
        seed,
        tallies[0].bits,
        differing_bits,
    )


def _chunks(link: Link, symbols: int | None) -> Iterator[Integers]:
    """The runs of each chunk. MCSK's two types are alike and independent, so each is a run of its own."""
    size = max(_CHUNK_READS // link.window, _SHORTEST_CHUNK)
    left = symbols or 2**62
    runs = np.array([size])
    if link.packet_symbols:
        runs = np.tile(
            np.bincount(np.arange(link.packet_symbols) % link.types), max(size // link.packet_symbols, 1)
        )
    while left > 0:
        yield np.diff(np.minimum(runs.cumsum(), left), prepend=0)
        left -= int(runs.sum())


def _burst(forced: Integers, natural: Integers) -> float:
    """The mean size of the burst that holds an error, from batches that each had one forced on them."""
    sizes = np.maximum(forced - natural, 0).astype(float)
    return max(float(sizes @ sizes / max(sizes.sum(), 1)), 1.0)
