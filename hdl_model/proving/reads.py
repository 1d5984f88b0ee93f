"""When the Python model takes each read, given the levels at a design's ports."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import NamedTuple

from nanorx.receiver import Counter, Decision, InputError, Receiver
from nanorx.receiver.table.words import Word

from .contract import FLAGS, Contract
from .waveform import Level


class Read(NamedTuple):
    counts: Sequence[int]
    first: bool


class Pulses:
    """Cuts pulses into reads. It outlasts a reset, as a synchroniser's contents do."""

    def __init__(self, contract: Contract) -> None:
        self._contract = contract
        self._counters = [Counter(contract.core.sizes) for _ in range(contract.core.sizes.types)]
        self._recent = (0, 0, 0)  # newest first
        self._elapsed = 0
        self._first = False

    @property
    def overflowed(self) -> bool:
        return any(counter.overflowed for counter in self._counters)

    def reset(self, levels: Mapping[str, Level]) -> None:
        self._arrivals(int(levels.get("pulse", 0)))
        for counter in self._counters:
            counter.reset()
        self._elapsed = -self._contract.timer_start
        self._first = False

    def step(self, levels: Mapping[str, int]) -> Read | None:
        align = bool(levels.get("align"))
        ends, arrivals = self.events(levels)
        read = Read([counter.count for counter in self._counters], self._first) if ends else None
        for molecule, counter in enumerate(self._counters):
            counter.step(arrivals >> molecule & 1, ends or align)
        self._first = align or (self._first and not ends)
        return read

    def events(self, levels: Mapping[str, int]) -> tuple[bool, int]:
        """Follow a cycle without counting. Gives its strobe, and a bit for each type that arrives."""
        timer = self._contract.timer
        strobe = self._elapsed == timer if timer else bool(levels["read"])
        self._elapsed = 1 if strobe or levels.get("align") else self._elapsed + 1
        return strobe, self._arrivals(levels.get("pulse", 0))

    def skip_quiet(self, levels: Mapping[str, Level], most: int) -> int:
        """Pass over up to `most` cycles in which no read ends and no counter overflows, and say how many."""
        pulse, timer = int(levels.get("pulse", 0)), self._contract.timer
        is_changing = self._contract.asynchronous and self._recent != (pulse, pulse, pulse)
        if levels.get("read") or levels.get("count_valid") or is_changing:
            return 0
        arrivals = 0 if self._contract.asynchronous else pulse
        counting = [counter for molecule, counter in enumerate(self._counters) if arrivals >> molecule & 1]
        limits = [self._contract.core.sizes.count.highest - counter.count for counter in counting]
        cycles = min([most, *limits, timer - self._elapsed if timer else most])
        self._elapsed += cycles
        for counter in counting:
            counter.add(cycles)
        return cycles

    def _arrivals(self, pulse: int) -> int:
        one_ago, two_ago, three_ago = self._recent
        self._recent = (pulse, one_ago, two_ago)
        return two_ago & ~three_ago if self._contract.asynchronous else pulse


class CountedReads:
    """A user's receiver: the model takes a read as it ends."""

    def __init__(self, contract: Contract, model: Receiver, pulses: Pulses) -> None:
        self._contract = contract
        self._model = model
        self._pulses = pulses
        self._waiting: Read | None = None
        self.table_is_busy = False  # a write has taken the place of a block RAM's look-up

    @property
    def position(self) -> tuple[int, int]:
        return self._model.position

    @property
    def accumulator_overflowed(self) -> bool:
        return self._model.accumulator_overflowed

    def flags(self) -> dict[str, int]:
        """The levels, by role, that this cycle must show."""
        return {}

    def level(self, role: str, pattern: int) -> int:
        """The number that the bits of a flag stand for."""
        signed = any(register.signed for register in self._contract.registers if register.role == role)
        return Word(self._contract.signals[role].bits, signed).value(pattern) if signed else pattern

    def is_idle(self, levels: Mapping[str, Level]) -> bool:
        return not self._waiting and all(levels[flag] == level for flag, level in self.flags().items())

    def step(self, levels: Mapping[str, int], output_is_blocked: bool) -> Decision | None:
        read = self._pulses.step(levels)
        return self._take(read) if read else None

    def _take(self, read: Read) -> Decision | None:
        if read.first:
            self._model.align()
        return self._model.step(*read.counts)


class OfferedReads(CountedReads):
    """A user's decoder: the model takes a read when it is first offered."""

    def step(self, levels: Mapping[str, int], output_is_blocked: bool) -> Decision | None:
        sizes, read = self._contract.core.sizes, None
        if levels["count_valid"]:
            lane_bits = self._contract.stimulus_bits // sizes.types
            counts = [sizes.count.pattern(levels["count"] >> lane * lane_bits) for lane in range(sizes.types)]
            read = Read(counts, bool(levels.get("align")))
        stalled = self._waiting
        self._waiting = None if levels.get("count_ready", 1) else read
        if stalled and read != stalled:
            raise InputError(
                "this design refuses a read that the recorded run goes on from, so the run does not fit it; "
                "prove it again"
            )
        return self._take(read) if read and not stalled else None


class CoreReads(CountedReads):
    """nanorx's core: one read waits for the decoder, and if another comes meanwhile, the rest are lost."""

    _steps = 0
    _lost = False
    _overflowed_early = False

    def flags(self) -> dict[str, int]:
        saturated = self._model.accumulator_overflowed or self._overflowed_early
        levels = (self._pulses.overflowed, saturated, self._lost)
        return dict(zip(FLAGS, levels, strict=True))

    def step(self, levels: Mapping[str, int], output_is_blocked: bool) -> Decision | None:
        decision = self._work(self._waiting, output_is_blocked) if self._waiting else None
        if read := self._pulses.step(levels):
            self._lost |= self._waiting is not None
            if not self._lost:
                self._waiting = read
        return decision

    def _work(self, read: Read, output_is_blocked: bool) -> Decision | None:
        core = self._contract.core
        slot, place = self._model.position
        ends_symbol = place == core.sizes.reads - 1 and slot >= core.sizes.delay
        if read.first and (place or slot % core.sizes.types):
            self._model.align()  # this takes a cycle of its own
        elif self.table_is_busy:
            pass
        elif self._steps < core.cycles_per_read - 1:
            self._steps += 1
            products, rest = divmod(self._steps, core.cycles_per_product)
            if self._contract.saturates and not rest:
                self._overflowed_early |= self._overflows_in(read, products)
        elif not (ends_symbol and output_is_blocked):
            self._waiting = None
            self._steps = 0
            return self._take(read)
        return None

    def _overflows_in(self, read: Read, products: int) -> bool:
        """Whether a read's first `products`, which look-ahead adds before it takes the read, saturate."""
        table = self._model.table
        later = deepcopy(self._model, {id(table): table})
        decision = later.step(*read.counts)
        counts = decision.counts if decision else later.decoders[0].counts
        decoder = deepcopy(self._model.decoders[0], {id(table): table})
        decoder.run(counts[len(decoder.counts) :][:products])
        return decoder.overflowed
