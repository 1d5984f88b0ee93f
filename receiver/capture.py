"""Recorded data, after it has become counts."""

from dataclasses import dataclass

from nanorx.golden.arrays import Bits, Integers


@dataclass(frozen=True, eq=False)
class Capture:
    """`counts[symbol][read]` as `Receiver.decode` takes them, and the sent `bits` if they are known.

    The receiver is reset before each symbol in `run_starts`. `warnings` say what was dropped or filled in.
    """

    counts: Integers
    bits: Bits | None
    run_starts: Integers
    warnings: tuple[str, ...] = ()
