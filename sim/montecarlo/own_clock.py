"""Receivers whose slots lie anywhere in the sender's time."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.impairments import RANDOM
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.receiver import Design

from .decoders import FIXED, GENIE, GOLDEN
from .experiments import PROBE, Chunk, Events, Experiment, forced_burst
from .reception import Clock, Reception
from .sender import sender_tables
from .statistics import BATCH, BatchTally

_RUN = 16 * BATCH  # symbols
_MOST_HELD_READS = 1 << 22  # all the counts of a packet are held at once
_SLIP_MARGIN = 0.25  # slots beyond halfway, so that a loop which hovers there does not slip again and again


class OwnClock(Experiment):
    """A kernel records each run's counts and symbols, and they are decoded and compared here."""

    def __init__(self, design: Design, decoders: Sequence[str], seed: int, steers: bool = False) -> None:
        """`steers` is whether a timing loop moves the slots."""
        _require_allowed(design, decoders)
        super().__init__(design, decoders, seed)
        link = self.link
        impairments = design.impairments
        self.sender, self.neglected_variance = sender_tables(self.real, impairments.jitter)
        self.can_slip = steers or bool(impairments.clock_error)
        # However slowly a free clock drifts, in the steady state it has every phase in turn.
        sweeps = bool(impairments.clock_error) and not steers and not link.packet_symbols
        self.phase = None if sweeps or impairments.phase == RANDOM else float(impairments.phase)
        reach = link.types / 2 if self.can_slip else math.inf
        if steers:
            reach += _SLIP_MARGIN
        self.clock = Clock(1 + impairments.clock_error, reach, int(link.reads), int(link.delay))

    @abstractmethod
    def counts_for(self, runs: Integers) -> tuple[Reception, Floats]:
        """A reception that has `counts`, and about what each symbol adds to its own: `[symbol][read]`."""

    def bursts(self) -> list[float]:
        """That of a forced error, or more if some starts are far worse than others."""
        runs = next(self.chunks(PROBE))
        reception, own = self.counts_for(runs)
        natural = self._errors(runs, reception)
        # One symbol in each batch arrives as a neighbouring level.
        sent = reception.sent.ravel()[::BATCH]
        rows = reception.counts.reshape(-1, self.link.window)[::BATCH]
        rows[:] = np.maximum(rows + own[sent ^ 1] - own[sent], 0)
        forced = self._errors(runs, reception)

        tallies = self.run(0, runs).added_to(
            [BatchTally(bits_per_symbol=self.link.bits_per_symbol)] * len(forced)
        )
        return [
            max(forced_burst(*errors), tally.run_burst)
            for *errors, tally in zip(forced, natural, tallies, strict=True)
        ]

    def starts(self, runs: int, rng: np.random.Generator) -> Floats:
        if self.phase is None:
            return self.link.types * (rng.random(runs) - 0.5)
        return np.full(runs, self.phase)

    def runs_of(self, length: int, symbols: int) -> Integers:
        """A chunk's runs. It is half of the usual size, since its records are held."""
        length = self.link.packet_symbols or length
        return np.full(max(symbols // (2 * (self.warm_up + length)), 1), length)

    def decode(self, kind: int, reception: Reception) -> tuple[Bits, NDArray[np.bool_] | None]:
        """A decoder's symbols from `reception.counts`, and the overflows of `FIXED`."""
        from nanorx.golden.decoder_kernel import decode_rows as decode_golden
        from nanorx.receiver.fast.decoder_kernel import decode_rows as decode_fixed

        shape = reception.sent.shape
        rows = reception.counts.reshape(-1, self.link.window)
        resets = np.zeros(shape, dtype=np.bool_)
        resets[:, 0] = True
        states = np.zeros(self.link.types, dtype=np.int64)
        tails = np.zeros((self.link.types, MAX_REGISTERS))
        packed = self.decoders
        if kind == FIXED:
            decided, overflows = decode_fixed(
                packed.table, packed.can_saturate, rows, resets.ravel(), states, tails.astype(np.int64), None
            )
            return decided.reshape(shape), overflows.reshape(2, *shape)
        table = packed.golden if kind == GOLDEN else packed.conventional
        return decode_golden(table, rows, resets.ravel(), states, tails).reshape(shape), None

    def score(
        self,
        runs: Integers,
        sent: Bits,
        decided: Sequence[Bits],
        overflows: NDArray[np.bool_] | None,
        events: Events,
    ) -> Chunk:
        """Count what follows the warm-up. `decided` has each decoder's symbols."""
        errors = np.zeros((len(decided), runs.sum() // BATCH + 1), dtype=np.int64)
        run_errors = np.zeros((len(decided), len(runs)), dtype=np.int64)
        for number, symbols in enumerate(decided):
            places, bits = self._differences(runs, symbols, sent)
            errors[number] = np.bincount(places // BATCH, bits, errors.shape[1])
            run_errors[number] = np.bincount(places // runs[0], bits, len(runs))
        if len(decided) > 1:
            _, bits = self._differences(runs, decided[0], decided[1])
            events += Events(disagreements=len(bits), differing_bits=int(bits.sum()))
        if overflows is not None:
            counters, accumulators = (int(np.count_nonzero(self.counted(runs, each))) for each in overflows)
            events += Events(counter_overflows=counters, accumulator_overflows=accumulators)
        return Chunk(runs, errors, events, run_errors)

    def counted(self, runs: Integers, values: np.ndarray) -> np.ndarray:
        """Of `values[run][decision]`, those that count, in one row. Only the last run may be short."""
        return values[:, self.warm_up : self.warm_up + runs[0]].ravel()[: runs.sum()]

    def slips(self, runs: Integers, reception: Reception, firsts: Integers | int) -> int:
        """Those after the decision `firsts[run]`, up to each run's end."""
        moved = np.flatnonzero(reception.shifts[:, 1:] != reception.shifts[:, :-1])
        run, before = np.divmod(moved, max(reception.shifts.shape[1] - 1, 1))
        after_first = before >= np.broadcast_to(firsts, len(runs))[run]
        return int(np.count_nonzero(after_first & (before + 1 < self.warm_up + runs[run])))

    def _errors(self, runs: Integers, reception: Reception) -> Integers:
        """By batch, with none for the genie, whose decisions do not act on one another."""
        decided = [
            reception.sent if kind == GENIE else self.decode(kind, reception)[0]
            for kind in self.decoders.chosen
        ]
        return self.score(runs, reception.sent, decided, None, Events()).errors

    def _differences(self, runs: Integers, some: Bits, others: Bits) -> tuple[Integers, Integers]:
        """The counted places at which symbols differ, and in how many bits of their Gray codes."""
        changed = self.counted(runs, some ^ others)
        places = np.flatnonzero(changed != 0)
        return places, np.bitwise_count(changed[places] ^ (changed[places] >> 1))


class FreeClock(OwnClock):
    """A receiver without loops."""

    def run(self, number: int, runs: Integers) -> Chunk:
        reception, told = self._receive(number, runs)
        results = [
            (told, None) if kind == GENIE else self.decode(kind, reception) for kind in self.decoders.chosen
        ]
        overflows = next((flags for _, flags in results if flags is not None), None)
        events = Events(slips=self.slips(runs, reception, self.warm_up - 1))
        return self.score(runs, reception.sent, [symbols for symbols, _ in results], overflows, events)

    def whole_chunk(self, symbols: int) -> Integers:
        """Where the start decides the rate, short runs give more starts for the same work."""
        return self.runs_of(BATCH if self.phase is None else _RUN, symbols)

    def counts_for(self, runs: Integers) -> tuple[Reception, Floats]:
        return self._receive(0, runs)[0], self.decoders.own

    def _receive(self, number: int, runs: Integers) -> tuple[Reception, Bits]:
        """Also the genie's symbols, if it was asked for."""
        from .own_clock_kernel import receive_runs
        from .sender_kernel import room_for

        rng = self.rng(number)
        decisions = self.warm_up + int(runs[0])
        reception = Reception.empty(self.starts(len(runs), rng), decisions, self.link.window)
        told = np.zeros((len(runs) if GENIE in self.decoders.chosen else 0, decisions), dtype=np.uint8)
        sent = room_for(self.sender, decisions + self.link.delay)
        receive_runs(self.sender, sent, self.sampler, self.clock, reception, told, rng)
        return reception, told


def _require_allowed(design: Design, decoders: Sequence[str]) -> None:
    if design.tracks and {"genie", "genie_threshold"} & set(decoders):
        raise InputError(
            f"{design.path}: a genie is told the clock and the gain, so it has no loops; "
            "set tracking.timing and tracking.gain to false"
        )
    if "genie_threshold" in decoders:
        raise InputError(
            f"{design.path}: genie_threshold is simulated only on the sender's clock; use the decoder genie"
        )
    link = design.link
    longest = _MOST_HELD_READS // (link.window * link.types)
    if (link.packet_symbols or 0) > longest:
        raise InputError(
            f"{design.path}: link.packet_symbols is {link.packet_symbols:,}, too long to simulate with the "
            f"receiver's own clock; give at most {longest:,}, or leave it out for the steady state"
        )
