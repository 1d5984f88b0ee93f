"""The cheapest reads, memory and word lengths that meet an error rate."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import InputError, Measured
from nanorx.golden.analysis import ErrorRate, TooLargeError, genie_error_rate

from ..design import Design
from ..table import Table
from ..words import Word
from .rates import UNKNOWN, SecondOpinion, table_rate, worst
from .robustness import corners
from .score import Scorer
from .search import Progress, improvements

_READS, _MEMORY_BITS, _WEIGHT_BITS = (1, 2, 3, 4, 6, 8), 5, 6
_ENTRIES = 1 << 16
_WORTH_A_BIT = 0.98  # a further bit must lower the error rate to this share
_NARROWING = 0.6  # narrow words leave at least about this share of the cost
_BEYOND_THE_TARGET = 1.5  # the front goes on to this many times the cost that meets the target
_RESTARTS = 4


@dataclass(frozen=True)
class Candidate:
    """`design` has the table's reads and memory. `rate` is `ber` with its uncertainty.

    With a tolerance, they are the worst case.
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
    """`points` rise in cost and fall in error rate.

    `chosen` is the cheapest that meets the target, if any does.

    `genie_rate`, whose value is `genie_ber`, bounds every decoder with up to `most_reads` reads.
    """

    points: list[Candidate]
    chosen: Candidate | None
    target: float
    genie_ber: float
    most_reads: int
    interrupted: bool
    genie_rate: ErrorRate = UNKNOWN


def storage_bits(table: Table) -> int:
    """The table, the counters, the memories, the sums and the place in the slot."""
    sizes = table.architecture
    sums = sizes.accumulator.bits * ((sizes.reads > 1) + sizes.delay)
    return (
        table.size_bits
        + sizes.types * (sizes.counter_bits + sizes.memory_bits)
        + sums
        + (sizes.reads - 1).bit_length()
    )


