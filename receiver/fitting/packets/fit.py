"""Fitting a receiver that wakes, and running the recordings through it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.support.errors import quiet, warn

from ...captures.capture import inputs_of
from ...captures.recording import Recording
from ...captures.rows import Ticks
from ...captures.sent import listed_packets
from ...captures.ticks import whole_runs
from ...design import Design
from ...scoring.margins import doubtful_below
from ..doubts import start_doubts, wake_doubts
from ..fitted import LOOP_KEYS, Fitted, without
from ..tested import rows_of
from .learn import Found, learn, with_true_wait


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
    packets = listed_packets(sent, design, bits or recording.source)
    if train > len(sent):
        raise InputError(f"--train is {train}, but the sent packets have {len(sent)} symbols; give fewer")
    return packets


def fit_packets(designs: list[Design], recording: Recording, found: Found, sent: Bits, train: int) -> Fitted:
    """`designs` differ in their delay, the longest first."""
    if designs[0].settings.tracking.false_wakes_an_hour:
        warn(f"{designs[0].path}: tracking.false_wakes_an_hour is ignored; the recordings set the threshold")
    with quiet():  # the fitted receiver's own cut warns instead
        learnt = learn(recording, designs[::-1], found)
    choice = learnt.chosen
    design = without(
        choice.design, "tracking.false_wakes_an_hour", "capture.gain", "capture.offset", *LOOP_KEYS
    )
    runs = runs_of(recording, design.with_table(choice.table), sent.ravel())
    table = with_true_wait(choice.table, runs, learnt.wakes)
    rows = rows_of(design.with_table(table), runs, train)
    trained = {each.sent: each for each in rows.score.packets if each.sent in found.numbers}
    if trained and "doubtful_margin" not in design.settings.tracking.model_fields_set:
        margin = doubtful_below([packet.margin for packet in trained.values()])
        design = design.with_values({"tracking.doubtful_margin": margin})
        rows = rows_of(design.with_table(table), runs, train)
    choice = replace(choice, design=without(design, "capture.start_s", "capture.end_s"), table=table)
    starts = [
        (trained[number].time - runs[place.stream].start_s) / found.slot_s - place.start
        for number, place in zip(found.numbers, found.places, strict=True)
        if number in trained
    ]
    spread = float(np.ptp(starts or [0]))
    separation = found.trigger.separation
    doubts = rows.score.warnings() + wake_doubts(found.unsure, separation)
    errors = sum(each.errors or 0 for each in trained.values()) / max(len(trained) * sent.shape[1], 1)
    doubts += start_doubts(spread, min(learnt.errors), max(errors, *learnt.errors))
    folds = np.full((found.numbers[-1] + 1, sent.shape[1]), -1)
    for number, own in zip(found.numbers, learnt.folds, strict=True):
        folds[number, : len(own)] = own
    is_counted = recording.kind != "trace"
    return Fitted(choice, learnt.choices, rows, rows, doubts, is_counted, separation, spread, folds.ravel())


def runs_of(recording: Recording, design: Design, sent: Bits | None) -> list[Ticks]:
    """One for each stream in which packets were sought: a run of under a slot keeps only its sent symbols."""
    runs: list[Ticks] = []
    early = np.empty(0, np.int8)
    for run in whole_runs(inputs_of(recording, design, sent)):
        early = np.r_[early, run.sent]
        if len(run.counts) >= design.table.ticks:
            runs.append(replace(run, sent=early))
            early = early[:0]
    runs[-1] = replace(runs[-1], sent=np.r_[runs[-1].sent, early])
    return runs
