"""The integer table: the one thing that the model, the Verilog and the C all read."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanorx.golden import InputError
from nanorx.golden.analysis import Rule
from nanorx.golden.arrays import Integers, as_integers
from nanorx.golden.crc import CRCS, Crc
from nanorx.golden.decoder import shift_register
from nanorx.golden.packets import GoldenFrontEnd
from nanorx.golden.tracking import GoldenLoops
from nanorx.support.arguments import checked
from nanorx.support.notebook import html_table

from .architecture import Architecture
from .correlate import CorrelateConstants
from .front_end import FrontEnd, SensorConstants, WakeConstants
from .loops import GainConstants, Loops, TimingConstants
from .natural_units import golden_front_end, golden_loops
from .tail import Tail
from .words import Word

# Sums are whole numbers. In floating point, a threshold raised by this keeps rounding errors away from a tie.
HALF_STEP = 0.5

_STATES_IN_A_NOTEBOOK = 32


@dataclass(frozen=True, eq=False)
class Array:
    """One part of a table as a memory holds it: state by state, in words of one width."""

    name: str
    values: Integers
    word: Word

    @property
    def rows(self) -> list[list[int]]:
        return self.values.reshape(len(self.values), -1).tolist()

    @property
    def patterns(self) -> list[int]:
        """Each word's bits, as an unsigned number."""
        return [self.word.pattern(value) for value in self.values.ravel().tolist()]

    @property
    def hex_words(self) -> list[str]:
        return [f"{pattern:0{-(-self.word.bits // 4)}x}" for pattern in self.patterns]


