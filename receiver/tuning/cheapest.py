"""The cheapest reads, memory, tail registers and word lengths that meet an error rate."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from nanorx.golden import InputError, Link, Measured
from nanorx.golden.analysis import ErrorRate, TooLargeError, genie_error_rate
from nanorx.golden.tail_design import foreseen_gain
from nanorx.support.arguments import checked

from ..design import Design
from ..design.ideal import is_ideal, restored
from ..table import Table
from ..table.architecture import LIMITS, Architecture
from ..table.words import Word
from .counted import MAX_COUNTED_BITS
from .improve import improvements, table_scorer_for
from .rates import UNKNOWN, SecondOpinion, table_rate, worst
from .robustness import corners
from .search import Progress, for_tuning, with_best_levels

_READS = (1, 2, 3, 4, 6, 8)
_MEMORY_BITS = 5  # rounded up to whole symbols
_WEIGHT_BITS = 6
_CANCELLING_WEIGHT_BITS = 9  # for look-ahead, whose weights must cancel later symbols
_TAIL_REGISTERS = 2
_TAIL_WEIGHT_BITS = (2, 3, 5)  # all states share one row, whose best scale is sought
_TAIL_MEMORY = 3  # symbols
_WORTH_A_REGISTER = 0.9  # it must lower the variance of the sum to this share
_FORESEEN_SLACK = 2.0  # times the target
_ENTRIES = 1 << 16
_ERRORS_AT_THE_TARGET = 300  # if errors must be counted
_WORTH_A_BIT = 0.98  # a further bit must lower the error rate to this share
_ALWAYS_TRIED_BITS = 2
_SURELY_MET = 0.98  # of the target
_NARROWING = 0.6  # narrow words leave at least about this share of the cost
_BEYOND_THE_TARGET = 1.5  # the front goes on to this many times the cost that meets the target
_NEAR_THE_FRONT = 1.15  # in bits: such a design may be on the front of another cost
_RESTARTS = 4
_ROUNDS = 3
_COUNT_DEVIATIONS = 6


@dataclass(frozen=True)
class Candidate:
    """A point of a `Front`.

    Parameters:
        design: Has the table's reads, memory and levels.
        table: The tuned table, with its word lengths.
        ber: The bit error rate. With a tolerance, it is the worst case.
        cost: In storage bits, or in the unit of the `cost` that was given to `cheapest`.
        rate: `ber` with its uncertainty.

    >>> channel = {"model": "diffusion_1d", "rho2": 0.3}
    >>> design = Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
    >>> Candidate(design, design.table, ber=4e-3, cost=16).bits
    16
    """

    design: Design
    table: Table
    ber: float
    cost: int
    rate: ErrorRate = UNKNOWN

    @property
    def bits(self) -> int:
        return storage_bits(self.table)


@dataclass(frozen=True)
class Front:
    """The result of `cheapest`.

    Parameters:
        points: They rise in cost and fall in error rate.
        chosen: The cheapest that meets the target, if any does.
        target: The bit error rate that was asked for.
        genie_rate: Bounds decoders with this delay and up to `most_reads` reads. None if too large.
        genie_ber: Its value, or 0.
        interrupted: Whether Ctrl-C ended the search.

    >>> print(Front([], None, target=1e-6, genie_ber=6e-4, most_reads=8, interrupted=False).chosen)
    None
    """

    points: list[Candidate]
    chosen: Candidate | None
    target: float
    genie_ber: float
    most_reads: int
    interrupted: bool
    genie_rate: ErrorRate | None = UNKNOWN


class _Shape(NamedTuple):
    reads: int
    memory_bits: int
    weight_bits: int
    zones: int
    tail_registers: int = 0


def storage_bits(table: Table) -> int:
    """The table, counters, memories, tail registers and steps, sums, kept counts and place in the slot."""
    sizes = table.architecture
    of_types = sizes.types * (sizes.counter_bits + sizes.memory_bits)
    if tail := table.tail:
        of_types += sizes.types * sum(word.bits for word in tail.words)
        of_types += sum(step.bit_length() for steps in tail.steps for step in steps)
    if sizes.looks_ahead:
        waiting = sizes.accumulator.bits + sizes.delay * sizes.reads * sizes.counter_bits
    else:
        waiting = sizes.accumulator.bits * ((sizes.reads > 1) + sizes.delay)
    return table.size_bits + of_types + waiting + (sizes.reads - 1).bit_length()


@checked
def cheapest(
    design: Design,
    target: float,
    *,
    cost: Callable[[Design, Table], int] | None = None,
    free_memory: bool = False,
    choose_levels: bool = False,
    tolerance: float = 0.0,
    seed: int = 1,
    progress: Progress | None = None,
    partial: bool = False,
    second_opinion: SecondOpinion | None = None,
) -> Front:
    """Search reads, memory, tail registers and word lengths by storage bits.

    Only a settled rate meets the target.

    Parameters:
        design: Gives the link and the delay. Its own reads and memory are tried too. As in `tune`, rates
            and costs leave out impairments and loops, with a warning. Each candidate keeps both.
        target: The highest bit error rate.
        cost: Ranks the designs near the front anew, for example by LUT4s.
        free_memory: Also search `next_state`, and try the design's `zones` beside one for each level.
        choose_levels: First choose the inner levels, for the design's own reads and memory.
        tolerance, seed, progress, partial, second_opinion: As for `tune`.

    >>> channel = {"model": "diffusion_1d", "rho2": 0.3}
    >>> design = Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
    >>> cheapest(design, target=2e-3).chosen.ber < 2e-3  # doctest: +SKIP
    True
    """
    if not 0 < target < 0.5:
        raise InputError(f"the target error rate is {target:g}; give a number between 0 and 0.5")
    original = design
    design = for_tuning(original)
    if choose_levels:
        design = with_best_levels(design, tolerance)
    own_reads = design.architecture.reads
    options = [own_reads] if isinstance(design.link.channel, Measured) else sorted({*_READS, own_reads})
    cleared = ("table", "accumulator_bits", "signed_weights", "scaling", "rounding", "fraction_bits")
    base = design.with_values({f"receiver.{key}": None for key in cleared})
    genie = _genie([base.with_values({"receiver.reads": reads}).link for reads in options])
    search = _Search(base, target, free_memory, tolerance, seed)
    ordered = sorted(
        filter(None, map(search.shaped, _shapes(design, options, free_memory))),
        key=lambda each: storage_bits(_narrowed(each.table)),
    )
    if genie and target < genie.ber:  # nothing can meet it, so a short front will do
        ordered = ordered[: max(len(ordered) // 4, 1)]
    interrupted = False
    try:
        for number, shaped in enumerate(ordered):
            search.consider(shaped)
            if progress and search.found:
                progress(0.8 * number / len(ordered), f"{len(search.found)} designs tried")
    except KeyboardInterrupt:
        if not (partial and search.found):
            raise
        interrupted = True

    near = _near_front(search.found, _NEAR_THE_FRONT if cost and not interrupted else 1.0)
    points = []
    for number, each in enumerate(near):
        rates = [
            table_rate(link, each.table, second_opinion, tolerance=0.02)
            for link in corners(each.design.link, tolerance)
        ]
        rate = worst(rates)
        point = replace(each, ber=rate.ber, rate=rate)
        if cost:
            point = replace(point, cost=cost(each.design, each.table))
        if not is_ideal(original):
            real = restored(each.design, each.table, original)
            point = replace(point, design=real, table=real.table)
        points.append((point, all(rate.settled and rate.high <= target for rate in rates)))
        try:
            if progress:
                progress(0.8 + 0.2 * number / len(near), "checking the front")
        except KeyboardInterrupt:  # the front is finished all the same: its costs must be of one kind
            if not partial:
                raise
            interrupted = True
    chosen = min(
        (point for point, meets in points if meets), key=lambda each: (each.cost, each.ber), default=None
    )
    front = _clear_gains(_near_front([point for point, _ in points], 1.0), chosen)
    return Front(front, chosen, target, genie.ber if genie else 0.0, options[-1], interrupted, genie)


def _shapes(design: Design, reads: list[int], free_memory: bool) -> list[_Shape]:
    own = design.architecture
    without_registers = itertools.product(
        reads,
        range(0, max(_MEMORY_BITS, own.memory_bits) + own.bits_per_symbol, own.bits_per_symbol),
        range(1, (_CANCELLING_WEIGHT_BITS if own.looks_ahead else _WEIGHT_BITS) + 1),
        sorted({own.levels, own.zones if free_memory else own.levels}),
    )
    with_registers = itertools.product(
        reads,
        range(0, (_TAIL_MEMORY + 1) * own.bits_per_symbol, own.bits_per_symbol),
        (1, *_TAIL_WEIGHT_BITS),
        [own.levels],
        range(1, max(_TAIL_REGISTERS, design.tail_registers) + 1),
    )
    return [_Shape(*shape) for shape in (*without_registers, *with_registers)]


def _genie(links: list[Link]) -> ErrorRate | None:
    try:
        return min(map(genie_error_rate, links), key=lambda rate: rate.ber)
    except TooLargeError:
        return None


class _Search:
    def __init__(self, base: Design, target: float, free_memory: bool, tolerance: float, seed: int) -> None:
        self._base = base
        self._target = target
        self._tolerance = tolerance
        self._restarts = _RESTARTS if free_memory else 0
        self._seed = seed
        self._rates: dict[_Shape, float] = {}
        self._gains: dict[tuple[int, int, int], tuple[float, float]] = {}
        self.found: list[Candidate] = []

    def shaped(self, shape: _Shape) -> Design | None:
        """The design with these sizes and a counter that hardly ever fills, if they make sense."""
        design = self._base.with_values({"receiver.reads": shape.reads})
        link = design.link
        if link.window == 1 and shape.weight_bits > 1:
            return None
        if shape.memory_bits == 0 and shape.zones > len(link.levels):
            return None
        signed = link.levels[0] > link.levels[1] or link.looks_ahead
        reach = link.tail(0) + link.later_taps().sum(axis=0)
        most = float(link.noise + max(link.levels) * reach.max()) * (1 + self._tolerance) ** 2
        counter_bits = int(most + _COUNT_DEVIATIONS * (math.sqrt(most) + 1)).bit_length()
        sizes = shape._asdict()
        if signed:
            sizes["weight_bits"] += 1
        sizes["counter_bits"] = min(counter_bits, LIMITS["counter_bits"][1])
        sizes["tail_registers"] = shape.tail_registers or None
        design = design.with_values({f"receiver.{key}": value for key, value in sizes.items()})
        return design if not shape.tail_registers or self._registers_may_pay(design, shape) else None

    def _registers_may_pay(self, design: Design, shape: _Shape) -> bool:
        """They are scored by simulation, which is slow, so a Gaussian estimate sorts most of them out."""
        if shape.memory_bits > MAX_COUNTED_BITS or (design.link.window > 1 and shape.weight_bits == 1):
            return False
        # Where a few memory bits leave them little to do, they are not worth their frailty.
        beyond_memory, _ = self._foreseen(design.link, _TAIL_MEMORY * design.link.bits_per_symbol, 1)
        if beyond_memory > _WORTH_A_REGISTER and not self._base.tail_registers:
            return False
        share, ber = self._foreseen(design.link, shape.memory_bits, shape.tail_registers)
        if share > _WORTH_A_REGISTER or ber > _FORESEEN_SLACK * self._target:
            return False
        try:
            return design.table.tail is not None
        except InputError:  # a threshold is negative
            return False

    def _foreseen(self, link: Link, memory_bits: int, registers: int) -> tuple[float, float]:
        key = (link.reads, memory_bits, registers)
        if key not in self._gains:
            self._gains[key] = foreseen_gain(link, memory_bits, registers)
        return self._gains[key]

    def consider(self, design: Design) -> None:
        sizes = design.architecture
        shape = _Shape(sizes.reads, sizes.memory_bits, sizes.weight_bits, sizes.zones, design.tail_registers)
        steps = {"memory_bits": sizes.bits_per_symbol}
        if not sizes.looks_ahead:  # there, a few bits can gain nothing and the next one much
            steps["weight_bits"] = 1
        for name, step in steps.items():
            bits = getattr(shape, name)
            last, before = (self._rates.get(shape._replace(**{name: bits - back * step})) for back in (1, 2))
            if last and before and last > _WORTH_A_BIT * before and bits > _ALWAYS_TRIED_BITS:
                self._rates[shape] = last
                return

        least = _NARROWING * storage_bits(_narrowed(design.table))
        costs = (each.cost for each in self.found if each.ber <= _SURELY_MET * self._target)
        meeting = min(costs, default=math.inf)
        if least > meeting or least / _NARROWING > _BEYOND_THE_TARGET * meeting:
            return
        try:
            for number, candidate in enumerate(self._narrower(design)):
                self.found.append(candidate)
                if not number:
                    self._rates[shape] = candidate.ber
                if any(each.cost <= least and each.ber <= candidate.ber for each in self.found):
                    return
        except TooLargeError:
            return

    def _narrower(self, design: Design) -> Iterator[Candidate]:
        """The tuned table, then the same with each narrower counter until that costs too much."""
        links = corners(design.link, self._tolerance)
        symbols = round(_ERRORS_AT_THE_TARGET / self._target)
        table = design.table
        first = None
        for counter_bits in range(table.architecture.counter_bits, 0, -1):
            sizes = replace(table.architecture, counter_bits=counter_bits, accumulator_bits=None)
            word = sizes.accumulator
            thresholds = table.thresholds.clip(word.lowest, word.highest)
            table = table.with_parts(architecture=sizes, thresholds=thresholds)
            scorer = table_scorer_for(links, table, _ENTRIES, self._seed, most_level=2, symbols=symbols)
            best = scorer(table)
            restarts = self._restarts if first is None else 0
            weights = first is None and _weights_may_gain(sizes)
            # With registers the derived thresholds are near the best, unless the channel may differ.
            rounds = 0 if table.tail and not self._tolerance else _ROUNDS
            for _, found in improvements(scorer, best, restarts, self._seed, rounds, weights):
                best = found
            table = best.table
            ber = float(best.rates.max())
            narrow = _narrowed(table)
            yield Candidate(design, narrow, ber, storage_bits(narrow))
            first = ber if first is None else first
            if ber > max(2 * first, min(self._target, 0.2)):
                return


def _weights_may_gain(sizes: Architecture) -> bool:
    """The MLDA's weights for two levels are near the best, unless they are very short."""
    if sizes.levels > 2 or sizes.looks_ahead:
        return True
    return sizes.weight_bits <= 3 and sizes.window * sizes.states <= 32


