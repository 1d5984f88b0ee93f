"""A receiver with loops, which decides where its own reads lie."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.receiver import Design
from nanorx.receiver.fast.kernel_loops import KernelLoops, reset_registers

from .decoders import FIXED
from .experiments import Chunk, Events
from .lock import MOST_OFFSET, PROOF_BLOCKS, Starts, lock_times
from .own_clock import OwnClock
from .reception import Followed, Reception

_LOCK_BLOCKS = 64  # a start has this long: twice what the loops need to reach their last gear
_SHORTEST_WARM_UP = 1024  # symbols
_RUN = 1 << 15  # symbols
_STARTS = 400  # that are tried for the time to lock, besides those of the counted runs
_FEWEST_STARTS = 40
_STARTS_SYMBOLS = 1 << 21


class ClosedLoop(OwnClock):
    """The integer receiver steers the loops. Other decoders get the reads that its own decoder gets."""

    def __init__(self, design: Design, decoders: Sequence[str], seed: int) -> None:
        loops = design.table.loops
        assert loops
        super().__init__(design, decoders, seed, steers=loops.timing is not None)
        self.loops = KernelLoops.of(design.table)
        self.tick = self.clock.pace / loops.ticks(design.table.architecture)
        self.within = self.link.packet_symbols or max(_LOCK_BLOCKS * self.loops.block, _SHORTEST_WARM_UP)
        self.warm_up = 0 if self.link.packet_symbols else self.within
        # Each start is followed for as long as it takes to judge its lock.
        self.shortest = self.link.packet_symbols or self.within + PROOF_BLOCKS * self.loops.block

    def run(self, number: int, runs: Integers) -> Chunk:
        decisions = max(self.warm_up + int(runs[0]), self.shortest)
        others = any(kind != FIXED for kind in self.decoders.chosen)
        reception, followed = self.follow(len(runs), decisions, self.rng(number), keep_counts=others)
        decided = [
            followed.decided if kind == FIXED else self.decode(kind, reception)[0]
            for kind in self.decoders.chosen
        ]
        times, starts = self._starts(reception, followed)
        held = int(np.count_nonzero(self.counted(runs, followed.locked)))
        # A timing loop's slips count from its lock on, though wrong bits do so only after the warm-up.
        steered = (times > 0) & self.loops.has_timing
        firsts = np.minimum(np.where(steered, times, self.within), self.warm_up) - 1
        events = Events(
            slips=self.slips(runs, reception, firsts),
            starts=replace(starts, locked_symbols=held, symbols=int(runs.sum())),
        )
        overflows = followed.overflows if FIXED in self.decoders.chosen else None
        return self.score(runs, reception.sent, decided, overflows, events)

    def counts_for(self, runs: Integers) -> tuple[Reception, Floats]:
        reception, _ = self.follow(len(runs), self.warm_up + int(runs[0]), self.rng(0), keep_counts=True)
        seen = self.link if self.loops.has_gain else self.real
        return reception, np.outer(seen.levels, seen.taps(1)[0])

    def first_events(self) -> Events:
        """Enough starts for the time to lock."""
        count = min(max(_STARTS_SYMBOLS // self.shortest, _FEWEST_STARTS), _STARTS)
        rng = self.rng(0).spawn(1)[0]
        return Events(starts=self._starts(*self.follow(count, self.shortest, rng))[1])

    def whole_chunk(self, symbols: int) -> Integers:
        """Where no loop corrects a random start, short runs give more starts for the same work."""
        start_decides = self.phase is None and not self.loops.has_timing
        return self.runs_of(self.within if start_decides else max(_RUN, 2 * self.within), symbols)

    def follow(
        self, runs: int, decisions: int, rng: np.random.Generator, keep_counts: bool = False
    ) -> tuple[Reception, Followed]:
        """Record `runs` starts from a reset, with the decoder's reads if `keep_counts`."""
        from .closed_loop_kernel import follow_runs
        from .sender_kernel import room_for

        kept_reads = self.link.window if keep_counts else 0
        reception = Reception.empty(self.starts(runs, rng), decisions, kept_reads)
        followed = Followed.empty(reception.late.shape)
        follow_runs(
            self.sender,
            room_for(self.sender, decisions + self.link.delay),
            self.sampler,
            self.decoders.table,
            self.loops,
            reset_registers(runs),
            self.tick,
            self.clock.reach,
            reception,
            followed,
            rng,
        )
        return reception, followed

    def _starts(self, reception: Reception, followed: Followed) -> tuple[Integers, Starts]:
        early = np.s_[:, : self.shortest]
        wrong = followed.decided[early] != reception.sent[early]
        astray = np.abs(reception.late[early] - reception.shifts[early]) > MOST_OFFSET
        astray &= self.loops.has_timing
        times, false = lock_times(followed.locked[early], wrong, astray, self.within, self.loops.block)
        return times, Starts(self.within, Counter(times.tolist()), false)
