"""Runs of ticks for a receiver with loops. The Verilog benches, the C runs and the self-tests share them.

In these runs `arrivals` is `[tick][type]`, and `aligns` are ticks.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, generate_ticks
from nanorx.receiver import Design, Table
from nanorx.support.progress import working

from .run import Run
from .stimulus import loops as loop_scenes
from .stimulus.lock_blocks import Block, Blocks
from .stimulus.loop_sequencer import Budget, Driver, SpentError

__all__ = ["FULL", "MAX_TICKS", "SMALL", "Budget", "directed_tick_runs", "tick_traffic"]

MAX_TICKS = 10_000_000
FULL = Budget(ticks=300_000, molecules=400_000)
SMALL = Budget(ticks=20_000, molecules=20_000)

# Each scene may take this share of what the scenes before it have left.
_SCENES: tuple[tuple[Callable[[Driver], None], float], ...] = (
    (loop_scenes.aligns_and_resets, 0.08),
    (loop_scenes.decoder_cases, 0.15),
    (loop_scenes.limits, 0.2),
    (loop_scenes.every_gear, 1.0),
)


def tick_traffic(design: Design, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The design's impaired channel, in packets if it has them, or else symbols that keep it locked."""
    table = design.table
    assert table.loops
    sizes = table.architecture
    ticks = table.loops.ticks(sizes)
    if symbols * ticks > MAX_TICKS:
        raise InputError(
            f"one comparison takes at most {MAX_TICKS:,} ticks; give at most {MAX_TICKS // ticks:,} symbols"
        )
    if not design.has_channel:
        return _closed_loop_traffic(table, symbols, rng)
    label = "channel traffic" if design.impairments.ideal else "impaired channel traffic"
    packet = design.link.packet_symbols or symbols
    lengths = [min(packet, symbols - first) for first in range(0, symbols, packet)]
    return [
        Run(
            label if len(lengths) == 1 else f"{label}, run {number}",
            generate_ticks(design.link, design.impairments, ticks, length + sizes.delay, rng).counts,
            traffic=True,
        )
        for number, length in enumerate(lengths)
    ]


@working("Finding cases for the loops")
def directed_tick_runs(
    table: Table, rng: np.random.Generator, budget: Budget = FULL, most: int | None = None
) -> list[Run]:
    """Every gear, limit and tie of the loops, `align`, resets and the decoder's cases, within `budget`.

    The most telling come first. No read has more than `most` arrivals.
    """
    most = most or 2 * table.architecture.count.highest + 3
    runs: list[Run] = []
    for scene, share in _SCENES:
        driver = Driver(table, rng, budget.after(runs).share(share), most)
        with suppress(SpentError):
            scene(driver)
        runs = driver.runs() + runs
    return runs


def _closed_loop_traffic(table: Table, symbols: int, rng: np.random.Generator) -> list[Run]:
    driver = Driver(table, rng, Budget(2 * MAX_TICKS, 1 << 62), table.architecture.count.highest)
    driver.reset("random traffic")
    blocks = Blocks(driver)
    for played in range(0, symbols, blocks.size):
        blocks.play(Block(misses=0), slots=symbols - played)
    return [replace(run, traffic=True) for run in driver.runs()]
