"""From recordings and the sent packets to a table with a front end."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.support.progress import working

from ...captures.recording import Recording
from ...captures.rows import Ticks
from ...derive.sensor import sensor_for
from ...derive.wake import wake_tick_bits
from ...design import Design
from ...fast.packets import FastPacketReceiver
from ...table import Table
from ...table.constants import Row
from ...table.front_end import FRACTION_BITS, FrontEnd, WakeConstants
from ..doubts import UnfitError
from ..loops.search import fit_loops
from ..loops.signal import Signal
from ..loops.tolerant import folds_of, tolerant_choice
from ..samples import gain_for, ticks_of_samples, with_sample_format
from ..timing import MOST_TIMED_SYMBOLS
from ..validation import Choice, shortest_good
from .alignment import Alignment, Offset
from .correlate import Correlation, fit_correlation
from .lead_in import first_pulses, other_starts
from .levels import Levels, sign_of
from .places import Place, find_places
from .streams import Stream, streams_of
from .trigger import Trigger, fit_trigger, gaps_of

MOST_PACKETS = 200
_FEWEST_LONG_PACKETS = 4  # that are used even if they have over MOST_TIMED_SYMBOLS
_MOST_UNEXPLAINED = 0.6
_HARMLESS_DRIFT = 0.25  # slots, over a packet
_SLIGHT_DRIFT = 0.05
_WAKING_SLOTS = 0.5  # a symbol that starts this soon after the wake may be the one that caused it
_TOO_LATE = 0.6  # slots from the best start to the wake
_UNKNOWN_JITTER = 0.08  # slots; what one packet cannot rule out
_UNKNOWN_JITTER_OF_A_PEAK = 0.02  # a correlation averages over many edges
_MOST_JITTER = 0.4
_LATENESS_STEP = 0.2  # slots
_WORTH_WIDENING = 0.15  # slots
_FREE_ERRORS = 0.002  # of the symbols
_HOLD_OFF_SLOTS = (4, 64)
_QUIET_SLOTS = 1.5  # before the first pulse shows
_CHECK = "check link.slot_s, link.packet_symbols, and that the sent bits are in the order of the files"


class Learnt(NamedTuple):
    """The best choice for each delay, the one `chosen`, and the stream and time of each expected wake.

    The chosen table has its blocks. `errors` has its errors in a held-out symbol at each lateness that it was
    trained for, and `folds[packet]` says when each symbol was held out.
    """

    choices: list[Choice]
    chosen: Choice
    wakes: list[tuple[int, float]]
    errors: list[float]
    folds: list[Integers]


@dataclass(frozen=True, eq=False)
class Found:
    """The training packets in `streams` whose sign is that of molecules, and what wakes for them.

    `numbers` says which packets have the `places`, and `unsure` which were not found. With its preamble, each
    lasts `length` slots of `slot_s`.
    """

    slot_s: float
    length: int
    numbers: list[int]
    unsure: list[int]
    streams: list[Stream]
    places: list[Place]
    sign: int
    trigger: Trigger
    other_starts: Floats
    levels: Levels
    peak: float
    hold_off: float
    correlation: Correlation | None = None

    @property
    def timing(self) -> Trigger:
        """What the first decoded slot is timed from."""
        if self.correlation:
            return replace(self.trigger, wakes=self.correlation.ends, weak_delay=0.0)
        return self.trigger


def find(recording: Recording, design: Design, sent: Bits, train: int, timing: bool) -> Found:
    """`sent[packet]` has the symbols of each packet. With `timing`, even a slight drift changes the slot."""
    sizes = design.architecture
    preamble = design.settings.tracking.preamble_symbols(sizes.levels)
    length = len(preamble) + sent.shape[1]
    packets = min(MOST_PACKETS, max(MOST_TIMED_SYMBOLS // sent.shape[1], _FEWEST_LONG_PACKETS))
    known = [
        np.r_[preamble, symbols[: min(train - number * len(symbols), MOST_TIMED_SYMBOLS)]].astype(np.uint8)
        for number, symbols in enumerate(sent[: min(-(-train // sent.shape[1]), packets)])
    ]
    streams, places = _located(recording, design, known, length)
    if (period := _other_period(places, _SLIGHT_DRIFT if timing else _HARMLESS_DRIFT)) != 1:
        design = design.with_values({"link.slot_s": float(f"{period * design.settings.link.slot_s:.6g}")})
        streams, places = _located(recording, design, known, length)
    return _with_trigger(streams, places, design, length, len(known) == len(sent), recording.kind)


def learn(recording: Recording, designs: list[Design], found: Found) -> Learnt:
    """`designs` differ in their delay, the shortest first."""
    designs = [each.with_values({"link.slot_s": found.slot_s}) for each in designs]
    design = designs[0]
    sizes = design.architecture
    if design.settings.tracking.correlate:
        preamble = len(design.settings.tracking.preamble_symbols(sizes.levels))
        correlation = fit_correlation(found.streams, found.places, found.trigger.wakes, preamble)
        found = replace(found, correlation=correlation, other_starts=np.zeros_like(found.other_starts))

    scale = 1.0
    bias = float(np.mean(found.levels.baselines))
    if recording.kind == "trace":
        bias = found.levels.sensor_bias
        gain = design.settings.capture.gain or gain_for(found.levels.swing + bias, design)
        scale = abs(gain) * sizes.reads / found.streams[0].ticks
        designs = [with_sample_format(each, recording, found.levels.swing) for each in designs]
    tried = [_Trained.of(found, each, bias, scale) for each in designs]
    choices = [each.for_one_copy(each.choice) for each in tried]
    best = tried[shortest_good(choices)]
    choice = fit_loops(best.choice, best.signals) if design.tracks else best.choice
    front_end = _front_end(found, best, choice.table, bias, scale if recording.kind == "trace" else None)
    chosen = replace(best.for_one_copy(choice), table=choice.table.with_parts(front_end=front_end))
    wakes = [
        (place.stream, place.start + wake)
        for place, wake in zip(found.places, found.trigger.wakes, strict=True)
    ]
    return Learnt(choices, chosen, wakes, best.errors_by_lateness(), best.folds())


def with_true_wait(table: Table, runs: list[Ticks], expected: list[tuple[int, float]]) -> Table:
    """Correct the wait by how much earlier than `expected` the integer receiver wakes."""
    assert table.front_end and table.wake
    receiver = FastPacketReceiver(table)
    earlier = []
    for number in dict(expected):
        receiver.reset()
        times = np.array([time for stream, time in expected if stream == number])
        ticks = times[:, None] * receiver.ticks - receiver.trace(runs[number].counts).wakes
        earlier += ticks[np.abs(ticks) < receiver.ticks / 2].tolist()
    wake = table.wake
    shortest = table.correlate.window if table.correlate else 0
    wake = replace(wake, wait=max(wake.wait + round(np.mean(earlier or [0])), shortest))
    return table.with_parts(front_end=replace(table.front_end, wake=wake))


@working("Finding the packets")
def _located(
    recording: Recording, design: Design, known: list[Bits], length: int
) -> tuple[list[Stream], list[Place]]:
    sizes = design.architecture
    streams = streams_of(recording, design, ticks_of_samples(design))
    places = find_places(streams, known, length, sizes) if streams else []
    if not places:
        raise UnfitError(
            f"there is no room for {len(known):,} packets of {length:,} slots; give all the recordings, or "
            "check link.slot_s, link.packet_symbols and capture.time_unit_s"
        )
    if not any(place.is_sure for place in places):
        raise UnfitError(f"no part of the signal follows the training bits; {_CHECK}")
    return streams, places


def _other_period(places: list[Place], harmless: float) -> float:
    """The packets' mean period if that is clearly, and harmfully, not the nominal one. Otherwise 1."""
    longest = max(len(place.symbols) for place in places)
    periods = np.array(
        [place.period for place in places if place.is_sure and 2 * len(place.symbols) > longest]
    )
    error = abs(periods.mean() - 1) if len(periods) else 0.0
    is_clear = error * longest > harmless and error > 2 * periods.std() / math.sqrt(len(periods))
    return float(periods.mean()) if is_clear else 1.0


