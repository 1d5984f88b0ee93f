"""Tables with tail registers from training symbols."""

from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, golden_table
from nanorx.golden.arrays import Floats
from nanorx.golden.tail import AGES, Echoes, TailModel
from nanorx.golden.tail_design import table_for

from ..design import Design
from ..design.design import with_lead
from ..quantise import quantise, without_multiplier
from ..table import Table
from ..table.architecture import Architecture
from .response import Response
from .training import Training

_DECAYS = np.array([1, 3, 5])  # of the shapes that make up the tail; the history would cut slower ones short


def from_response(design: Design, sizes: Architecture, response: Response) -> Table:
    """As for a channel model."""
    link = replace(
        response.link(sizes, design.settings.link.slot_s), packet_symbols=design.settings.link.packet_symbols
    )
    golden = golden_table(with_lead(design, link), sizes.memory_bits, design.tail_registers)
    try:
        return quantise(golden, sizes)
    except InputError:  # a fitted tail can be of any shape, and so can leave a threshold below 0
        if design.settings.receiver.signed_weights is False:
            raise
        signed = replace(sizes, signed_weights=True, weight_bits=max(sizes.weight_bits, 2))
        return quantise(golden, without_multiplier(signed))


def by_least_squares(
    training: Training, sizes: Architecture, registers: int, shares: Floats, ridge: float
) -> Table:
    """Explain each read by the sent symbols, whose levels are `shares`. The rest is noise of any colour."""
    known = sizes.memory_bits // sizes.bits_per_symbol
    sent = np.r_[shares, 0.0][training.earlier]
    depth = sent.shape[1] - 1
    # Each remembered symbol has its own tap, and the older ones share a few smooth shapes.
    shapes = np.column_stack([np.eye(AGES, known), (1 - 0.5**_DECAYS) ** (np.arange(AGES)[:, None] - known)])
    shapes[:known, known:] = 0
    causes = np.column_stack([np.ones(len(sent)), sent[:, 0], sent[:, 1:] @ shapes[:depth]])
    counts = training.counts.clip(max=sizes.count.highest).astype(float)
    fitted = np.linalg.lstsq(causes, counts, rcond=1e-6)[0]
    background = fitted[0]
    own = fitted[1]
    taps = shapes @ fitted[2:]
    misses = counts - causes @ fitted
    disturbance = misses.T @ misses / len(misses)
    disturbance += np.eye(sizes.window) * (ridge * counts.var(axis=0).mean() + 1 / 12)

    presence = np.pad((training.earlier[:, 1:] >= 0).mean(axis=0), (0, AGES - depth), mode="edge")
    remembered = np.arange(sizes.states)[:, None] // sizes.levels ** np.arange(known) % sizes.levels
    older = shares.mean() * presence[known:depth] @ taps[known:depth]
    interference = background + shares[remembered] @ taps[:known] + older
    centres = interference[:, None] + (shares[1:] + shares[:-1])[:, None] / 2 * own
    model = TailModel(
        own, Echoes(taps, presence, known, shares), centres, disturbance, sizes.types, cancels=True
    )
    return quantise(table_for(model, registers), sizes)