def _narrowed(table: Table) -> Table:
    """With weights of one sign, a sum that saturates just beyond the thresholds decides the same."""
    sizes = table.architecture
    if table.weights.min() < 0 < table.weights.max():
        return table
    least, most = table.tail.feedback_range if table.tail else (0, 0)
    lowest, highest = table.thresholds.min() + least, table.thresholds.max() + most
    bits = Word.holding(lowest, highest + 1, sizes.signed_weights).bits
    if bits >= sizes.full_accumulator.bits:
        return table
    return table.with_parts(architecture=replace(sizes, accumulator_bits=bits))


def _clear_gains(front: list[Candidate], chosen: Candidate | None) -> list[Candidate]:
    """Leave out a point that beats the one before it by less than the uncertainty of its own rate."""
    kept: list[Candidate] = []
    for each in front:
        if not kept or each is chosen or not each.rate.settled or each.rate.high < kept[-1].ber:
            kept.append(each)
    return kept


def _near_front(candidates: list[Candidate], slack: float) -> list[Candidate]:
    """Those for which no other is as good at under `1 / slack` of the cost."""
    kept: list[Candidate] = []
    for each in sorted(candidates, key=lambda each: (each.cost, each.ber)):
        if not any(other.cost * slack <= each.cost and other.ber <= each.ber for other in kept):
            kept.append(each)
    return kept