def cheapest(
    design: Design,
    target: float,
    *,
    cost: Callable[[Design, Table], int] | None = None,
    free_memory: bool = False,
    tolerance: float = 0.0,
    seed: int = 1,
    progress: Progress | None = None,
    partial: bool = False,
    second_opinion: SecondOpinion | None = None,
) -> Front:
    """Search by storage bits, then rank what is near that front by `cost`, if one is given.

    Only a settled rate meets the target. `second_opinion` replaces each one that did not settle.
    """
    if not 0 < target < 0.5:
        raise InputError(f"the target error rate is {target:g}; give a number between 0 and 0.5")
    own = design.architecture
    options = [own.reads] if isinstance(design.link.channel, Measured) else sorted({*_READS, own.reads})
    cleared = ("table", "accumulator_bits", "signed_weights", "scaling", "rounding", "fraction_bits")
    base = design.with_values({f"receiver.{key}": None for key in cleared})
    genies = [genie_error_rate(base.with_values({"receiver.reads": reads}).link) for reads in options]
    genie = min(genies, key=lambda rate: rate.ber)
    shapes = itertools.product(
        options, range(max(_MEMORY_BITS, own.memory_bits) + 1), range(1, _WEIGHT_BITS + 1)
    )
    search, interrupted = _Search(base, target, free_memory, tolerance, seed), False
    ordered = sorted(
        filter(None, (search.shaped(*shape) for shape in shapes)),
        key=lambda each: storage_bits(_narrowed(each.table)),
    )
    if target < genie.ber:  # nothing can meet it, so a short front will do
        ordered = ordered[: len(ordered) // 4]
    try:
        for number, shaped in enumerate(ordered):
            search.consider(shaped)
            if progress and search.found:
                progress(0.8 * number / len(ordered), f"{len(search.found)} designs tried")
    except KeyboardInterrupt:
        if not (partial and search.found):
            raise
        interrupted = True

    near, points = _near_front(search.found, 1.15 if cost and not interrupted else 1.0), []
    for number, each in enumerate(near):
        rates = [
            table_rate(link, each.table, second_opinion, tolerance=0.02)
            for link in corners(each.design.link, tolerance)
        ]
        point = replace(
            each,
            ber=worst(rates).ber,
            rate=worst(rates),
            cost=cost(each.design, each.table) if cost else each.cost,
        )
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
    front = _near_front([point for point, _ in points], 1.0)
    return Front(front, chosen, target, genie.ber, options[-1], interrupted, genie)


class _Search:
    def __init__(self, base: Design, target: float, free_memory: bool, tolerance: float, seed: int) -> None:
        self._base, self._target, self._tolerance = base, target, tolerance
        self._restarts, self._seed = _RESTARTS * free_memory, seed
        self._rates: dict[tuple[int, int, int], float] = {}
        self.found: list[Candidate] = []

    def shaped(self, reads: int, memory_bits: int, weight_bits: int) -> Design | None:
        """The design with these sizes and a counter that hardly ever fills, if they make sense."""
        design = self._base.with_values({"receiver.reads": reads, "receiver.memory_bits": memory_bits})
        link = design.link
        signed = link.levels[0] > link.levels[1]
        if link.window == 1 and weight_bits > 1:
            return None
        most = float(link.noise + max(link.levels) * link.tail(0).max()) * (1 + self._tolerance) ** 2
        counter_bits = min(int(most + 6 * math.sqrt(most) + 6).bit_length(), 24)
        return design.with_values(
            {"receiver.weight_bits": weight_bits + signed, "receiver.counter_bits": counter_bits}
        )

    def consider(self, design: Design) -> None:
        sizes, least = design.architecture, _NARROWING * storage_bits(_narrowed(design.table))
        reads, memory, weight = key = (sizes.reads, sizes.memory_bits, sizes.weight_bits)
        meeting = min((each.cost for each in self.found if each.ber <= 0.98 * self._target), default=math.inf)
        for step in (np.array([0, 1, 0]), np.array([0, 0, 1])):
            last, before = (self._rates.get(tuple(key - back * step)) for back in (1, 2))
            if (
                last
                and before
                and last > _WORTH_A_BIT * before
                and min(memory if step[1] else weight, 3) == 3
            ):
                self._rates[reads, memory, weight] = last
                return
        if least > meeting or least / _NARROWING > _BEYOND_THE_TARGET * meeting:
            return
        try:
            for number, candidate in enumerate(self._narrower(design)):
                self.found.append(candidate)
                if not number:
                    self._rates[key] = candidate.ber
                if any(each.cost <= least and each.ber <= candidate.ber for each in self.found):
                    return
        except TooLargeError:
            return

    def _narrower(self, design: Design) -> Iterator[Candidate]:
        """The tuned table, then the same with each narrower counter until that costs too much."""
        links, table, first = corners(design.link, self._tolerance), design.table, None
        for counter_bits in range(table.architecture.counter_bits, 0, -1):
            sizes = replace(table.architecture, counter_bits=counter_bits, accumulator_bits=None)
            word = sizes.accumulator
            table = Table(
                sizes, table.weights, table.thresholds.clip(word.lowest, word.highest), table.next_state
            )
            scorer = Scorer(links, table, _ENTRIES, most_level=2)
            best = scorer(table)
            few_weights = first is None and sizes.weight_bits <= 3 and sizes.window * sizes.states <= 32
            for _, found in improvements(
                scorer, best, self._restarts * (first is None), self._seed, 3, few_weights
            ):
                best = found
            table, ber = best.table, float(best.rates.max())
            narrow = _narrowed(table)
            yield Candidate(design, narrow, ber, storage_bits(narrow))
            first = ber if first is None else first
            if ber > max(2 * first, min(self._target, 0.2)):
                return


def _narrowed(table: Table) -> Table:
    """With weights of one sign, a sum that saturates just beyond the thresholds decides the same."""
    sizes = table.architecture
    if table.weights.min() < 0 < table.weights.max():
        return table
    bits = Word.holding(table.thresholds.min(), table.thresholds.max() + 1, sizes.signed_weights).bits
    if bits >= sizes.full_accumulator.bits:
        return table
    return Table(replace(sizes, accumulator_bits=bits), table.weights, table.thresholds, table.next_state)


def _near_front(candidates: list[Candidate], slack: float) -> list[Candidate]:
    """Those for which no other is as good at under `1 / slack` of the cost."""
    kept: list[Candidate] = []
    for each in sorted(candidates, key=lambda each: (each.cost, each.ber)):
        if not any(other.cost * slack <= each.cost and other.ber <= each.ber for other in kept):
            kept.append(each)
    return kept
