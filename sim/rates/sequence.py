"""The error rate of the sequence detector, by Monte Carlo."""

from dataclasses import replace

import numpy as np

from nanorx.golden import Link, generate_traffic
from nanorx.golden.arrays import Integers
from nanorx.golden.link import MAX_DELAY
from nanorx.golden.sequence import WAIT, detect
from nanorx.golden.symbols import symbols_of, wrong_bits
from nanorx.receiver import Design
from nanorx.support.progress import working

from ..montecarlo import SimulatedRate, Stop
from ..montecarlo.experiments import real_link
from ..montecarlo.statistics import BATCH, BatchTally

_ERRORS = 400
_READS = 20_000_000
_CHUNK_READS = 120_000
_SHORTEST_CHUNK = 8192  # symbols
_WARM_UP = 2048  # symbols in which it learns the past that it was not told
_USUAL_BURST = 2.0


def has_sequence_rate(design: Design) -> bool:
    """The detector is told the gain and the background, but needs the sender's clock."""
    return design.impairments.fixed and not design.impairments.phase


@working("Simulating the sequence detector")
def sequence_rate(
    design: Design, at_most: float = 0.5, stop: Stop | None = None, seed: int = 1
) -> SimulatedRate:
    """With the design's reads. The run is short if a rate of `at_most` would show no error anyway."""
    link = real_link(design)
    symbols = max(_CHUNK_READS // (link.types * link.reads), _SHORTEST_CHUNK)
    affordable = max(_READS // (link.types * link.reads), symbols)
    stop = stop or Stop(errors=_ERRORS, symbols=affordable if at_most * affordable > 1 else symbols)
    rng = np.random.default_rng(seed)
    tally = BatchTally(_USUAL_BURST, link.bits_per_symbol)
    while True:
        wrong = _wrong_bits(link, symbols, rng)
        tally = tally.plus(np.add.reduceat(wrong, np.arange(0, len(wrong), BATCH)), len(wrong))
        done, stopped_by = stop.progress([tally], seconds=0.0)
        if done == 1:
            return SimulatedRate.of(tally.estimate(), seed, stopped_by, tail_bias=0.0)


def _wrong_bits(link: Link, symbols: int, rng: np.random.Generator) -> Integers:
    """Of each of about so many symbols. After a packet, it waits as long as any table can."""
    turns = replace(link, delay=link.types - 1)
    waiting = replace(link, delay=MAX_DELAY[link.modulation]) if link.packet_symbols else turns
    length = link.packet_symbols or symbols + link.types * (_WARM_UP + WAIT)
    runs = max(symbols // length, 1)
    traffic = generate_traffic(waiting, runs * length, rng)
    rows = traffic.counts.reshape(runs, length, -1)
    sent = symbols_of(traffic.bits, len(link.levels)).reshape(runs, length)
    wrong = []
    for molecule in range(min(link.types, length)):
        own = rows[:, molecule :: link.types]
        after = own[:, -1, turns.window :].reshape(runs, -1, turns.window)
        decided = detect(turns, np.concatenate([own[:, :, : turns.window], after], axis=1), own.shape[1])
        counted = slice(None) if link.packet_symbols else slice(_WARM_UP, -WAIT)
        wrong.append(
            wrong_bits(len(link.levels))[sent[:, molecule :: link.types], decided][:, counted].ravel()
        )
    return np.concatenate(wrong)
