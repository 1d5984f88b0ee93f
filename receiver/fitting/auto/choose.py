"""`fit --auto`: which keys are open, and how a candidate for them is fitted and judged."""

import itertools
import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.link import MAX_DELAY
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.support.errors import quiet
from nanorx.support.progress import working

from ...captures.recording import Recording
from ...design import Design
from ..fitted import Fitted
from ..loops.signal import Signal, has_several_time_axes, training_signals
from ..packets.fit import fit_packets, runs_of
from ..packets.learn import find
from ..slots import fit_slots
from ..timing import MOST_TIMED_SYMBOLS, find_timing
from .held_out import Stress, packet_score, stream_score
from .search import Axis, Reason, Search, Sizes, chance

_SHORTEST_RUN = 4
_OFF_OR_ON = (False, True)
_UNSEEN_DRIFT = 0.1  # slots over the training symbols: a period that is off by this fits them as well
_MOST_CLOCK_ERROR = 0.01
_OTHER_GAINS = (1.25, 2.0)  # the least and the most that are tried


def fit_automatically(
    design: Design, recording: Recording, sent: Bits | None, train: int
) -> tuple[Fitted, list[Reason]]:
    """With `wake`, `sent[packet]` has the symbols of each packet."""
    axes = _open_axes(design, recording)
    start = design.with_values({axis.key: axis.start for axis in axes})
    with quiet(), working("Choosing the sizes") as progress:
        candidates = (_Packets if design.wakes else _Slots)(start, recording, sent, train)
        numbers = itertools.count(1)

        def judge(sizes: Sizes) -> float:
            progress(None, f"candidate {next(numbers)}")
            return candidates.judge(candidates.design.with_values(sizes))

        reasons = Search(axes, judge).run()
    chosen: dict[str, int | None] = {each.key: each.value for each in reasons}
    # A block that is off is left out, as a user would write it.
    chosen |= {each.key: None for each in reasons if each.value is False}
    return candidates.fit(candidates.design.with_values(chosen), train), reasons


def _open_axes(design: Design, recording: Recording) -> list[Axis]:
    """The keys that the design leaves out and that the recording can show, the cheapest to raise first."""
    sizes = design.architecture
    memories = tuple(bits for bits in (0, 1, 2, 3, 4, 6) if bits % sizes.bits_per_symbol == 0)
    axes = [
        Axis("receiver.counter_bits", (6, 8, 10, 12, 16, 20), 12),
        Axis("receiver.weight_bits", (3, 4, 6, 8, 12), 8),
        Axis("receiver.memory_bits", memories, min(bits for bits in memories if bits >= 3)),
    ]
    if recording.is_cut_by_time:
        axes.append(Axis("receiver.reads", (1, 2, 4, 8, 16, 32), 8))
    if design.wakes:
        axes.append(Axis("tracking.correlate", _OFF_OR_ON, False))
    axes += [
        Axis("receiver.tail_registers", tuple(range(MAX_REGISTERS + 1)), 0),
        Axis("receiver.delay", tuple(range(MAX_DELAY[sizes.modulation] + 1)), 0),
        Axis("tracking.gain", _OFF_OR_ON, False),
    ]
    if recording.is_cut_by_time:
        axes.append(Axis("tracking.timing", _OFF_OR_ON, False))
    given = {f"{name}.{key}" for name in ("receiver", "tracking") for key in design.values.get(name, ())}
    return [axis for axis in axes if axis.key not in given]


class _Candidates(ABC):
    """What does not depend on the sizes is found once. `design` has it."""

    design: Design

    @abstractmethod
    def fit(self, design: Design, train: int) -> Fitted: ...

    @abstractmethod
    def score(self, design: Design) -> float: ...

    def judge(self, design: Design) -> float:
        """If no candidate can be fitted, the last fit says why."""
        try:
            return self.score(design)
        except InputError:
            return math.inf


