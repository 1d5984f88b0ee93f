"""The decoders of a simulation, as the arrays that the kernel takes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from nanorx.golden import InputError, conventional
from nanorx.golden.analysis.parts import Interference, best_quantiser
from nanorx.golden.arrays import Floats, Integers
from nanorx.receiver import Design
from nanorx.receiver.fast.kernel_table import KernelTable

DecoderName = Literal["fixed", "golden", "conventional", "genie", "genie_threshold"]
NAMES = get_args(DecoderName)
FIXED, GOLDEN, CONVENTIONAL, GENIE, GENIE_THRESHOLD = range(len(NAMES))


class Decoders(NamedTuple):
    """`chosen` has the numbers of those to run. `own[bit]` is what a symbol adds to its own reads."""

    chosen: Integers
    own: Floats
    golden_weights: Floats
    conventional_weights: Floats
    golden_thresholds: Floats
    table: KernelTable
    quantiser_edges: Floats
    quantiser_thresholds: Integers


def pack(design: Design, names: Sequence[str]) -> Decoders:
    if not names or not set(names) <= set(NAMES):
        raise InputError(f"the decoders are {list(names)}; give one or more of {', '.join(NAMES)}")
    link, golden, table = design.link, design.golden, design.table
    edges, thresholds = np.zeros(0), np.zeros(1, dtype=np.int64)
    if "genie_threshold" in names:
        if link.packet_symbols:
            raise InputError("in a packet, genie_threshold changes with every symbol; use --method analytic")
        quantiser = best_quantiser(Interference(link), golden.memory_bits)
        edges, thresholds = quantiser.edges, quantiser.thresholds
    return Decoders(
        np.array([NAMES.index(name) for name in names]),
        np.outer(link.levels, link.taps(1)[0]),
        golden.finite_weight_rows,
        conventional(link).finite_weight_rows,
        golden.threshold_rows,
        KernelTable.of(table),
        edges,
        thresholds,
    )
