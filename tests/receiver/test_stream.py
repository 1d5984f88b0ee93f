"""Every receiver from outside, and what its blocks say of themselves."""

import warnings

import numpy as np
import pytest

from nanorx.golden import InputError, InputWarning
from nanorx.receiver import (
    FastPacketReceiver,
    FastReceiver,
    FastTrackingReceiver,
    PacketReceiver,
    Receiver,
    TrackingReceiver,
    receiver_for,
)
from nanorx.receiver.blocks import blocks_of


@pytest.fixture(scope="module")
def tables(random_table, with_random_loops, with_random_front_end):
    plain = random_table(reads=2, memory_bits=1, counter_bits=4)
    tracking = with_random_loops(plain)
    packets = with_random_front_end(tracking, preamble=0)
    return {Receiver: plain, TrackingReceiver: tracking, PacketReceiver: packets}


@pytest.mark.parametrize("kind", [Receiver, TrackingReceiver, PacketReceiver])
def test_beats_tell_what_steps_return(kind, tables):
    table = tables[kind]
    with warnings.catch_warnings(action="error"):
        receiver, stepped = receiver_for(table), kind(table)
    inputs = np.random.default_rng(1).poisson(np.r_[np.zeros(8), np.full(600, 3)])[:, None].tolist()
    beats = [receiver.beat(each) for each in inputs]
    outputs = [stepped.step(*each) for each in inputs]
    assert type(receiver) is kind and any(outputs)
    assert [beat.decision if beat.valid else None for beat in beats] == [
        getattr(output, "decision", output) for output in outputs
    ]
    decisions = sum(beat.decision is not None for beat in beats)
    assert sum(beat.ends_read for beat in beats) // table.architecture.reads == decisions


def test_each_register_can_be_read_and_has_one_name(tables):
    table = tables[PacketReceiver]
    blocks = blocks_of(table)
    assert [block.name for block in blocks] == [
        "decoder",
        "memory",
        "counter",
        "timing",
        "gain",
        "lock",
        "sensor",
        "wake",
    ]
    registers = [register for block in blocks for register in block.registers]
    values = {register.name: register.value(receiver_for(table)) for register in registers}
    assert len(values) == len(registers)
    assert (values["timing.step"], values["gain.register"], values["wake.rise"]) == (4096, 16384, None)


@pytest.mark.parametrize(
    ("given", "needed", "advice"),
    [
        (Receiver, TrackingReceiver, "loops; use TrackingReceiver, or give it table.bare"),
        (FastReceiver, TrackingReceiver, "loops; use FastTrackingReceiver"),
        (FastReceiver, PacketReceiver, "front end and loops; use FastPacketReceiver"),
        (TrackingReceiver, PacketReceiver, "front end; use PacketReceiver, or give it table.without_front"),
        (FastTrackingReceiver, PacketReceiver, "front end; use FastPacketReceiver"),
    ],
)
def test_a_class_that_lacks_a_block_names_the_right_one(given, needed, advice, tables):
    with pytest.warns(InputWarning, match=advice):
        given(tables[needed])


@pytest.mark.parametrize("count", [-1, 1.5, float("nan"), "3", None])
def test_packet_receivers_take_only_counts(count, tables):
    with pytest.raises(InputError):
        PacketReceiver(tables[PacketReceiver]).step(count)
    with pytest.raises(InputError):
        FastPacketReceiver(tables[PacketReceiver]).trace([[count]])
