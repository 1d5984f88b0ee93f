"""The values that the loops' fields of a C receiver may hold between calls. `Prover` proves that they do."""

from collections.abc import Mapping
from typing import Any

import z3

from nanorx.receiver import Table
from nanorx.receiver.table.loops import (
    CONFIDENCE,
    CORRECTION,
    DRIFT_BITS,
    GAIN,
    LOWEST_GAIN,
    NOMINAL_STEP,
    ROW_WEIGHT,
)

from .c_symbolic import Key

LOOP_FIELDS = ("timing", "gain", "lock", "counters", "histories")


def loop_rules(table: Table, values: Mapping[Key, Any]) -> list[Any]:
    sizes, loops = table.architecture, table.loops
    assert loops
    block = 1 << loops.lock.block_bits
    symbols = values["receiver", "lock", "symbols"]
    limits: dict[str, tuple[Any, Any]] = {
        "counters": (0, sizes.count.highest),
        "histories": (0, (1 << loops.history_bits) - 1),
        "symbols": (0, block - 1),
        "misses": (0, symbols),
        "unheard": (0, loops.lock.floor + 1),
        "full": (0, 1),
        "seen": (0, 7),
        "confidence": (0, CONFIDENCE.highest),
        "locked": (0, 1),
    }
    if loops.gain:
        limits |= {
            "factor": (LOWEST_GAIN, GAIN.highest),
            "totals": (0, loops.gain.total.highest),
            "remainders": (0, 255),
        }
    if timing := loops.timing:
        heaviest = -ROW_WEIGHT.lowest
        of_a_read = sizes.types * (sizes.count.highest + 1)
        counted = sum(values["receiver", "counters", each] for each in range(sizes.types))
        in_slot = heaviest * (values["receiver", "read"] * of_a_read + counted)
        in_block = symbols * (heaviest * sizes.reads * of_a_read)
        swing = -CORRECTION.lowest + (1 << DRIFT_BITS - 1)
        limits |= {
            "phase": (0, timing.phase.highest),
            "segment": (0, timing.segments // sizes.reads - 1),
            "step": (NOMINAL_STEP - swing, NOMINAL_STEP + swing),
            "frequency": (timing.frequency.lowest, timing.frequency.highest),
            "errors": (-in_slot, in_slot),
            "lock_sums": (-in_slot, in_slot),
            "lock_sum": (-in_block, in_block),
        }
    rules = []
    for key, value in values.items():
        if key[1:] and key[1] in LOOP_FIELDS:
            lowest, highest = limits[next(part for part in reversed(key) if isinstance(part, str))]
            rules.append(z3.And(lowest <= value, value <= highest))
    return rules
