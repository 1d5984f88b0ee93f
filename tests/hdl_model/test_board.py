"""The top level for a board, simulated at its pins, and its bitstream."""

import json
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.runner import get_results, get_runner

from nanorx.hdl_model.board.boards import BOARDS
from nanorx.hdl_model.board.top_level import TopLevel
from nanorx.receiver import InputError, receiver_for
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.errors import InputWarning
from nanorx.support.outputs import write_outputs

HERE = Path(__file__).parent
ICESTICK = BOARDS["icestick"]
OVERFLOW = "# overflow: the signal is too strong for the design"
TAIL_CHARACTERS = 90


@pytest.fixture
def heard(run, need, tmp_path, monkeypatch):
    """For each tick's molecules: the printed lines, the model's beats, and the red LED."""
    need("iverilog")
    monkeypatch.syspath_prepend(HERE)

    def simulate(design, ticks, tick_clocks, baud):
        table = design.table
        design = design.with_values({"link.slot_s": tick_clocks * table.ticks / 12e6}).with_table(table)
        top = TopLevel.of(design, ICESTICK, baud)
        files = top.files()
        words = "".join(f"{sum(int(n) << 8 * kind for kind, n in enumerate(row)):x}\n" for row in ticks)
        job = json.dumps({"baud": baud})
        write_outputs(tmp_path, files | {"ticks.mem": words, "job.json": job}, command="board")
        sources = [tmp_path / name for name in files if name.endswith(".v")]
        assert "%" not in run(tmp_path, "verilator", "--lint-only", "-Wall", *sources)
        tail = TAIL_CHARACTERS * 10 * top.clocks_per_bit
        simulator, common = get_runner("icarus"), {"hdl_toplevel": "board_bench", "build_dir": tmp_path}
        simulator.build(
            sources=[*sources, HERE / "board_bench.v"],
            parameters={"TICKS": len(ticks), "TICK_CLOCKS": tick_clocks, "TAIL_CLOCKS": tail},
            defines={port.upper(): 1 for port in top.pins},
            **common,
        )
        environment = {"COCOTB_REWRITE_ASSERTION_FILES": "board_bench.py"}
        assert get_results(simulator.test("board_bench", extra_env=environment, **common)) == (1, 0)
        found = json.loads((tmp_path / "heard.json").read_text())
        model = receiver_for(table)
        beats = [beat for row in ticks if (beat := model.beat(row.tolist())).valid]
        return found["text"].split("\r\n"), beats, found["led_fault"]

    return simulate


def bits_of(beats, width=1):
    return "".join(f"{beat.decision.bit:0{width}b}" for beat in beats)


@pytest.mark.seconds
def test_the_bits_are_printed_at_the_usual_rate(heard, random_table, design_for):
    design = design_for(random_table(7, reads=2, memory_bits=2, counter_bits=4))
    ticks = np.random.default_rng(1).integers(16, size=(2 * 20, 1))
    (title, line, *_), beats, fault = heard(design, ticks, 700, 115200)
    assert title == "# design" and not fault
    assert line.startswith(bits_of(beats)) and len(beats) == 20 and "0" in line[:20] and "1" in line[:20]


@pytest.mark.seconds
def test_two_types_four_levels_and_an_overflow(heard, random_table, design_for):
    table = random_table(7, reads=2, memory_bits=2, counter_bits=4, levels=4, modulation="mcsk")
    ticks = np.random.default_rng(1).integers(16, size=(2 * 128, 2))
    ticks[20] = 17
    design = design_for(table, table_memory="block_ram", multiplier="serial")
    lines, beats, fault = heard(design, ticks, 48, 3_000_000)
    assert lines[1:4] == [bits_of(beats[:64], 2), OVERFLOW, bits_of(beats[64:], 2)] and fault


@pytest.mark.seconds
def test_packets_are_numbered_and_judged(heard, packets):
    design = packets.with_values({"link.packet_symbols": 10, "link.crc": "crc8", "receiver.reads": 2})
    (traffic,) = traffic_of(design, None, 110, np.random.default_rng(1))
    ticks = traffic.arrivals.copy()
    model = receiver_for(design.table)
    ends = [place for place, row in enumerate(ticks) if model.beat(row.tolist()).last]
    ticks[ends[1] - 6 * design.table.ticks : ends[1]] = 0  # spoils the second packet
    lines, beats, _ = heard(design, ticks, 3 * int(ticks.max()) + 8, 3_000_000)
    expected = [
        f"packet {number + 1}: {bits_of(beats[10 * number : 10 * number + 10])} CRC "
        + ("BAD" if beat.crc_failed else "good")
        for number, beat in enumerate(beats[9::10])
    ]
    assert lines[1:-1] == expected and len(expected) > 10
    assert lines[1].endswith("good") and lines[2].endswith("BAD")


@pytest.mark.seconds
@pytest.mark.slow_cases("*-icebreaker", "packets*")
@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("name", ["design", "packets"])
def test_the_examples_give_bitstreams(nanorx, root, run, need, tmp_path, name, board):
    need("yosys", "nextpnr-ice40", "icepack")
    found = nanorx(
        "board", root / "examples" / f"{name}.toml", "--board", board, "--out", tmp_path, "--json"
    ).json
    assert found["fmax_mhz"] > found["clock_mhz"] == 12 and found["slot_s"] == 1
    run(tmp_path, "iceunpack", found["bitstream"], "back.asc")
    assert f".device {BOARDS[board].device.key[2:]}" in (tmp_path / "back.asc").read_text()


@pytest.mark.slow
def test_a_design_that_does_not_fit_is_refused(nanorx, root, need, tmp_path):
    need("yosys", "nextpnr-ice40", "icepack")
    design = (root / "examples" / "design.toml", "--set", "receiver.memory_bits=12")
    options = ("--set", "core.table_memory=block_rom", "--board", "icestick", "--out", tmp_path / "out")
    output = " ".join(nanorx("board", *design, *options, status=2).output.split())
    assert "block RAMs of the 16 there are; lower receiver.memory_bits" in output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("slot_s", "baud", "message"),
    [
        (1e-7, 115200, "can time 6.67e-07 to 667 s"),
        (1000, 115200, "can time"),
        (5e-5, 115200, "takes 226875 baud"),
        (1, 5_000_000, "cannot make 5000000 baud"),
    ],
)
def test_what_the_clock_cannot_do_is_refused(example, slot_s, baud, message):
    design = example.with_values({"link.slot_s": slot_s}).with_table(example.table)
    with pytest.raises(InputError, match=message):
        TopLevel.of(design, ICESTICK, baud)


def test_a_slot_that_the_clock_misses_is_told(example):
    with pytest.warns(InputWarning, match="-0.10% off"):
        TopLevel.of(
            example.with_values({"link.slot_s": 1.001e-4}).with_table(example.table), ICESTICK, 115200
        )


def test_samples_are_refused(random_table, with_random_front_end, design_for):
    table = with_random_front_end(random_table(reads=2, memory_bits=1), sample_bits=10)
    with pytest.raises(InputError, match="no ADC"):
        TopLevel.of(design_for(table), ICESTICK, 115200)
