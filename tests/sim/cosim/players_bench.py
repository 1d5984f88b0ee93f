"""The Python player on the instance `twin`, while the harness plays the same frames into `dut`."""

import pickle
from pathlib import Path

import cocotb

from nanorx.sim.cosim import Scoreboard
from nanorx.sim.cosim.pins import Pins
from nanorx.sim.cosim.player import Player


@cocotb.test()
async def the_players_agree(harness):
    playback = pickle.loads(Path("playback.pickle").read_bytes())
    pins = Pins(harness, {role: f"twin_{role}" for role in playback.wiring.roles})
    scoreboard = Scoreboard(playback.core.table, whole_receiver=True)
    await Player(pins, playback.wiring, playback.timing, scoreboard).play(playback.runs, playback.frames)
    scoreboard.finish()
    assert harness.first_difference.value == 0, f"at {int(harness.first_difference.value)} ns"
