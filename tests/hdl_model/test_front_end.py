"""The front end's Verilog against the integer model, at the spacing of ticks that `Core` states."""

import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nanorx.cli.summaries.core import loop_facts, loop_lines
from nanorx.golden import generate_packets
from nanorx.hdl_model import Core
from nanorx.receiver import InputError, PacketReceiver
from nanorx.receiver.blocks.wake import Mode
from nanorx.receiver.table.front_end import MAX_SAMPLE_BITS, SensorConstants
from nanorx.support.outputs import write_outputs

BENCH = Path(__file__).with_name("front_end_bench.v")
STROBE, ALIGN, RESET, MARK, STALL = 1, 2, 4, 8, 16
INPUT_SHIFT = 8

SERIAL, MCSK = {"multiplier": "serial"}, {"modulation": "mcsk"}
SMALL = {"reads": 1, "memory_bits": 2, "counter_bits": 4}
# The keys of `random_table`, of `with_random_loops`, of `with_random_front_end` and of `[core]`.
KINDS = {
    "counts": (SMALL | {"reads": 2, "accumulator_bits": 7}, None, {}, {}),
    "sensor alone": (SMALL | {"reads": 3}, None, {"wake": False, "sample_bits": 6, "tick_bits": 0}, SERIAL),
    "mcsk": (
        SMALL | MCSK | {"delay": 1},
        None,
        {"sample_bits": 12, "inverted": True},
        {"table_memory": "ram"},
    ),
    "look-ahead": (SMALL | {"delay": 2, "counter_bits": 9}, None, {"sample_bits": 9, "preamble": 0}, {}),
    "levels and gain": (
        SMALL | {"levels": 8, "memory_bits": 3},
        {"timing": False},
        {"sample_bits": 8},
        {},
    ),
    "mcsk and timing": (SMALL | MCSK, {"gain": False, "views": 2}, {"preamble": 2, "tick_bits": 0}, {}),
    "both loops": (SMALL | {"delay": 1}, {}, {"sample_bits": 10, "preamble": 0}, {}),
    "loops, no wake": (SMALL | MCSK, {}, {"wake": False, "sample_bits": 5, "inverted": True}, {}),
}


@pytest.fixture(params=KINDS)
def core(request, random_table, with_random_loops, with_random_front_end, design_for):
    keys, loop_keys, front_keys, options = KINDS[request.param]
    table = random_table(**keys)
    table = table if loop_keys is None else with_random_loops(table, **loop_keys)
    return Core.from_design(design_for(with_random_front_end(table, **front_keys), **options))


def registers(model):
    """Each register's value in the model, by a Verilog expression for it."""
    found = {
        f"$signed(top.receiver.molecule[{molecule}].sensor.remainder)": sensor.remainder
        for molecule, sensor in enumerate(model.sensors)
    }
    if wake := model.wake:
        path = "top.receiver.with_wake.wake"
        found |= {f"{path}.mode": wake.mode.value, f"{path}.timer": wake.timer}
        found[f"$signed({path}.level_sum)"] = wake.level_sum
        found[f"{path}.listening*{path}.rise"] = wake.rise if wake.mode is Mode.LISTENING else 0
        found |= {f"$signed({path}.molecule[{each}].sum)": total for each, total in enumerate(wake.idle_sums)}
    if model.table.loops:
        path, inner = "top.receiver.with_loops.inner", model.inner
        found[f"{path}.lock.confidence"] = inner.lock.confidence
        if inner.timing:
            found[f"{path}.with_timing.timing.step"] = inner.timing.step
        if inner.gain:
            found[f"{path}.with_gain.gain.gain_register"] = inner.gain.register
    return found


