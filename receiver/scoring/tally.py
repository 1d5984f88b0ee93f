"""Whether decisions tell more about the sent bits than guesses would."""

from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

SIGNIFICANCE = 0.01
FEWEST_ERRORS = 5  # that can show a fault
_NEAR_CHANCE = 2 / 3  # of the errors of always saying the more common bit
CHECK_TIMING = (
    "check the timing (link.slot_s, capture.start_s and time_unit_s, or `nanorx fit --find-timing`), "
    "and that these are the bits that were sent"
)


@dataclass(frozen=True)
class Tally:
    """How many `zeros` and `ones` were sent, and how many of each were decided wrongly. Tallies add up.

    With several bits in a symbol, `places` has a tally for each of them.

    >>> Tally.of(np.array([0, 1, 1, -1]), np.array([0, 0, 1, 1]))
    Tally(zeros=1, ones=2, wrong_zeros=0, wrong_ones=1)
    >>> Tally(zeros=90, ones=10, wrong_zeros=0, wrong_ones=10).is_guessing()  # it always says 0
    True
    """

    zeros: int = 0
    ones: int = 0
    wrong_zeros: int = 0
    wrong_ones: int = 0
    places: tuple["Tally", ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, sent: np.ndarray | None, decided: np.ndarray, bits_per_symbol: int = 1) -> "Tally":
        """`sent` is as `Capture.bits`: -1 where a bit is not known, and None if none is."""
        if sent is None:
            return cls()
        if bits_per_symbol > 1:
            places = tuple(
                cls.of(sent[place::bits_per_symbol], decided[place::bits_per_symbol])
                for place in range(bits_per_symbol)
            )
            return replace(sum(places, cls()), places=places)
        of_zeros, of_ones = decided[sent == 0], decided[sent == 1]
        return cls(len(of_zeros), len(of_ones), int(np.sum(of_zeros != 0)), int(np.sum(of_ones != 1)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.zeros + other.zeros,
            self.ones + other.ones,
            self.wrong_zeros + other.wrong_zeros,
            self.wrong_ones + other.wrong_ones,
            tuple(a + b for a, b in zip_longest(self.places, other.places, fillvalue=Tally())),
        )

    @property
    def errors(self) -> int:
        return self.wrong_zeros + self.wrong_ones

    @property
    def compared(self) -> int:
        return self.zeros + self.ones

    def is_guessing(self) -> bool:
        """Whether the same decisions, shuffled, would do as well over once in 100 (Fisher's exact test).

        A few bits can never rule that out, so under half of a guesser's errors is not called guessing.
        If all the sent bits are alike, shuffling changes nothing, and the guesser tosses a coin.
        Bits are shuffled within their `places`, or always saying the commonest level would seem skilful.
        The sum over places is taken as normal (the Cochran-Mantel-Haenszel test).
        """
        guessed = sum(place._guessed_errors for place in self.places or (self,))
        if self.errors <= guessed / 2:
            return False

        from scipy.stats import binom, hypergeom, norm

        if self.places:
            spread = np.sqrt(sum(place._guessed_variance for place in self.places))
            as_good = norm.cdf(self.errors + 0.5, guessed, spread) if spread else 1.0
        elif self._is_mixed:
            as_good = hypergeom.cdf(self.wrong_zeros, self.compared, self.zeros, self._said_ones)
        else:
            as_good = binom.cdf(self.errors, self.compared, 0.5)
        return bool(as_good > SIGNIFICANCE)

    @property
    def _is_mixed(self) -> bool:
        return self.zeros > 0 and self.ones > 0

    @property
    def _said_ones(self) -> int:
        return self.wrong_zeros + self.ones - self.wrong_ones

    @property
    def _guessed_errors(self) -> float:
        share = self._said_ones / self.compared if self._is_mixed else 0.5
        return share * self.zeros + (1 - share) * self.ones

    @property
    def _guessed_variance(self) -> float:
        """Each wrong 0 more brings a wrong 1 too, so it is 4 times the variance of the wrong zeros."""
        if not self._is_mixed:
            return self.compared / 4
        share = self._said_ones / self.compared
        return 4 * share * (1 - share) * self.zeros * self.ones / (self.compared - 1)

    def guessing_fault(self, cure: str = CHECK_TIMING) -> str | None:
        """What to tell the user if `is_guessing`, and otherwise None."""
        if not self.is_guessing():
            return None
        return f"{self.errors:,} errors in {self.compared:,} bits is no better than guessing; {cure}"


def near_chance(tally: Tally, cure: str = CHECK_TIMING) -> str | None:
    """A warning if the decisions are guesses, or little better."""
    if fault := tally.guessing_fault(cure):
        return fault
    blind = sum(min(place.zeros, place.ones) for place in tally.places or (tally,))
    if blind < FEWEST_ERRORS or tally.errors <= _NEAR_CHANCE * blind:
        return None
    return f"{tally.errors:,} errors in {tally.compared:,} bits is near chance; {cure}"
