"""Choosing a table by cross-validation inside the training symbols, and scoring it on the rest."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from nanorx.golden import InputError, Measured
from nanorx.golden.arrays import Bits
from nanorx.support.arguments import checked
from nanorx.support.errors import quiet, warn

from ..captures.capture import open_recording, read_symbols, rereadable
from ..captures.files import Paths
from ..captures.inputs import as_trace
from ..captures.recording import Recording, reads_in_row, slots_ahead
from ..captures.rows import Capture, whole
from ..captures.slots import slots_of
from ..captures.ticks import as_sampled
from ..design import Design, design_files
from ..fast import Decoded
from ..scoring.score import Score
from ..table import Table
from .auto.choose import fit_automatically
from .auto.search import Reason
from .baseline import plain_thresholds
from .doubts import UnfitError
from .fitted import Fitted, with_each_delay
from .loops.signal import sampled_for_loops
from .packets.fit import fit_packets, known_packets
from .packets.learn import find
from .response import Response
from .samples import ticks_of_samples
from .slots import fit_slots

MAX_TRAIN = 1_000_000
_FEWEST_SYMBOLS = 10


@dataclass(frozen=True, eq=False)
class Fit:
    """A table made from a recording, and how it did. All errors are bit errors.

    Parameters:
        design: Has the timing, gain, levels and delay that were used, but no channel and no table.
        table: The chosen receiver.
        method: "mlda" or, with look-ahead, "equaliser", both from the fitted taps; or "signed".
        response: The fitted taps, noise and levels.
        capture: The whole recording, as `table` takes it.
        decoded: What `table` makes of it.
        train: How many symbols were given to train on.
        validation_errors: Each method's errors in cross-validation, at the chosen delay.
        tested: How many bits were compared after the training symbols.
        errors, threshold_errors: Those among them that `table`, and plain thresholds, got wrong.
        counted: False if a gain made the reads from a sensor's readings.
        doubts: The warnings that the errors gave cause for.
        test_start: The first row of `capture` after the training symbols.
        delay_errors: The errors in cross-validation for each delay that was tried.
        followed: With loops and no `wake`, the whole recording's score. `table` then has the loops,
            `capture` is as they cut and scaled it, and `errors` are the closed loop's. The plain thresholds
            keep a fixed clock.
        slips: The slots that the loops slipped after the training symbols, which `errors` does not count.
        received: With `tracking.wake`, the score of all recordings. `capture` then has a run for each packet
            that stands for a sent one.
        separation: With `wake`, how many times the weakest start of a training packet is as high as the
            highest rise in the idle parts, up to 16.
        start_spread: With `wake`, the slots from the earliest to the latest start of a training packet.
        reasons: With `auto`, why each key got its value.

    >>> from nanorx.receiver import load_design
    >>> result = fit(load_design("examples/design.toml"), "examples/counts.csv", train=20)
    >>> result.tested, sorted(result.files())
    (4, ['design.toml', 'table.json', 'taps.csv'])
    """

    design: Design
    table: Table
    method: str
    response: Response
    capture: Capture
    decoded: Decoded
    train: int
    validation_errors: dict[str, int]
    tested: int
    errors: int
    threshold_errors: int
    counted: bool = True
    doubts: tuple[str, ...] = ()
    test_start: int = 0
    delay_errors: dict[int, int] = field(default_factory=dict)
    followed: Score | None = None
    slips: int = 0
    received: Score | None = None
    separation: float | None = None
    start_spread: float | None = None
    reasons: tuple[Reason, ...] = ()

    @property
    def is_poisson(self) -> bool:
        """Whether `response` is a channel model from which error rates can be believed."""
        response = self.response
        has_signal = bool(response.taps[: 1 + slots_ahead(self.table.architecture)].any())
        is_whole = self.counted and not self.received  # taps do not show what wakes the receiver
        return is_whole and response.has_poisson_spread and response.are_in_order and has_signal

    def files(self) -> dict[str, str]:
        """A complete design: `design.toml`, `table.json` and `taps.csv`."""
        link = self.response.link(self.table.architecture, self.design.settings.link.slot_s)
        assert isinstance(link.channel, Measured)
        channel = {"model": "measured", "taps": "taps.csv", "noise_rate": link.noise_rate}
        changes = {"channel": channel, "link.levels": list(link.levels)} if self.is_poisson else {}
        return design_files(self.design.with_values(changes), self.table, "fit", link.channel)


@checked
def fit(
    design: Design,
    path: Paths,
    train: int | None = None,
    *,
    bits: str | Path | None = None,
    timing: bool = False,
    auto: bool = False,
) -> Fit:
    """Make a table from the first symbols of a recording, and test it on the rest.

    Parameters:
        design: Gives the slot and the hardware's sizes, and needs no channel. The length of `link.levels`
            says how many levels there are. With CSK, `receiver.delay` is the longest look-ahead to try.
            The blocks of `[tracking]` are fitted too.
        path: The recording, or a list of them.
        train: How many symbols to train on, from 10 to a million. By default, all that were sent.
        bits: A file of the sent bits or level numbers, if the recording does not hold them.
        timing: Whether to find the start and the length of the slots first.
        auto: Whether to find the timing, and to choose each size and block that `design` leaves out.

    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/design.toml")
    >>> fit(design, "examples/counts.csv", train=20).table.weights.shape
    (8, 4)
    """
    design = design.with_values({"receiver.table": None, "channel": None})
    # A file that cannot be fitted is the first thing to say.
    with open_recording(path, design, needs_bits=True, bits=bits) as opened:
        if train is not None and not _FEWEST_SYMBOLS <= train <= MAX_TRAIN:
            raise InputError(f"--train is {train}; give {_FEWEST_SYMBOLS} to {MAX_TRAIN:,} symbols")
        _require_whole_memory(design)
        sent = read_symbols(bits, design)
        recording = rereadable(opened)
    if design.settings.capture.sample_bits:
        recording = as_trace(recording, design, ticks_of_samples(design))
    if design.settings.tracking.timing:
        recording, design = sampled_for_loops(recording, design)
    if design.wakes:
        sent = packets = known_packets(recording, design, sent, bits, train or 0)
        train = train or min(packets.size, MAX_TRAIN)
        sampled = as_sampled(recording, design, ticks_of_samples(design))
        if auto and sampled is not recording:  # the receiver that it chooses may have other ticks
            design = design.with_values({"capture.sample_period_s": sampled.period})
        recording = sampled
    train = train or _all_symbols(recording, design, sent)
    reasons: list[Reason] = []
    try:
        if auto:
            fitted, reasons = fit_automatically(design, recording, sent, train)
        elif design.wakes:
            designs = with_each_delay(design)
            with quiet():
                found = find(recording, designs[-1], packets, train, timing)
            fitted = fit_packets(designs, recording, found, packets, train)
        else:
            fitted = fit_slots(with_each_delay(design), recording, sent, train, timing)
    except UnfitError as error:
        raise InputError(f"{recording.source}: {error}") from None
    for doubt in fitted.doubts:
        warn(f"{recording.source}: {doubt}")
    return replace(_tested(fitted, train), reasons=tuple(reasons))


def _all_symbols(recording: Recording, design: Design, sent: Bits | None) -> int:
    with quiet():
        known = int(np.sum(whole(slots_of(recording, design, sent, raw=True)).symbols >= 0))
    if 0 < known < _FEWEST_SYMBOLS:
        raise InputError(
            f"{recording.source} has {known} symbols with their bits; give {_FEWEST_SYMBOLS} or more"
        )
    return min(known, MAX_TRAIN)


def _tested(fitted: Fitted, train: int) -> Fit:
    choice, rows, plain_rows = fitted.choice, fitted.rows, fitted.plain_rows
    errors, tested = rows.capture.errors(rows.decoded.bits, rows.test_start)
    plain = plain_thresholds(
        choice.training, plain_rows.capture.counts, reads_in_row(choice.table.architecture)
    )
    return Fit(
        design=choice.design,
        table=choice.table,
        method=choice.best.method,
        response=choice.response,
        capture=rows.capture,
        decoded=rows.decoded,
        train=train,
        validation_errors=choice.errors,
        tested=tested,
        errors=errors,
        threshold_errors=plain_rows.capture.errors(plain, plain_rows.test_start)[0],
        counted=fitted.counted,
        doubts=tuple(fitted.doubts),
        test_start=rows.test_start,
        delay_errors={each.table.architecture.delay: each.best.errors for each in fitted.choices},
        followed=rows.score if rows.score.locked_at else None,
        slips=rows.slips,
        received=rows.score if rows.score.wakes else None,
        separation=fitted.separation,
        start_spread=fitted.start_spread,
    )


def _require_whole_memory(design: Design) -> None:
    sizes = design.architecture
    if sizes.memory_bits % sizes.bits_per_symbol:
        raise InputError(
            f"{design.path}: receiver.memory_bits is {sizes.memory_bits}, and a symbol of "
            f"{sizes.levels} levels takes {sizes.bits_per_symbol} bits; "
            f"give a multiple of {sizes.bits_per_symbol}"
        )
