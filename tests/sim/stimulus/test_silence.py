"""A comparison with no traffic is neither a pass nor a mismatch."""

import numpy as np
import pytest

from nanorx.hdl_model import Core
from nanorx.sim.cosim import cosimulate, plans, runs
from nanorx.sim.cosim.gaps import not_exercised
from nanorx.sim.run import Run
from nanorx.sim.stimulus.packet_sequencer import PacketSequencer
from nanorx.sim.stimulus.silence import NoTrafficError, require_symbols
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.targets import run_firmware

SAMPLES = {"capture.gain": 1.0, "capture.sample_bits": 5}


@pytest.mark.parametrize("compare", [cosimulate, run_firmware])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (SAMPLES, "no packet comes, since the reads do not fit the samples.*sample_bits to [89]"),
        (SAMPLES | {"capture.gain": -1.0}, "the reads do not fit the samples: they reach -"),
        ({"impairments.gain": 0.01}, "nothing wakes the receiver"),
        ({"impairments.gain": 4}, "each wake ends before a packet's first symbol"),
    ],
)
def test_no_packet_is_no_verdict(compare, changes, cause, packets, need):
    need("iverilog", "vvp", "cc")
    with pytest.raises(NoTrafficError, match=cause):
        compare(packets.with_values(changes), symbols=100)


def test_the_advised_samples_bring_packets(packets):
    design = packets.with_values(SAMPLES | {"capture.sample_bits": 9})
    require_symbols(design.table, traffic_of(design, None, 100, np.random.default_rng(1)))


def test_traffic_can_end_before_its_first_symbol(example, tracking):
    for design, ticks in ((example, 3), (tracking, 30)):
        with pytest.raises(NoTrafficError, match="ends before the first symbol"):
            require_symbols(design.table, [Run("", np.ones((ticks, 1), dtype=int))])


def test_a_paced_run_with_no_preamble_is_left_out_and_named(packets, monkeypatch):
    design = packets.with_values({"link.packet_symbols": 4, "tracking.preamble": "101"})
    traffic = traffic_of(design, None, 4, np.random.default_rng(1))
    monkeypatch.setattr(
        PacketSequencer, "send_preamble", lambda sequencer: sequencer.hold(sequencer.idle, 64)
    )
    monkeypatch.setattr(runs, "directed_for", lambda *_: [])
    playback = plans.core_playback(Core.from_design(design), traffic, 1, runs.Effort(1000, 100))
    assert playback.frames
    assert any("packets with long pauses" in gap and "preamble" in gap for gap in not_exercised(playback, {}))


@pytest.mark.seconds
def test_check_fails_such_a_design_without_a_mismatch(packets, nanorx, need):
    need("iverilog", "vvp")
    options = ("--set", "impairments.gain=0.01", "--symbols", 1000, "--cosim-symbols", 100, "--json")
    report = nanorx("check", packets.path, *options, status=1).json
    assert (report["symbols"], report["mismatches"], report["cosim"]) == (0, 0, None)
    assert "nothing wakes the receiver" in report["failures"][-1]