def _with_trigger(
    streams: list[Stream], places: list[Place], design: Design, length: int, is_all: bool, kind: str
) -> Found:
    sizes = design.architecture
    sign = sign_of(streams, places) if kind == "trace" else 1
    streams = [replace(stream, values=sign * stream.values) for stream in streams]
    centred = [replace(each, values=each.values - each.between(0, 1).mean(axis=0)) for each in streams]
    unexplained, _, offset = Alignment(centred, _sure(places), sizes).best_offset()
    if unexplained > _MOST_UNEXPLAINED:
        raise UnfitError(f"no part of the signal follows the training bits; {_CHECK}")
    places = [replace(place, start=float(place.times(offset))) for place in places]
    aligned = Alignment(centred, _sure(places), sizes)
    peak = aligned.peak()
    gaps = gaps_of(streams, places, length, max(peak - 1, 0), is_all)
    if not any(gap.place for gap in gaps):
        raise UnfitError(f"too few of the training packets follow their bits; {_CHECK}")
    packets = [(stream, start, place) for stream, start, place in gaps if place]
    shows = first_pulses(packets)
    trigger = fit_trigger(gaps, shows, latest=length - (design.settings.link.packet_symbols or 0))
    hold_off = float(np.clip(aligned.tail(), *_HOLD_OFF_SLOTS))
    levels = Levels.of(gaps, shows.min() - _QUIET_SLOTS, hold_off, sizes.reads)
    others = other_starts([(stream, place) for stream, _, place in packets], shows)
    return Found(
        slot_s=design.settings.link.slot_s,
        length=length,
        numbers=[places.index(place) for *_, place in packets],
        unsure=[number for number, place in enumerate(places) if not place.is_sure],
        streams=streams,
        places=[place for *_, place in packets],
        sign=sign,
        trigger=trigger,
        other_starts=others,
        levels=levels,
        peak=peak,
        hold_off=hold_off,
    )


