"""Golden with tail registers: one row of weights, and the decays that leave the least interference."""

import itertools
import math
from dataclasses import replace

import numpy as np

from nanorx.support.errors import InputError

from .arrays import Floats, Integers
from .decoder import GoldenTable, remembered_interference, remembered_symbols
from .link import Link
from .tail import AGES, MAX_REGISTERS, Echoes, GoldenTail, TailModel, presence_of

_DECAYS = range(1, 8)
_COST_OF_A_BIT = 1e-3  # as a share of the noise's variance; it breaks ties for the narrower registers
_LEAST_COUNT = 1e-3  # keeps the weights finite


def with_tail(link: Link, memory_bits: int, registers: int) -> GoldenTable:
    """The thresholds are linear in the symbols that the memory lacks, and the registers follow that part.

    Without look-ahead the weights are those of the likelihood ratio at the mean interference. With it they
    are the least-squares equaliser's, for which only what the registers miss of the tail is noise.
    """
    if not 1 <= registers <= MAX_REGISTERS:
        raise InputError(f"tail_registers is {registers}; give 0 to {MAX_REGISTERS}")
    return table_for(_model(link, memory_bits), registers)


def table_for(model: TailModel, registers: int) -> GoldenTable:
    """With the best of all sets of decays."""
    tables = [
        _table(model, np.array(decays, dtype=np.int64))
        for decays in itertools.combinations(_DECAYS, registers)
    ]
    return min(tables, key=lambda table: (_needs_a_sign(table), _cost(table)))


def foreseen_gain(link: Link, memory_bits: int, registers: int) -> tuple[float, float]:
    """The sum's variance over that with one register fewer, and a Gaussian estimate of the error rate.

    The estimate is low, since it takes all earlier decisions to be right.
    """
    model = _model(link, memory_bits)
    fewer, own = (_cost(table_for(model, each)) for each in (registers - 1, registers))
    if not own < math.inf:
        return 1.0, 0.5
    least_step = np.abs(np.diff(link.levels)).min() / np.ptp(link.levels)
    return own / fewer, math.erfc(least_step / math.sqrt(8 * own)) / 2 / link.bits_per_symbol**2


def _model(link: Link, memory_bits: int) -> TailModel:
    known, levels = remembered_symbols(link, memory_bits), np.asarray(link.levels)
    taps = link.taps(AGES + 1)
    own, earlier, later = taps[0], taps[1:], link.later_taps()
    presence = presence_of(np.arange(1, AGES + 1), link.packet_symbols, link.types)

    interference = remembered_interference(link, memory_bits) + link.mean_level * later.sum(axis=0)
    if link.packet_symbols:
        absent = link.tail(known + 1) - presence[known:] @ earlier[known:]
        interference = interference - link.mean_level * absent
    means = interference.clip(min=_LEAST_COUNT)[:, None] + levels[:, None] * own
    usual = means.mean(axis=0)
    if link.looks_ahead:
        centres = (means[:, 1:] + means[:, :-1]) / 2
        slopes = np.ones(link.window)
        variances = usual.mean(axis=0)
    else:
        centres = _neutral(means[:, 1:], means[:, :-1])
        slopes = (_neutral(usual[1:], usual[:-1]) ** 2 / (usual[1:] * usual[:-1])).mean(axis=0)
        variances = _neutral(usual[-1], usual[0])
    disturbance = np.diag(variances) + levels.var() * later.T @ later
    echoes = Echoes(earlier * slopes, presence, known, levels)
    return TailModel(own, echoes, centres, disturbance, link.types, cancels=link.looks_ahead)


def _neutral(some: Floats, others: Floats) -> Floats:
    """The count that is as likely with one Poisson mean as with the other."""
    excess = some / others - 1
    return others * np.divide(excess, np.log1p(excess), out=np.ones_like(excess), where=excess != 0)


def _table(model: TailModel, decays: Integers) -> GoldenTable:
    echoes = model.echoes
    gains = echoes.fit(decays, echoes.taps)
    missed = echoes.weighted(echoes.taps - echoes.kept(decays) @ gains)
    disturbance = model.disturbance + echoes.levels.var() * missed.T @ missed
    signal = np.diff(echoes.levels)[:, None] * model.own
    row = np.linalg.solve(disturbance if model.cancels else model.disturbance, signal.sum(axis=0))

    steps = np.tile(echoes.levels, (len(decays), 1))
    centres = model.centres - (echoes.mean_values(decays, steps) @ gains)[:, None]
    weights = np.tile(row, (*centres.shape[:2], 1))
    if len(signal) == 1:
        weights, signal = weights[:, 0], signal[0]
    tail = GoldenTail(steps, decays, gains @ row)
    return GoldenTable(weights, signal, model.types, centres, tail, replace(model, disturbance=disturbance))


def _needs_a_sign(table: GoldenTable) -> bool:
    """A fast register can take more than its share of a recent symbol, and leave a threshold below 0."""
    return bool(table.weights.min() >= 0 and table.threshold_rows.min() < 0)


def _cost(table: GoldenTable) -> float:
    assert table.tail and table.tail_model
    return float(noise_to_signal(table, table.weight_rows[0, :1])[0]) * (
        1 + _COST_OF_A_BIT * int(table.tail.decays.sum())
    )


def noise_to_signal(table: GoldenTable, rows: Floats) -> Floats:
    """With each of `rows` as the weights: the variance of the sum, over the square of the signal in it."""
    assert table.tail_model
    variances = ((rows @ table.tail_model.disturbance) * rows).sum(axis=1)
    squares = (rows @ table.signal_rows.sum(axis=0)).clip(min=0) ** 2
    return np.divide(variances, squares, out=np.full(len(rows), np.inf), where=squares > 0)
