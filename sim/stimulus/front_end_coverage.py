"""What runs of inputs make the front end do, found by watching the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from nanorx.receiver import PacketReceiver, Table
from nanorx.receiver.blocks.correlate import Correlate
from nanorx.receiver.blocks.wake import Mode, Wake
from nanorx.receiver.table.correlate import SCORE

from ..run import Run

_LIMITS = ("the lowest input", "the highest input")
_DEBT, _PAST_DEBT = "a residue that is made up", "a deficit past the largest residue"
_FULL_TICK = "a tick that fills a counter"
_OVERFLOW = "a counter's overflow"
_ON_SLACK, _OVER_SLACK = "an excess on the drift", "an excess just over the drift"
_ON_MARGIN, _OVER_MARGIN = "a CUSUM on the threshold", "a CUSUM just over the threshold"
_FADING = "a CUSUM that fades"
_WAIT, _PAUSE, _REST = "the end of the wait", "settling after a packet", "the end of the hold-off"
_CLOSE = "a wake during the hold-off"
_LAST = "a packet's last symbol"
_ALIGN, _EARLY_ALIGN = "align", "align before the first baseline"
_ON_SCORE, _OVER_SCORE = "a score on its threshold", "a score just over its threshold"
_ON_BEST, _OVER_BEST = "a tie with the best score", "a better score during the hold"
_SCORE_LIMITS = {SCORE.highest: "the highest score", SCORE.lowest: "a score that wraps"}
_FOUND, _NOT_FOUND = "a start after the best score", "a wait with no packet"
_OPENING, _CLOSING = "a peak as the window opens", "a peak as the window closes"
_UNFILLED = "a search before the record is full"
_RIGHT_CRC, _WRONG_CRC = "a right CRC", "a wrong CRC"
_NEAR_MISSES = "a near miss in each bit of the CRC"


def _wrong(place: int) -> str:
    return f"a wrong preamble symbol {place}"


def _align_in(mode: Mode) -> str:
    return f"align while {mode.name.lower()}"


def events_of(table: Table) -> list[str]:
    """A phrase for each thing that this table's front end should be seen to do."""
    front_end = table.front_end
    assert front_end
    events = [*_LIMITS, _FULL_TICK, _OVERFLOW, _PAST_DEBT]
    if front_end.debt:
        events.append(_DEBT)
    wake = front_end.wake
    if wake is None:
        return [*events, _ALIGN]
    events += [_ON_SLACK, _OVER_SLACK, _ON_MARGIN, _OVER_MARGIN, _FADING, _LAST, _PAUSE]
    if front_end.crc:
        events += [_RIGHT_CRC, _WRONG_CRC, _NEAR_MISSES]
    if wake.wait:
        events.append(_WAIT)
    if wake.rest:
        events += [_REST, _CLOSE]
    events += _score_events(table)
    events += map(_wrong, range(len(wake.preamble)))
    events += [_align_in(mode) for mode in Mode if wake.wait or mode is not Mode.WAITING]
    return [*events, _EARLY_ALIGN]


def _score_events(table: Table) -> list[str]:
    front_end, sizes = table.front_end, table.architecture
    if not (front_end and front_end.wake and (own := front_end.correlate)):
        return []
    events = [_ON_SCORE, _OVER_SCORE, _FOUND, _NOT_FOUND, _CLOSING]
    if own.window < front_end.wake.wait:
        events.append(_OPENING)
    if min(own.window, own.hold) > 1 << own.step_bits:
        events += [_ON_BEST, _OVER_BEST]
    if (1 << front_end.wake.level_bits) + front_end.wake.wait - own.window + 1 < own.span:
        events.append(_UNFILLED)
    rising = sum(weight for weight in own.template if weight > 0) * sizes.types << own.step_bits
    if rising << front_end.input(sizes).bits >> own.shift > SCORE.highest:
        events += _SCORE_LIMITS.values()
    return events


