"""Tail registers in floating point: leaky integrators of past decisions, which follow the channel's tail."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Integers

MAX_REGISTERS = 3
AGES = 1024  # the slowest register that is derived keeps under a thousandth of an older symbol


@dataclass(frozen=True, eq=False)
class GoldenTail:
    """The registers of one molecule type. They are 0 after a reset, which stands for an empty channel.

        feedback = sum over registers of factor * value
        value    = value + steps[register][symbol] - value / 2 ** decay      after each decision

    If they are `whole`, each quotient and the size of each product are rounded down, as in hardware.
    """

    steps: Floats
    decays: Integers
    factors: Floats
    whole: bool = False

    @classmethod
    def none(cls, levels: int) -> "GoldenTail":
        return cls(np.zeros((0, levels)), np.zeros(0, dtype=np.int64), np.zeros(0))

    @property
    def registers(self) -> int:
        return len(self.decays)

    @property
    def keeps(self) -> Floats:
        """The share of each register that is left after a decision."""
        return 1 - 0.5**self.decays

    def feedback(self, values: Floats) -> float:
        return float(np.sign(self.factors) @ self._rounded(np.abs(self.factors) * values))

    def stepped(self, values: Floats, symbol: int) -> Floats:
        return values + self.steps[:, symbol] - self._rounded(values * 0.5**self.decays)

    def _rounded(self, values: Floats) -> Floats:
        return np.floor(values) if self.whole else values


@dataclass(frozen=True, eq=False)
class Echoes:
    """What earlier symbols add to something that is measured, and so what tail registers have to follow.

    Parameters:
        taps: `[age][...]`, for one molecule released. A register has kept all of the symbol of age 0.
        presence: `[age]`, how likely it is that there is such a symbol. Near a packet's start there is none.
        known: The latest symbols, which a table remembers itself.
        levels: The sender's.
    """

    taps: Floats
    presence: Floats
    known: int
    levels: Floats

    def kept(self, decays: Integers) -> Floats:
        """`[age][register]`: the share of a step that is left."""
        return (1 - 0.5**decays) ** np.arange(len(self.taps))[:, None]

    def weighted(self, by_age: Floats) -> Floats:
        """The rows of the symbols that are not known, scaled for least squares."""
        return (np.sqrt(self.presence) * by_age.T).T[self.known :]

    def fit(self, decays: Integers, taps: Floats) -> Floats:
        """`[register][...]`: the multiples of the registers' responses whose sum is nearest to `taps`."""
        multiples, *_ = np.linalg.lstsq(self.weighted(self.kept(decays)), self.weighted(taps), rcond=1e-6)
        return np.asarray(multiples, dtype=float)

    def mean_values(self, decays: Integers, steps: Floats) -> Floats:
        """`[known symbols][register]`, for `steps[register][symbol]`. The newest symbol is the low digit."""
        kept, levels = self.kept(decays), len(self.levels)
        symbols = np.arange(levels**self.known)[:, None] // levels ** np.arange(self.known) % levels
        older = self.presence[self.known :] @ kept[self.known :] * steps.mean(axis=1)
        return (steps.T[symbols] * kept[: self.known]).sum(axis=1) + older


def presence_of(ages: Integers, packet_symbols: int | None, types: int) -> Floats:
    """The share of a packet's symbols that have one of their type `ages` before them."""
    if packet_symbols is None:
        return np.ones(len(ages))
    return (1 - types * ages / packet_symbols).clip(min=0)


@dataclass(frozen=True, eq=False)
class TailModel:
    """What a decoder with tail registers is made from, and is made from again once its weights are rounded.

    Parameters:
        own: `[read]`, what a molecule adds to the reads of its own symbol.
        echoes: How each earlier symbol moves the count at which a read speaks for neither of two levels.
        centres: `[state][boundary][read]`, those counts, with the unknown symbols at the mean level.
        disturbance: The covariance of the reads, less what the memory and the registers account for.
        types: Molecule types.
        cancels: Whether the weights also cancel what the registers miss, and so may have both signs.
    """

    own: Floats
    echoes: Echoes
    centres: Floats
    disturbance: Floats
    types: int
    cancels: bool
