"""Running chunks of a simulation on threads, and deciding when to stop."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from nanorx.golden import InputError
from nanorx.golden.analysis.parts import spread_bias
from nanorx.receiver import Design
from nanorx.support.arguments import checked
from nanorx.support.cores import available_cores
from nanorx.support.errors import require_not_negative
from nanorx.support.progress import working

from .closed_loop import ClosedLoop
from .delivery import Delivery
from .experiments import Experiment, SharedClock
from .lock import Locking
from .own_clock import FreeClock
from .rate import SimulatedRate
from .statistics import BatchTally, Estimate, amount_sent
from .waking import Waking


@checked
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

    def progress(self, tallies: Sequence[BatchTally], seconds: float) -> tuple[float, str]:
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
        slips: How often the receiver lost or repeated a slot, or with MCSK a turn of two. None if its clock
            is the sender's. After a slip each decision is compared with the nearest symbol, so the wrong
            bits do not show it. In a packet they do, since there a symbol's place is kept.
        lock: How a receiver with loops found the signal, or None if it has none. `rates` are those from
            `lock.within` symbols after each start on, but in a packet every symbol counts.
        packets: With `tracking.wake`, what became of them. `rates` take a missed packet as all zeros, and an
            overflow is counted once for each stream of some dozens of packets.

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
    slips: int | None = None
    lock: Locking | None = None
    packets: Delivery | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", self.bits or self.symbols)
        object.__setattr__(self, "differing_bits", self.differing_bits or self.disagreements)

    def rate(self, decoder: str) -> SimulatedRate:
        """One decoder's result, in the form that an analysis also has."""
        rate = SimulatedRate.of(self.rates[decoder], self.seed, self.stopped_by, self.tail_bias(decoder))
        return replace(rate, slips=self.slips, lock=self.lock, packets=self.packets)

    def tail_bias(self, decoder: str) -> float:
        """How much higher the rate could be for `neglected_variance`, as a share of it."""
        rate = self.rates[decoder].ber or self.rates[decoder].interval[1]
        return spread_bias(rate, self.neglected_variance)


@checked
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
        design: With a channel model. Its `[impairments]` and `[tracking]` apply.
        decoders: Any of "fixed", "golden", "conventional", "genie" and "genie_threshold". The genie is told
            the interference in each read, with look-ahead also that of later symbols, and every
            impairment. With loops, "fixed" steers them, the others get the counts that its decoder gets,
            and there is no genie. With `wake` there is only "fixed".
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
    require_not_negative(seed=seed, threads=threads or 0)
    stop = stop or Stop(symbols=1_000_000)
    experiment = _experiment(design, decoders, seed)
    tallies = [BatchTally(burst, design.link.bits_per_symbol) for burst in experiment.bursts()]
    events = experiment.first_events()
    started = time.monotonic()
    stopped_by = "symbols"

    threads = threads or available_cores()
    chunks = enumerate(experiment.chunks(stop.symbols), start=1)
    pool = ThreadPoolExecutor(threads)
    running: deque[Future] = deque(
        pool.submit(experiment.run, *each) for each in itertools.islice(chunks, 2 * threads)
    )
    try:
        with working("Simulating") as step:
            # Chunks are tallied in their own order, so the end does not depend on which thread was quicker.
            while running:
                chunk = running.popleft().result()
                running.extend(pool.submit(experiment.run, *each) for each in itertools.islice(chunks, 1))
                tallies = chunk.added_to(tallies)
                events += chunk.events
                done, stopped_by = stop.progress(tallies, time.monotonic() - started)
                first = tallies[0]
                step(done, f"{first.errors:,} errors in {amount_sent(first.symbols, first.bits)}")
                if progress:
                    progress(done, step.status)
                if done == 1:
                    break
    except KeyboardInterrupt:
        if not (partial and tallies[0].symbols):
            raise
        stopped_by = "interrupt"
    finally:
        pool.shutdown(cancel_futures=True)
    rates = {name: tally.estimate() for name, tally in zip(decoders, tallies, strict=True)}
    return Simulation(
        rates,
        tallies[0].symbols,
        events.disagreements,
        events.counter_overflows,
        events.accumulator_overflows,
        stopped_by,
        experiment.neglected_variance,
        seed,
        tallies[0].bits,
        events.differing_bits,
        events.slips if experiment.can_slip else None,
        events.starts.summary(),
        events.packets if design.wakes else None,
    )


def _experiment(design: Design, decoders: Sequence[str], seed: int) -> Experiment:
    impairments = design.impairments
    if design.wakes:
        return Waking(design, decoders, seed)
    if design.tracks:
        return ClosedLoop(design, decoders, seed)
    if impairments.clock_error or impairments.phase or impairments.jitter:
        return FreeClock(design, decoders, seed)
    return SharedClock(design, decoders, seed)
