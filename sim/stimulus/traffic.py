"""The traffic on which the Verilog and the C are compared with the model."""

import numpy as np

from nanorx.receiver import Design, InputError, TrackingReceiver
from nanorx.receiver.captures import Capture

from ..run import Run
from ..sequences import traffic_for
from ..tick_stimulus import MAX_TICKS, tick_traffic
from .front_end import packet_traffic


def traffic_of(design: Design, capture: Capture | None, symbols: int, rng: np.random.Generator) -> list[Run]:
    """Runs of inputs with a front end, of ticks with loops alone, and otherwise of reads."""
    front_end = design.table.front_end
    if not design.tracks and not front_end:
        return traffic_for(design, capture, symbols, rng)
    if capture is None:
        return packet_traffic(design, symbols, rng) if front_end else _drawn_ticks(design, symbols, rng)
    if not capture.ticks:
        blocks = "the front end" if front_end else "the loops"
        raise InputError(f"this capture has no ticks for {blocks}; read it with the design that has them")
    if sum(len(run.counts) for run in capture.ticks) > MAX_TICKS:
        raise InputError(f"one comparison takes at most {MAX_TICKS:,} ticks; give a shorter capture")
    runs = [run.counts for run in capture.ticks if len(run.counts)]
    return [
        Run("the capture" if len(runs) == 1 else f"the capture, run {number}", counts, traffic=True)
        for number, counts in enumerate(runs)
    ]


def _drawn_ticks(design: Design, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The loops set a slot's length, so draw too many, and stop at the last decision that is wanted."""
    model = TrackingReceiver(design.table)
    slots = max(min(3 * symbols // 2 + 2, MAX_TICKS // model.ticks), symbols)
    runs = tick_traffic(design, slots, rng)
    for number, run in enumerate(runs):
        model.reset()
        for tick, arrivals in enumerate(run.arrivals.tolist()):
            decision = model.step(*arrivals) if any(arrivals) else model.tick()
            symbols -= decision is not None
            if not symbols:
                return [*runs[:number], run.first(tick + 1)]
    return runs