class _Monitor:
    """The model from a reset. It notes its `events`."""

    def __init__(self, table: Table) -> None:
        assert table.front_end
        self.model = PacketReceiver(table)
        self.events: set[str] = set()
        self._front_end = table.front_end
        self._input = table.front_end.input(table.architecture)
        self._full = table.architecture.count.highest
        self._near_misses = 0  # the bits in which alone a CRC's remainder has been wrong

    def align(self) -> None:
        wake = self.model.wake
        self.events.add(_ALIGN if wake is None else _EARLY_ALIGN if wake.fresh else _align_in(wake.mode))
        self.model.align()

    def step(self, inputs: Sequence[int]) -> None:
        model, wake = self.model, self.model.wake
        if min(inputs) <= self._input.lowest:
            self.events.add(_LIMITS[0])
        if max(inputs) >= self._input.highest:
            self.events.add(_LIMITS[1])
        if wake and wake.mode is not Mode.RECEIVING:
            self._note_watching(wake, model.sensors[0].level(inputs[0]))
            best = model.correlate.best if model.correlate else 0
            waited = model.awake
            model.beat(inputs)
            if model.correlate and waited:
                self._note_search(wake, model.correlate, best)
            return

        place = wake.symbols if wake else 0
        remainders = [sensor.remainder for sensor in model.sensors]
        beat = model.beat(inputs)
        for sensor, before, molecules in zip(model.sensors, remainders, beat.molecules, strict=True):
            if before < 0 <= sensor.remainder:
                self.events.add(_DEBT)
            if sensor.remainder == -self._front_end.debt * sensor.molecule and not molecules:
                self.events.add(_PAST_DEBT)
            if molecules == self._full:
                self.events.add(_FULL_TICK)
        if not model.awake:
            self.events.add(_LAST if beat.valid else _wrong(place))
        if model.crc and beat.last:
            self.events.add(_WRONG_CRC if beat.crc_failed else _RIGHT_CRC)
            wrong = model.crc.remainder ^ model.crc.constants.residue
            if wrong.bit_count() == 1:
                self._near_misses |= wrong
            if self._near_misses == model.crc.constants.ones:
                self.events.add(_NEAR_MISSES)
        if model.counter_overflowed:
            self.events.add(_OVERFLOW)

    def _note_search(self, wake: Wake, correlate: Correlate, best: int) -> None:
        constants = correlate.constants
        if wake.mode is not Mode.WAITING:
            self.events.add(_FOUND if wake.awake else _NOT_FOUND)
        elif 0 < wake.timer <= constants.window and correlate.ticks < constants.span:
            self.events.add(_UNFILLED)
        elif correlate.scored and (score := correlate.score) is not None:
            is_first = best == constants.threshold
            happens = {
                _ON_SCORE if is_first else _ON_BEST: score == best,
                _OVER_SCORE: is_first and score == best + 1,
                _OPENING: score > best and wake.timer == constants.window,
                _CLOSING: score > best and wake.timer == 1,
                _OVER_BEST: not is_first and score > best,
            } | {event: score == limit for limit, event in _SCORE_LIMITS.items()}
            self.events.update(event for event, now in happens.items() if now)

    def _note_watching(self, wake: Wake, level: int) -> None:
        constants = wake.constants
        if wake.mode is Mode.LISTENING:
            rise = wake.rise + level - (wake.level_sum >> constants.level_bits) - constants.slack
            happens = {
                _ON_SLACK: rise == wake.rise == 0,
                _OVER_SLACK: rise == 1 and wake.rise == 0,
                _ON_MARGIN: rise == constants.margin,
                _OVER_MARGIN: rise == constants.margin + 1,
                _FADING: rise <= 0 < wake.rise,
                _CLOSE: rise > constants.margin and wake.timer > 0,
                _REST: rise <= constants.margin and wake.timer == 1,
            }
            self.events.update(event for event, now in happens.items() if now)
        elif wake.timer == 1 and not wake.fresh:
            self.events.add(_WAIT if wake.mode is Mode.WAITING else _PAUSE)


@dataclass(frozen=True)
class FrontEndCoverage:
    """The phrases of `events_of` that some runs `reached` and `missed`."""

    reached: list[str]
    missed: list[str]

    @classmethod
    def of(cls, table: Table, events: set[str]) -> "FrontEndCoverage":
        wanted = events_of(table)
        return cls(
            [each for each in wanted if each in events], [each for each in wanted if each not in events]
        )

    @property
    def gaps(self) -> list[str]:
        """Phrases for a verdict's `not exercised`."""
        missed = [f"in the front end, {', '.join(self.missed)}"] if self.missed else []
        return [*missed, "stuck-at faults of the receiver with its front end (not scored)"]

    def summary(self) -> dict[str, int]:
        return {
            "front_end_cases": len(self.reached),
            "front_end_cases_total": len(self.reached + self.missed),
        }

    def describe(self) -> str:
        return f"{len(self.reached)} of {len(self.reached + self.missed)} cases of the front end"


def front_end_coverage(table: Table, runs: Sequence[Run]) -> FrontEndCoverage:
    """What `runs` of inputs reach."""
    events: set[str] = set()
    for run in runs:
        if events.issuperset(events_of(table)):
            break
        monitor = _Monitor(table)
        for aligns, inputs in run.ticks():
            if aligns:
                monitor.align()
            monitor.step(inputs)
        events |= monitor.events
    return FrontEndCoverage.of(table, events)
