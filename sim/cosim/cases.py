"""Directed cases for what only the Verilog core has: overrun and a writable table."""

from dataclasses import replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.receiver import Table

from ..directed import directed_runs
from ..sequences import alignment_run
from ..stimulus import Run


def core_runs(core: Core, rng: np.random.Generator, most: int | None = None) -> list[Run]:
    runs = [*directed_runs(core.table, rng, most), alignment_run(core.sizes, rng), _overrun(core, rng)]
    if core.writable:
        other = _other_table(core.table)
        first, *rest = directed_runs(other, rng, most)
        runs += [
            replace(run, label=f"{run.label} on a rewritten table")
            for run in (replace(first, table=other), *rest)
        ]
    return runs


def _overrun(core: Core, rng: np.random.Generator) -> Run:
    """One decision waits at the output, the next one's last read before the decoder, and a read is lost."""
    lost = (2 + core.sizes.delay) * core.sizes.reads
    arrivals = rng.integers(0, 2, (2 * lost + 3, core.sizes.types))
    arrivals[lost:] = 1 - arrivals[lost - 1]  # so that it shows if one of them replaces the waiting read
    return Run("an overrun", arrivals, lost_from=lost)


def _other_table(table: Table) -> Table:
    """A table for the same core in which every stored word differs."""
    weight, accumulator = table.architecture.weight, table.architecture.accumulator
    weights = weight.lowest + weight.highest - table.weights if table.stores_weights else table.weights
    thresholds = np.clip(np.roll(table.thresholds, 1) // 2, accumulator.lowest, accumulator.highest)
    thresholds = np.where(
        thresholds == table.thresholds, accumulator.lowest + accumulator.highest - thresholds, thresholds
    )
    next_state = table.next_state if table.is_shift_register else (table.next_state + 1) % len(thresholds)
    return Table(table.architecture, weights, thresholds, next_state)