@checked
@dataclass(frozen=True, init=False, eq=False)
class Table:
    """The weights and thresholds that a receiver looks up. For each symbol it works out:

        sum    = sum over reads of weights[state][read] * count[read], less the feedback of any `tail`
        zone   = how many of the state's thresholds the sum exceeds
        symbol = symbols[state][zone]
        state  = next_state[state][zone]

    Parameters:
        architecture: The sizes, against which every word is checked.
        weights: `[state][read]`.
        thresholds: `[state]` for two zones, and `[state][boundary]`, never falling, for more.
        next_state: `[state][zone]`. By default the memory is a shift register of the latest symbols.
        symbols: `[state][zone]`, the number of a level. By default the levels share the zones in order.
        loops: The constants of the tracking loops around the decoder, if it has any.
        front_end: Those of the blocks before the counter, if it takes raw samples or wakes for packets.
        tail: Those of the decoder's tail registers, if it has any.

    The arrays are read-only. `threshold_rows` has two dimensions for any number of zones. `timing`, `gain`,
    `sensor`, `wake`, `correlate` and `crc` are each that block's constants, or `None` if the table lacks it.

    >>> table = Table(Architecture(reads=1, memory_bits=0, levels=4), [[1]], thresholds=[[20, 50, 90]])
    >>> table.symbols.tolist()
    [[0, 1, 2, 3]]
    """

    architecture: Architecture
    weights: Integers
    threshold_rows: Integers
    next_state: Integers
    symbols: Integers
    loops: Loops | None
    front_end: FrontEnd | None
    tail: Tail | None

    def __init__(
        self,
        architecture: Architecture,
        weights: ArrayLike,
        thresholds: ArrayLike,
        next_state: ArrayLike | None = None,
        symbols: ArrayLike | None = None,
        loops: Loops | None = None,
        front_end: FrontEnd | None = None,
        tail: Tail | None = None,
    ) -> None:
        states, zones = architecture.states, architecture.zones
        object.__setattr__(self, "architecture", architecture)
        self._store("weights", weights, (states, architecture.window))
        self._store_thresholds(thresholds)
        self._store(
            "symbols", _symbols_in_order(architecture) if symbols is None else symbols, (states, zones)
        )
        self._require_numbers("symbols", "levels", architecture.levels)
        self._store(
            "next_state", self._shifted_states() if next_state is None else next_state, (states, zones)
        )
        self._require_fit("weights", architecture.weight, "weight_bits")
        self._require_fit("thresholds", architecture.accumulator, "accumulator_bits")
        self._require_numbers("next_state", "states", states)
        object.__setattr__(self, "loops", loops)
        object.__setattr__(self, "front_end", front_end)
        object.__setattr__(self, "tail", tail)
        for constants in (loops, front_end, tail):
            if constants:
                constants.require_fit(architecture)
        self._require_the_gain_loops_tail()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and self.architecture == other.architecture
            and np.array_equal(self.weights, other.weights)
            and np.array_equal(self.threshold_rows, other.threshold_rows)
            and np.array_equal(self.next_state, other.next_state)
            and np.array_equal(self.symbols, other.symbols)
            and self.loops == other.loops
            and self.front_end == other.front_end
            and self.tail == other.tail
        )

    @property
    def timing(self) -> TimingConstants | None:
        return self.loops.timing if self.loops else None

    @property
    def gain(self) -> GainConstants | None:
        return self.loops.gain if self.loops else None

    @property
    def sensor(self) -> SensorConstants | None:
        return self.front_end.sensor if self.front_end else None

    @property
    def wake(self) -> WakeConstants | None:
        return self.front_end.wake if self.front_end else None

    @property
    def correlate(self) -> CorrelateConstants | None:
        return self.front_end.correlate if self.front_end else None

    @property
    def crc(self) -> Crc | None:
        return CRCS[self.front_end.crc] if self.front_end and self.front_end.crc else None

    def with_parts(self, **parts: Any) -> "Table":
        """A copy with other parts, named as in the constructor."""
        own = {array.name: array.values for array in self.all_arrays}
        blocks = {name: getattr(self, name) for name in ("architecture", "loops", "front_end", "tail")}
        return Table(**{**blocks, **own, **parts})

    @cached_property
    def without_front_end(self) -> "Table":
        """The table of the receiver behind any front end."""
        return self.with_parts(front_end=None) if self.front_end else self

    @cached_property
    def bare(self) -> "Table":
        """The table of the decoder alone, with its tail registers, behind any front end and loops."""
        return self.with_parts(loops=None, front_end=None) if self.loops or self.front_end else self

    @cached_property
    def ticks(self) -> int:
        """The receiver's inputs in a nominal slot. Without a front end or the timing loop, its reads."""
        if self.front_end:
            return self.front_end.ticks(self.architecture, self.loops)
        return self.loops.ticks(self.architecture) if self.loops else self.architecture.reads

    @checked
    def with_zones(self, zones: int) -> "Table":
        """The same decoder with more zones. The new ones are empty, as they lie between equal thresholds."""
        own = self.architecture.zones
        if zones < own:
            raise InputError(f"the table has {own} zones, and cannot be cut to {zones}; use one value")
        origins = np.arange(zones) * own // zones
        return Table(
            replace(self.architecture, zones=zones),
            self.weights,
            self.threshold_rows[:, origins[:-1].clip(max=own - 2)],
            self.next_state[:, origins],
            self.symbols[:, origins],
            self.loops,
            self.front_end,
            self.tail,
        )

    def _repr_html_(self) -> str:
        states = self.architecture.states
        shown = min(states, _STATES_IN_A_NOTEBOOK)
        caption = f"Table of {self.size_bits:,} bits"
        if self.tail:
            caption += f", with {self.tail}"
        if shown < states:
            caption += f": the first {shown} of {states:,} states"
        columns = [[" ".join(map(str, row)) for row in array.rows[:shown]] for array in self.arrays]
        header = ["state", *(array.name for array in self.arrays)]
        return html_table(caption, header, zip(range(shown), *columns, strict=True))

    @property
    def thresholds(self) -> Integers:
        """`[state]` for two zones, and `[state][boundary]` for more."""
        return self.threshold_rows[:, 0] if self.architecture.zones == 2 else self.threshold_rows

    @property
    def is_shift_register(self) -> bool:
        """Whether the next state is just the latest symbols, and so need not be stored."""
        return np.array_equal(self.next_state, self._shifted_states())

    @property
    def stores_symbols(self) -> bool:
        """False if each zone's number is its symbol."""
        return bool(np.any(self.symbols != np.arange(self.architecture.zones)))

    @property
    def stores_weights(self) -> bool:
        """False for one read with weight 1 in every state, which needs no weights and no multiplier."""
        return self.architecture.window > 1 or bool(np.any(self.weights != 1))

    @property
    def all_arrays(self) -> list[Array]:
        """The weights, thresholds, next states and symbols, whether or not they are stored."""
        return [
            Array("weights", self.weights, self.architecture.weight),
            Array("thresholds", self.thresholds, self.architecture.accumulator),
            Array("next_state", self.next_state, self.architecture.state),
            Array("symbols", self.symbols, self.architecture.symbol),
        ]

    @property
    def arrays(self) -> list[Array]:
        """What a table file lists: neither a shift register nor symbols that equal their zones."""
        listed = {"next_state": not self.is_shift_register, "symbols": self.stores_symbols}
        return [array for array in self.all_arrays if listed.get(array.name, True)]

    @property
    def stored_arrays(self) -> list[Array]:
        """What a receiver must store."""
        return [array for array in self.arrays if array.name != "weights" or self.stores_weights]

    @property
    def size_bits(self) -> int:
        """The bits of all `stored_arrays`."""
        return sum(array.values.size * array.word.bits for array in self.stored_arrays)

    @property
    def rule(self) -> Rule:
        """This table for `nanorx.golden.analysis.error_rate`."""
        return Rule(
            self.weights.astype(float),
            self.thresholds.astype(float) + HALF_STEP,
            self.next_state.copy(),
            self.architecture.limits,
            self.symbols.copy(),
            self.architecture.levels,
            self.tail.golden if self.tail else None,
        )

    @property
    def golden_loops(self) -> GoldenLoops:
        """This table's loops for `nanorx.golden.track`."""
        return golden_loops(self.loops, self.architecture, self.tail)

    @property
    def golden_front_end(self) -> GoldenFrontEnd:
        """This table's front end for `nanorx.golden.find_packets`."""
        if self.front_end is None:
            raise InputError("this table has no front end; set tracking.wake")
        return golden_front_end(self.front_end, self.loops, self.architecture, self.start_states)

    @property
    def start_states(self) -> tuple[int, ...]:
        """For each molecule type, the state in which a packet starts: that after the wake block's `lead`."""
        states = [0] * self.architecture.types
        for slot, symbol in enumerate(self.wake.lead if self.wake else ()):
            molecule = slot % len(states)
            distances = np.abs(self.symbols[states[molecule]] - symbol)
            zones = np.flatnonzero(distances == distances.min())
            # The outer zones are the sure ones.
            zone = zones[-1] if 2 * symbol >= self.architecture.levels else zones[0]
            states[molecule] = int(self.next_state[states[molecule], zone])
        return tuple(states)

    @property
    def start_tails(self) -> tuple[tuple[int, ...], ...]:
        """`[type][register]`, the tail registers with which a packet starts, after the same symbols."""
        types = self.architecture.types
        if self.tail is None:
            return ((),) * types
        values = [(0,) * self.tail.registers] * types
        for slot, symbol in enumerate(self.wake.lead if self.wake else ()):
            values[slot % types] = self.tail.stepped(values[slot % types], symbol)
        return tuple(values)

    def _require_the_gain_loops_tail(self) -> None:
        part = self.gain and self.gain.tail
        if not part:
            return
        if self.tail is None or len(part.weights) != self.tail.registers:
            raise InputError("the gain loop was made for other tail registers; derive or fit the loops again")
        if part.most < (most := part.added([word.highest for word in self.tail.words])):
            raise InputError(f"the gain loop's tail has most = {part.most}; give {most} or more")

    def _shifted_states(self) -> Integers:
        sizes = self.architecture
        return np.take_along_axis(shift_register(sizes.memory_bits, sizes.levels), self.symbols, axis=1)

    def _store(self, name: str, values: ArrayLike, shape: tuple[int, ...]) -> None:
        object.__setattr__(self, name, self._checked(name, values, shape))

    def _store_thresholds(self, values: ArrayLike) -> None:
        states, boundaries = self.architecture.states, self.architecture.zones - 1
        array = as_integers(values, "thresholds")
        shape = (states,) if boundaries == 1 and array.shape != (states, 1) else (states, boundaries)
        rows = self._checked("thresholds", array, shape).reshape(states, boundaries)
        for state in np.flatnonzero((np.diff(rows) < 0).any(axis=1)):
            raise InputError(f"thresholds[{state}] is {rows[state].tolist()}; put them in rising order")
        object.__setattr__(self, "threshold_rows", rows)

    def _checked(self, name: str, values: ArrayLike, shape: tuple[int, ...]) -> Integers:
        array = as_integers(values, name).copy()
        if array.shape != shape:
            sizes = self.architecture
            keys = (
                f"reads = {sizes.reads} and delay = {sizes.delay}"
                if name == "weights"
                else f"zones = {sizes.zones}"
            )
            raise InputError(
                f"{name} has shape {list(array.shape)}, but memory_bits = {sizes.memory_bits}, {keys} "
                f"need {list(shape)}; change those keys or the table"
            )
        array.flags.writeable = False
        return array

    def _require_numbers(self, name: str, things: str, how_many: int) -> None:
        if place := self._first_outside(name, 0, how_many - 1):
            raise InputError(f"{place}, but the {things} are 0 to {how_many - 1}; correct it")

    def _require_fit(self, name: str, word: Word, key: str) -> None:
        if place := self._first_outside(name, word.lowest, word.highest):
            needs_sign = not word.signed and getattr(self, name).min() < 0
            cure = "set signed_weights = true" if needs_sign else f"raise {key}"
            raise InputError(f"{place}, outside a {word} word ({word.lowest} to {word.highest}); {cure}")

    def _first_outside(self, name: str, lowest: int, highest: int) -> str | None:
        array = getattr(self, name)
        for index in np.argwhere((array < lowest) | (array > highest))[:1]:
            return f"{name}{''.join(f'[{i}]' for i in index)} is {array[tuple(index)]}"
        return None


def _symbols_in_order(sizes: Architecture) -> Integers:
    return np.tile(np.arange(sizes.zones) * sizes.levels // sizes.zones, (sizes.states, 1))