def _sure(places: list[Place]) -> list[Place]:
    return [place for place in places if place.is_sure]


class _Trained(NamedTuple):
    """A table for one delay. Its first decoded slot starts `wait` slots after the wake."""

    choice: Choice
    signals: list[Signal]
    lead: Row
    preamble: Row
    wait: float

    @classmethod
    def of(cls, found: Found, design: Design, bias: float, scale: float) -> "_Trained":
        sizes, tracking = design.architecture, design.settings.tracking
        preamble = tracking.preamble_symbols(sizes.levels)
        passed = _passed_symbols(float(np.nanmedian(found.trigger.wakes)), len(preamble), design)
        if found.correlation:
            passed = len(preamble)
        streams, places = [], []
        for number, (place, baseline) in enumerate(zip(found.places, found.levels.baselines, strict=True)):
            first = max(math.floor(place.start) - 2 * (2 + sizes.delay), 0)
            end = float(place.times(len(place.symbols))) + 2 * (2 + sizes.delay)
            stream = found.streams[place.stream]
            streams.append(replace(stream, values=scale * (stream.between(first, end) - baseline + bias)))
            start = float(place.times(passed)) - first
            places.append(Place(number, start, place.period, place.symbols[passed:]))
        own = [place if tracking.timing else place.at_nominal_speed() for place in places]
        moved = np.array([new.start - old.start for new, old in zip(own, places, strict=True)])
        wakes = found.timing.wakes - passed - moved
        offset, wake, latenesses = _timed(Alignment(streams, own, sizes), wakes, found)
        own = [replace(place, start=float(place.times(offset.slots))) for place in own]
        lead = preamble[:passed] if preamble else Alignment(streams, own, sizes).best_lead()
        signals = [_signal(stream, place, sizes.delay) for stream, place in zip(streams, own, strict=True)]
        _require_each_level(signals, sizes.levels)
        choice = tolerant_choice(design, signals, latenesses, lead)
        return cls(choice, signals, lead, preamble[passed:], offset.slots - wake)

    @property
    def copies(self) -> int:
        """Training saw each symbol at so many latenesses."""
        symbols = sum(len(signal.sent) for signal in self.signals)
        return max(round(len(self.choice.training.symbols) / symbols), 1)

    def for_one_copy(self, choice: Choice) -> Choice:
        """With the errors of one copy, rounded up."""
        copies = self.copies
        best = replace(choice.best, errors=-(-choice.best.errors // copies), score=choice.best.score / copies)
        errors = {method: -(-count // copies) for method, count in choice.errors.items()}
        return replace(choice, best=best, errors=errors)

    def errors_by_lateness(self) -> list[float]:
        is_wrong = self.choice.best.decided != self.choice.training.symbols
        return [float(copy.mean()) for copy in np.array_split(is_wrong, self.copies)]

    def folds(self) -> list[Integers]:
        """A signal has the rest of the preamble before its packet, and the look-ahead after it."""
        delay = self.choice.table.architecture.delay
        return [folds[len(self.preamble) : len(folds) - delay] for folds in folds_of(self.signals)]


class _Timed(NamedTuple):
    """The best start for the middle `wake`, and by how much the others are late."""

    offset: Offset
    wake: float
    latenesses: Floats


def _timed(alignment: Alignment, wakes: Floats, found: Found) -> _Timed:
    """For the `wakes` that were seen and, if that costs next to no errors, for weaker or other lead-ins."""
    jitter = _UNKNOWN_JITTER_OF_A_PEAK if found.correlation else _UNKNOWN_JITTER
    doubt = jitter / math.sqrt(len(wakes)) + 0.5 / alignment.streams[0].ticks

    def between(first: float, last: float) -> _Timed:
        reach = min((last - first) / 2, _MOST_JITTER)
        latenesses = np.linspace(-reach, reach, 1 + 2 * math.ceil(reach / _LATENESS_STEP))
        middle = float(first + last) / 2
        return _Timed(alignment.best_offset(middle, latenesses), middle, latenesses)

    first, last = np.nanpercentile(wakes, [5, 95], method="nearest") + np.array([-doubt, doubt])
    seen = between(first, last)
    earliest, latest = np.nanmedian(wakes[:, None] + found.other_starts, axis=0)
    for weak_delay in (found.timing.weak_delay, 0.0):
        span = min(first, earliest), max(last, latest + weak_delay)
        if last - first + _WORTH_WIDENING < span[1] - span[0] <= 2 * _MOST_JITTER:
            wider = between(*span)
            if wider.offset.errors <= seen.offset.errors + _FREE_ERRORS:
                return wider
    return seen


def _passed_symbols(wake: float, preamble: int, design: Design) -> int:
    """How many symbols of the preamble are not checked, if the wake comes so many slots after its start."""
    sizes = design.architecture
    passed = max(math.ceil((wake + _WAKING_SLOTS) / sizes.types), 0)
    if wake < -1:  # something unknown comes first, and would spoil the decisions that remember it
        passed = min(sizes.memory_bits // sizes.bits_per_symbol, preamble // (2 * sizes.types))
    passed = sizes.types * min(passed, preamble // sizes.types)
    if wake - passed > _TOO_LATE:
        raise UnfitError(
            "nothing before the packets' first symbols wakes the receiver; have the sender add a strong "
            "symbol, or if the sent bits include a preamble, move it to tracking.preamble and lower "
            "link.packet_symbols"
        )
    return passed


def _signal(stream: Stream, place: Place, delay: int) -> Signal:
    """As the sensor block does, it takes what falls below 0 from later ticks."""
    sent = np.r_[place.symbols, np.zeros(delay)].astype(np.int8)
    times = np.arange(-stream.ticks, len(sent) * stream.ticks + 1) / stream.ticks
    counts: Floats = stream.means(place.times(times[:-1]), place.period / stream.ticks)
    totals = np.maximum.accumulate(np.pad(counts, ((1, 0), (0, 0))).cumsum(axis=0))
    return Signal(times, totals - totals[stream.ticks], sent)


def _require_each_level(signals: list[Signal], levels: int) -> None:
    visits = np.bincount(np.concatenate([signal.sent for signal in signals]), minlength=levels)
    if visits.min() < 2:
        raise UnfitError(f"level {visits.argmin()} is nearly absent from the training packets; train on more")


def _front_end(found: Found, trained: _Trained, table: Table, bias: float, scale: float | None) -> FrontEnd:
    """`scale` has the molecules in a tick of the streams for a unit of their readings, if they are such."""
    design, sizes, trigger = trained.choice.design, table.architecture, found.trigger
    tick_bits = 0 if table.timing else wake_tick_bits(sizes.reads)
    ticks = table.timing.ticks if table.timing else sizes.reads << tick_bits
    finer = ticks / found.streams[0].ticks
    sensor = None
    unit = (1 << FRACTION_BITS) / finer  # a shorter tick has fewer molecules, but the same mean reading
    if scale is not None:
        capture = design.settings.capture
        assert capture.sample_bits
        sensor = sensor_for(found.sign * scale * capture.sample_step / finer, capture.sample_bits)
        unit = (1 << FRACTION_BITS) / capture.sample_step
    read_noise = found.levels.noise * (scale or 1.0) * found.streams[0].ticks / sizes.reads
    wake = WakeConstants(
        packet_symbols=design.settings.link.packet_symbols or 0,
        slack=math.ceil(unit * trigger.drift),
        margin=math.ceil(unit * trigger.threshold * finer),
        wait=max(round(trained.wait * ticks), 0),
        level_bits=round(math.log2(trigger.level_slots * ticks)),
        idle_bits=round(math.log2(found.levels.baseline_slots * ticks)),
        pause=math.ceil(max(found.peak - 1, 0) * ticks),
        rest=round(found.hold_off * ticks),
        lead=trained.lead,
        preamble=trained.preamble,
    )
    residue = math.ceil(2 + 3 * read_noise)
    front_end = FrontEnd(sensor=sensor, wake=wake, tick_bits=tick_bits, bias=round(unit * bias), debt=residue)
    if found.correlation:
        return found.correlation.added_to(front_end, ticks, unit / (1 << FRACTION_BITS), trained.wait)
    return front_end