class _Packets(_Candidates):
    def __init__(self, design: Design, recording: Recording, sent: Bits | None, train: int) -> None:
        assert sent is not None
        self._recording = recording
        self._sent = sent
        self._train = train
        self._found = find(self._recording, design, sent, train, timing=True)
        self.design = design.with_values({"link.slot_s": self._found.slot_s})

    def fit(self, design: Design, train: int) -> Fitted:
        return fit_packets([design], self._recording, self._found, self._sent, train)

    def score(self, design: Design) -> float:
        fitted = self.fit(design, self._train)
        choice, last = fitted.choice, self._found.places[-1]
        trained = self._sent[: self._found.numbers[-1] + 1]
        runs = runs_of(self._recording, design.with_table(choice.table), None)[: last.stream + 1]
        if len(trained) < len(self._sent):
            end = last.times(self._found.length + choice.table.architecture.delay + 2)
            runs[-1] = replace(runs[-1], counts=runs[-1].counts[: int(end * choice.table.ticks)])
        runs = [replace(run, sent=np.empty(0, np.int8)) for run in runs]
        runs[0] = replace(runs[0], sent=trained.ravel())
        seen = max(len(place.symbols) for place in self._found.places)
        clock_error = _UNSEEN_DRIFT / seen / math.sqrt(len(self._found.places))
        return packet_score(
            choice, runs, fitted.folds, Stress(_OTHER_GAINS[0], min(clock_error, _MOST_CLOCK_ERROR))
        )


class _Slots(_Candidates):
    """The design's own timing stays, if it gives a start and no other timing is clearly better."""

    def __init__(self, design: Design, recording: Recording, sent: Bits | None, train: int) -> None:
        self._recording = recording
        self._sent = sent
        self._train = min(train, MOST_TIMED_SYMBOLS)
        self._finds_start = False
        self.design = design
        if recording.is_cut_by_time and not has_several_time_axes(recording, design):
            with suppress(InputError):
                self._try_timing(find_timing(recording, design, sent, self._train))

    def _try_timing(self, found: Design) -> None:
        own, other = self.judge(self.design), self.judge(found)
        is_given = self.design.settings.capture.start_s is not None
        if other + chance(other) < own if is_given else other <= own + chance(own):
            self.design = found
            self._finds_start = True

    def fit(self, design: Design, train: int) -> Fitted:
        if self._finds_start and not design.settings.tracking.timing:  # the best one depends on the sizes
            with suppress(InputError):
                design = find_timing(self._recording, design, self._sent, train, near=True)
        return fit_slots([design], self._recording, self._sent, train, timing=False)

    def score(self, design: Design) -> float:
        fitted = self.fit(design, self._train)
        choice, whole = fitted.choice, fitted.plain_rows.capture
        is_timed = self._recording.is_cut_by_time
        finely = choice.design.with_values({"tracking.timing": is_timed})
        signals = training_signals(self._recording, finely, self._sent, self._train)
        if max((len(signal.sent) for signal in signals), default=0) < _SHORTEST_RUN:
            return math.inf
        longest = int(np.diff([*whole.run_starts, len(whole.counts)]).max())
        stress = _stress_after(max(signals, key=lambda signal: len(signal.sent)), longest)
        return stream_score(choice, signals, stress if is_timed else stress._replace(clock_error=0.0))


def _stress_after(trained: Signal, slots: int) -> Stress:
    """As far off within the `trained` symbols as the clock and the gain may be at the end of `slots`."""
    seen = len(trained.sent)
    reach = (slots - seen / 2) / seen
    early, late = (np.diff(half, axis=0).std() + 1e-9 for half in np.array_split(trained.slots(0, 1), 2))
    # The halves' middles are half of the symbols apart. Their random bits alone make them differ a little.
    growth = max(abs(math.log(late / early)) - 2 / math.sqrt(seen), 0) * 2 * reach
    gain = math.exp(np.clip(growth, *np.log(_OTHER_GAINS)))
    return Stress(gain, min(_UNSEEN_DRIFT * reach / seen, _MOST_CLOCK_ERROR))
