"""Golden for CSK with look-ahead: the least-squares equaliser with decision feedback."""

import numpy as np

from nanorx.support.arguments import checked

from .decoder import GoldenTable, mlda, remembered_interference, remembered_symbols
from .link import Link
from .tail_design import with_tail


def equaliser(link: Link, memory_bits: int) -> GoldenTable:
    """The weights that estimate a symbol's level with the least mean squared error, scaled to be unbiased.

    The remembered symbols are taken off through the thresholds, which lie midway between the levels. All
    other symbols, earlier and later, are unknown: with the Poisson noise they make the disturbance that the
    weights must cancel.
    """
    known = remembered_symbols(link, memory_bits)
    taps = link.taps(max(link.memory_symbols, known + 1))
    own = taps[0]
    unknown = np.concatenate([taps[known + 1 :], link.later_taps()])
    from_later = link.mean_level * link.later_taps().sum(axis=0)
    mean_counts = link.noise + link.mean_level * link.tail(0) + from_later
    disturbance = np.diag(mean_counts) + np.var(link.levels) * unknown.T @ unknown

    # A read that nothing reaches would make the matrix singular, and gets weight 0.
    reached = mean_counts > 0
    row = np.zeros(link.window)
    row[reached] = np.linalg.solve(disturbance[np.ix_(reached, reached)], own[reached])
    if own @ row > 0:
        row *= np.sign(link.levels[1] - link.levels[0]) / (own @ row)

    levels = np.asarray(link.levels)
    midway = (levels[1:] + levels[:-1]) / 2
    interference = remembered_interference(link, memory_bits) + from_later
    centres = interference[:, None] + midway[:, None] * own
    return GoldenTable.of_rows(np.broadcast_to(row, centres.shape), link, centres)


@checked
def golden_table(link: Link, memory_bits: int, tail_registers: int = 0) -> GoldenTable:
    """The floating-point reference for `link`: the equaliser if CSK looks ahead, and otherwise the MLDA.

    Parameters:
        link: Any link.
        memory_bits: Bits of past decisions for each molecule type: 0 to 12, in whole symbols.
        tail_registers: 0 to 3 leaky integrators of past decisions. With any, all states share their weights.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=2.0, levels=(0, 100, 250, 450), reads=4)
    >>> golden_table(link, memory_bits=4).weight_rows.shape  # states, boundaries, reads
    (16, 3, 4)
    """
    if tail_registers:
        return with_tail(link, memory_bits, tail_registers)
    return equaliser(link, memory_bits) if link.looks_ahead else mlda(link, memory_bits)
