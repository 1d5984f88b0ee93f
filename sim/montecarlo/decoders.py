"""The decoders of a simulation, as the arrays that the kernel takes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from nanorx.golden import InputError, Link, conventional
from nanorx.golden.analysis.parts import Interference, best_quantiser
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.decoder import PackedGolden
from nanorx.receiver import Design
from nanorx.receiver.fast.kernel_table import KernelTable, can_saturate

DecoderName = Literal["fixed", "golden", "conventional", "genie", "genie_threshold"]
NAMES = get_args(DecoderName)
FIXED, GOLDEN, CONVENTIONAL, GENIE, GENIE_THRESHOLD = range(len(NAMES))


class Decoders(NamedTuple):
    """`chosen` has the numbers of those to run. `own[symbol]` is what a symbol adds to its own window.

    `signals[boundary]` are the thresholds of a likelihood ratio, whatever its interference.
    """

    chosen: Integers
    own: Floats
    golden: PackedGolden
    conventional: PackedGolden
    signals: Floats
    table: KernelTable
    can_saturate: bool
    quantiser_edges: Floats
    quantiser_thresholds: Integers


def pack(design: Design, names: Sequence[str], real: Link) -> Decoders:
    """The genies know the `real` link. The others are made for the design's."""
    if not names or not set(names) <= set(NAMES):
        raise InputError(f"the decoders are {list(names)}; give one or more of {', '.join(NAMES)}")
    if len(set(names)) < len(names) and design.table.tail:
        raise InputError(f"the decoders are {list(names)}; give each once")
    link = design.link
    memoryless = conventional(link)
    golden = design.golden if "golden" in names else memoryless
    edges = np.zeros(0)
    thresholds = np.zeros(1, dtype=np.int64)
    if "genie_threshold" in names:
        _require_one_threshold(link)
        quantiser = best_quantiser(Interference(real), design.architecture.memory_bits)
        edges = quantiser.edges
        thresholds = quantiser.thresholds
    return Decoders(
        np.array([NAMES.index(name) for name in names]),
        np.outer(real.levels, real.taps(1)[0]),
        golden.packed,
        memoryless.packed,
        (memoryless if real is link else conventional(real)).threshold_rows[0],
        KernelTable.of(design.table),
        can_saturate(design.table),
        edges,
        thresholds,
    )


def _require_one_threshold(link: Link) -> None:
    if len(link.levels) > 2 or link.looks_ahead:
        raise InputError(
            "genie_threshold puts one threshold on one count, so it has no meaning with more than two levels "
            "or with look-ahead; use the decoder genie"
        )
    if link.packet_symbols:
        raise InputError("in a packet, genie_threshold changes with every symbol; use --method analytic")