class Script:
    """Inputs for each cycle, and the states and transfers that the model says the bench will print."""

    def __init__(self, core, seed=0):
        self.core, self.model, self.rng = core, PacketReceiver(core.table), np.random.default_rng(seed)
        self.cycles, self.states, self.symbols = [RESET], [], []
        self.spacing = 3

    def ticks(self, inputs, align_rate=0.0):
        """An `align` comes with the last tick or during its job."""
        for values in inputs:
            if self.rng.random() < align_rate and self.cycles[-1] & STROBE:
                self.cycles += [0] * int(self.rng.integers(4))
                self.cycles[-1] |= ALIGN
                self.model.align()
            self.tick(values)

    def tick(self, values):
        model, sensor = self.model, self.core.front_end.sensor
        if sensor:
            word = self.core.front_end.input(self.core.sizes)
            patterns = [word.pattern(word.saturate(value)) for value in values]
            self.cycles += [0] * (self.spacing - 1)
            self.cycles.append(sum(each << word.bits * t for t, each in enumerate(patterns)) << INPUT_SHIFT)
        else:
            for cycle in range(max(self.spacing - 1, *values)):
                self.cycles.append(sum((cycle < each) << t for t, each in enumerate(values)) << INPUT_SHIFT)
            self.cycles.append(0)
        self.cycles[-1] |= STROBE | MARK
        flags = (model.awake, model.locked, model.counter_overflowed, model.accumulator_overflowed)
        shown = " ".join(map(str, registers(model).values()))
        self.states.append(f"0{''.join(str(int(flag)) for flag in flags)} {shown}")
        self.spacing = self.core.cycles_for(max(self.molecules(values)))
        if output := model.step(*values):
            symbol = output.decision.symbol
            self.symbols.append(f"symbol {symbol ^ symbol >> 1} {int(output.last)}")

    def molecules(self, values):
        wake = self.model.wake
        for molecule, (sensor, value) in enumerate(zip(self.model.sensors, values, strict=True)):
            yield copy.copy(sensor).molecules(sensor.level(value), wake.idle(molecule) if wake else 0)

    def rest(self):
        self.cycles += [0] * self.spacing

    def reset(self):
        self.rest()
        self.cycles.append(RESET)
        self.model.reset()

    def play(self, run, folder):
        """The printed states, and the printed transfers."""
        self.rest()
        core, files, front_end = self.core, self.core.files(), self.core.front_end
        lines = "\n".join(f"{each:x}" for each in self.cycles)
        write_outputs(folder, files | {"cycles.hex": lines}, command="rtl")
        bits = core.sizes.types * (front_end.sensor.bits if front_end.sensor else 1)
        ports = f".{'sample' if front_end.sensor else 'pulse'}(inputs[{bits - 1}:0]),"
        ports += "" if core.timer else ".tick(strobe),"
        ports += ".table_write(1'b0)," if core.writable else ""
        ports += ".m_axis_tlast(last),.awake(awake)," if front_end.wake else ""
        ports += ".locked(locked)," if core.loops else ""
        shown = "".join(f', " %0d", {name}' for name in registers(self.model))
        macros = (f"-DCYCLES={len(self.cycles)}", f"-DPORTS={ports}", f"-DREGISTERS={shown}")
        sources = [name for name in files if name.endswith(".v")]
        run(folder, "iverilog", "-s", "front_end_bench", *macros, BENCH, *sources)
        printed = run(folder, "vvp", "a.out").splitlines()
        symbols = [line for line in printed if line.startswith("symbol")]
        return [line for line in printed if not line.startswith("symbol")], symbols

    def require_equal(self, run, folder):
        states, symbols = self.play(run, folder)
        for tick, (state, expected) in enumerate(zip(states, self.states, strict=True)):
            assert state == expected, f"before tick {tick}"
        assert symbols == self.symbols


def bursts(core, rng, number, slots=45):
    """Idle stretches and bursts of slots of any strength, a few of which fill the input."""
    sizes, front_end = core.sizes, core.front_end
    ticks, word, sensor = core.ticks_per_read * sizes.reads, front_end.input(sizes), front_end.sensor
    swing = word.highest / 2 if sensor else word.highest / core.ticks_per_read
    strengths = np.concatenate(
        [np.r_[np.zeros(rng.integers(4, 12)), rng.random(slots)] for _ in range(number)]
    )
    strengths[rng.integers(0, len(strengths), 4)] = (10, 10, 10, -10 * bool(sensor))
    levels = np.repeat(strengths, ticks)[:, None] + 0.15 * rng.random((len(strengths) * ticks, sizes.types))
    inputs = np.round(swing * (levels - 0.2 * bool(sensor))).astype(np.int64)
    return (-inputs if sensor and sensor.inverted else inputs).tolist()


