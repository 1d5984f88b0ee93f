"""Calls to the C receiver, and the model's answer to each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Receiver
from nanorx.receiver.formats import Firmware

from ..directed import directed_runs
from ..sequences import alignment_run
from ..stimulus import Run

READ, RESET, ALIGN = range(3)


@dataclass(frozen=True, eq=False)
class Steps:
    """Each row of `calls` is `READ`, `RESET` or `ALIGN`, then the arrivals of each molecule type.

    An answer is the decision plus 1 (0 for none), plus 4 times the overflow flags. `owners` index `runs`.
    """

    runs: Sequence[Run]
    calls: Integers
    answers: Integers
    owners: Integers


def directed_for(firmware: Firmware, rng: np.random.Generator) -> list[Run]:
    most = np.array([firmware.arrivals.highest])
    sizes = firmware.table.architecture
    largest = Run("the largest argument", np.resize(most, (3 * sizes.reads, sizes.types)))
    return [alignment_run(sizes, rng), largest, *directed_runs(firmware.table, rng)]


def steps_for(firmware: Firmware, runs: Sequence[Run]) -> Steps:
    model, rows = Receiver(firmware.table), []
    nothing = [0] * len(model.counters)

    def record(number: int, call: int, arrivals: list[int], answer: int = 0) -> None:
        answer += 4 * model.counter_overflowed + 8 * model.accumulator_overflowed
        rows.append((number, answer, call, *arrivals))

    for number, run in enumerate(runs):
        model.reset()
        record(number, RESET, nothing)
        for read, arrivals in enumerate(run.at_most(firmware.arrivals.highest).arrivals.tolist()):
            if read in run.aligns:
                model.align()
                record(number, ALIGN, nothing)
            decision = model.step(*arrivals)
            record(number, READ, arrivals, decision.bit + 1 if decision else 0)
    table = np.array(rows)
    return Steps(runs, table[:, 2:], table[:, 1], table[:, 0])


def describe(answer: int) -> str:
    decision = ("no decision", "bit 0", "bit 1", "an unknown value")[answer & 3]
    return (
        decision + " with a counter overflow" * bool(answer & 4) + " with a sum overflow" * bool(answer & 8)
    )
