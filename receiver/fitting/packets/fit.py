"""Fitting a receiver that wakes, and running the recordings through it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.support.errors import warn

from ...captures.capture import inputs_of
from ...captures.recording import Recording
from ...captures.sent import sent_packets
from ...captures.ticks import as_sampled, whole_runs
from ...design import Design
from ...scoring.margins import doubtful_below
from ..doubts import wake_doubts
from ..fitted import LOOP_KEYS, Fitted, quiet, with_each_delay, without
from ..samples import ticks_of_samples
from ..tested import rows_of
from .learn import learn, with_true_wait


def known_packets(
    recording: Recording, design: Design, sent: Bits | None, bits: str | Path | None, train: int
) -> Bits:
    if sent is None:
        sent = recording.sent
    if sent is None:
        own = {piece.run: piece.sent for piece in recording.pieces if piece.sent is not None}
        if not own:
            raise InputError(f"{recording.source} holds no list of sent bits; give them with --bits FILE")
        sent = np.concatenate(list(own.values()))
    try:
        packets = sent_packets(sent, design)
    except InputError as error:
        raise InputError(f"{bits or recording.source}: {error}") from None
    if train > len(sent):
        raise InputError(f"--train is {train}, but the sent packets have {len(sent)} symbols; give fewer")
    return packets


def fit_packets(design: Design, recording: Recording, sent: Bits, train: int) -> Fitted:
    if design.settings.tracking.false_wakes_an_hour:
        warn(f"{design.path}: tracking.false_wakes_an_hour is ignored; the recordings set the threshold")
    recording = as_sampled(recording, design, ticks_of_samples(design))
    designs = with_each_delay(design)[::-1]
    with quiet():  # the fitted receiver's own cut warns instead
        learnt = learn(recording, designs, sent, train)
    choice = learnt.chosen
    design = without(
        choice.design, "tracking.false_wakes_an_hour", "capture.gain", "capture.offset", *LOOP_KEYS
    )
    runs = whole_runs(inputs_of(recording, design.with_table(choice.table), sent.ravel()))
    table = with_true_wait(choice.table, runs, learnt.wakes)
    rows = rows_of(design.with_table(table), runs, train)
    trained = [each for each in rows.score.packets if each.sent in range(-(-train // sent.shape[1]))]
    if trained and "doubtful_margin" not in design.settings.tracking.model_fields_set:
        margin = doubtful_below([packet.margin for packet in trained])
        design = design.with_values({"tracking.doubtful_margin": margin})
        rows = rows_of(design.with_table(table), runs, train)
    choice = replace(choice, design=without(design, "capture.start_s", "capture.end_s"), table=table)
    doubts = rows.score.warnings() + wake_doubts(learnt.unsure, learnt.separation)
    return Fitted(choice, learnt.choices, rows, rows, doubts, recording.kind != "trace", learnt.separation)