@pytest.mark.seconds_cases("levels and gain", "mcsk and timing", "loops, no wake")
def test_random_front_ends_equal_the_model(core, run, tmp_path):
    script, number = Script(core), 2 if core.loops and core.loops.timing else 6
    script.ticks(bursts(core, script.rng, number))
    script.reset()
    script.ticks([[0] * core.sizes.types] * 3, align_rate=1)  # no idle level is known yet
    script.ticks(bursts(core, script.rng, number // 2), align_rate=0.02 / core.ticks_per_read)
    script.require_equal(run, tmp_path)
    assert len(script.symbols) > 20
    assert any(line.endswith("1") for line in script.symbols) == bool(core.front_end.wake)


def test_the_example_gives_its_packets(packets, run, tmp_path):
    design = packets.with_values({"link.packet_symbols": 12})
    script, wake = Script(Core.from_design(design)), design.table.front_end.wake
    known = wake.lead + wake.preamble
    sent = generate_packets(design.link, design.impairments, script.model.ticks, known, [5, 4, 2], script.rng)
    script.ticks(sent.counts.tolist())
    script.require_equal(run, tmp_path)
    assert script.symbols == [
        f"symbol {bit} {int(at == 11)}" for row in sent.symbols for at, bit in enumerate(row)
    ]


@pytest.mark.parametrize("end", ["least", "most"])
@pytest.mark.seconds
def test_extreme_constants_equal_the_model(end, random_table, with_random_front_end, run, tmp_path):
    table = with_random_front_end(
        random_table(reads=1, memory_bits=0, counter_bits=1 if end == "least" else 24)
    )
    wake = replace(table.front_end.wake, packet_symbols=1, wait=0, pause=0, rest=0, preamble=(), level_bits=1)
    if end == "least":
        sensor, bias, debt = SensorConstants(bits=2, multiplier=1, shift=0), -3, 0
        wake = replace(wake, slack=0, margin=0, idle_bits=1)
    else:
        sensor = SensorConstants(bits=MAX_SAMPLE_BITS, multiplier=255, shift=7, inverted=True)
        bias, debt = -1 << 28, (1 << 24) - 1
        wake = replace(wake, slack=1 << 26, margin=1 << 30, idle_bits=16, packet_symbols=9)
    front_end = replace(table.front_end, sensor=sensor, wake=wake, bias=bias, debt=debt, tick_bits=0)
    core = Core(table.with_parts(front_end=front_end))
    script, word = Script(core), front_end.input(core.sizes)
    for first in (word.lowest, word.highest):
        script.ticks([[first]] * 2)
        script.ticks(
            script.rng.choice([word.lowest, -1, 0, word.highest], (400, 1)).tolist(), align_rate=0.02
        )
        script.reset()
    script.require_equal(run, tmp_path)
    assert len(script.symbols) > 20
    require_clean_lint(core, run, tmp_path)


@pytest.fixture
def short_packets(random_table, with_random_front_end):
    table = with_random_front_end(random_table(**SMALL), sample_bits=8, preamble=0, tick_bits=0)
    wake = replace(table.front_end.wake, packet_symbols=2)
    return Core(table.with_parts(front_end=replace(table.front_end, wake=wake)))


def test_the_last_symbol_waits_while_the_next_packet_starts(short_packets, run, tmp_path):
    script = Script(short_packets)
    script.ticks([[0]] * 6)
    script.ticks([[100]], align_rate=1)
    script.ticks([[0]])
    stalled_from = len(script.cycles)
    script.ticks([[0]] * 3)
    script.ticks([[100]], align_rate=1)
    script.rest()
    script.cycles[stalled_from:] = [each | STALL for each in script.cycles[stalled_from:]]
    assert script.play(run, tmp_path)[1] == script.symbols
    assert [line[-1] for line in script.symbols] == ["0", "1", "0"]


@pytest.mark.parametrize("stalled", [False, True])
def test_a_tick_during_a_job_is_an_overrun(stalled, short_packets, run, tmp_path):
    script = Script(short_packets)
    script.ticks([[0]] * 6)
    script.ticks([[100]], align_rate=1)
    if stalled:
        script.ticks([[0]] * 2)
        script.cycles = [each | STALL for each in script.cycles]
    else:
        script.cycles += [0, STROBE]
    script.rest()
    script.cycles.append(MARK)
    states, symbols = script.play(run, tmp_path)
    assert states[-2].startswith("0") and states[-1].startswith("1") and symbols == script.symbols


def test_the_timer_makes_the_ticks(random_table, with_random_front_end, design_for, run, tmp_path):
    table = with_random_front_end(random_table(**SMALL), sample_bits=8, tick_bits=2)
    least = 4 * Core(table).cycles_per_tick
    script = Script(Core.from_design(design_for(table, clocks_per_read=least)))
    script.cycles.append(0)
    script.spacing = script.core.tick_period
    script.ticks(bursts(script.core, script.rng, 2))
    states, symbols = script.play(run, tmp_path)
    assert states == script.states and symbols[: len(script.symbols)] == script.symbols != []
    with pytest.raises(InputError, match=f"the front end needs .* give {least} or more"):
        Core.from_design(design_for(table, clocks_per_read=least - 4))
    with pytest.raises(InputError, match="takes samples and no pulses"):
        Core.from_design(design_for(table, asynchronous_pulses=True))


@pytest.mark.seconds
@pytest.mark.slow_cases("mcsk", "look-ahead", "levels and gain", "mcsk and timing")
def test_lint_is_clean(core, run, tmp_path):
    require_clean_lint(core, run, tmp_path)


def require_clean_lint(core, run, tmp_path):
    files, folder = core.files(), tmp_path / "lint"
    write_outputs(folder, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(folder, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources)
    assert run(folder, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


def test_a_core_without_a_front_end_has_none_of_its_files(packets):
    core = Core.from_design(packets)
    names = {f"nanorx_{name}.v" for name in ("packet_receiver", "sensor", "wake")}
    assert set(core.files()) - set(core.inner.files()) == names


def test_the_ram_cannot_take_another_front_end(packets):
    table, core = packets.table, Core(packets.table)
    assert core.writes(table) == core.writes(table.with_parts(front_end=None))
    with pytest.raises(InputError, match="front end and start states are fixed"):
        core.writes(table.with_parts(front_end=replace(table.front_end, bias=1)))


def test_rtl_states_the_ports_and_the_spacing(short_packets):
    text, facts = " ".join(loop_lines(short_packets)), loop_facts(short_packets)
    assert "8 bits, in two's complement" in text and "packets of 2 symbols" in text
    assert f"at least {short_packets.cycles_per_tick} clock cycles apart" in text
    assert facts["front_end"]["blocks"] == ["sensor", "wake"] and "tracking" not in facts
