"""Whether decisions tell more about the sent bits than guesses would."""

from dataclasses import dataclass

import numpy as np

SIGNIFICANCE = 0.01
CHECK_TIMING = (
    "check the timing (link.slot_s, capture.start_s and time_unit_s, or `nanorx fit --find-timing`), "
    "and that these are the bits that were sent"
)


@dataclass(frozen=True)
class Tally:
    """How many `zeros` and `ones` were sent, and how many of each were decided wrongly. Tallies add up.

    >>> Tally.of(np.array([0, 1, 1, -1]), np.array([0, 0, 1, 1]))
    Tally(zeros=1, ones=2, wrong_zeros=0, wrong_ones=1)
    >>> Tally(zeros=90, ones=10, wrong_zeros=0, wrong_ones=10).is_guessing()  # it always says 0
    True
    """

    zeros: int = 0
    ones: int = 0
    wrong_zeros: int = 0
    wrong_ones: int = 0

    @classmethod
    def of(cls, sent: np.ndarray | None, decided: np.ndarray) -> "Tally":
        """`sent` is as `Capture.bits`: -1 where a bit is not known, and None if none is."""
        if sent is None:
            return cls()
        of_zeros, of_ones = decided[sent == 0], decided[sent == 1]
        return cls(len(of_zeros), len(of_ones), int(np.sum(of_zeros != 0)), int(np.sum(of_ones != 1)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.zeros + other.zeros,
            self.ones + other.ones,
            self.wrong_zeros + other.wrong_zeros,
            self.wrong_ones + other.wrong_ones,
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
        """
        said_ones = self.wrong_zeros + self.ones - self.wrong_ones
        mixed = self.zeros > 0 and self.ones > 0
        share = said_ones / self.compared if mixed else 0.5
        if self.errors <= (share * self.zeros + (1 - share) * self.ones) / 2:
            return False

        from scipy.stats import binom, hypergeom

        if mixed:
            as_good = hypergeom.cdf(self.wrong_zeros, self.compared, self.zeros, said_ones)
        else:
            as_good = binom.cdf(self.errors, self.compared, share)
        return bool(as_good > SIGNIFICANCE)

    def guessing_fault(self) -> str | None:
        """What to tell the user if `is_guessing`, and otherwise None."""
        if not self.is_guessing():
            return None
        return f"{self.errors:,} errors in {self.compared:,} bits is no better than guessing; {CHECK_TIMING}"
