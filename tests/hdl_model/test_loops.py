"""The tracking loops' Verilog against the integer model, at the least spacing of ticks that `Core` states."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nanorx.cli.summaries.core import loop_facts, loop_lines
from nanorx.golden import generate_ticks
from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import lut4
from nanorx.receiver import InputError, TrackingReceiver
from nanorx.receiver.table.loops import GAIN_FRACTION_BITS, SHIFT_LIMITS
from nanorx.support.outputs import write_outputs

BENCH = Path(__file__).with_name("loops_bench.v")
STROBE, ALIGN, RESET, MARK = 4, 8, 16, 32

SERIAL, MCSK = {"multiplier": "serial"}, {"modulation": "mcsk"}
# The keys of `random_table`, of `with_random_loops` and of `[core]`.
KINDS = {
    "both": ({"reads": 2, "memory_bits": 2, "counter_bits": 3}, {}, SERIAL),
    "timing": ({"reads": 1, "memory_bits": 1, "counter_bits": 4}, {"gain": False, "views": 4}, {}),
    "gain": (
        {"reads": 3, "memory_bits": 1, "counter_bits": 4, "signed_weights": True},
        {"timing": False},
        {},
    ),
    "smallest": ({"reads": 1, "memory_bits": 0, "counter_bits": 1}, {"history_bits": 0}, SERIAL),
    "mcsk": (
        {"reads": 1, "memory_bits": 2, "counter_bits": 3, **MCSK},
        {"views": 2},
        {"table_memory": "ram"},
    ),
    "mcsk with delay": ({"reads": 1, "memory_bits": 1, "counter_bits": 4, "delay": 1, **MCSK}, {}, SERIAL),
    "look-ahead": (
        {"reads": 1, "memory_bits": 1, "counter_bits": 4, "delay": 2, "accumulator_bits": 8},
        {"views": 8, "segments_in_read": 3},
        {},
    ),
    "levels": (
        {"reads": 3, "memory_bits": 3, "counter_bits": 3, "levels": 8, "zones": 9, "free_symbols": True},
        {"history_bits": 4, "segments_in_read": 1},
        {},
    ),
}


@pytest.fixture(params=KINDS)
def core(request, random_table, with_random_loops, design_for):
    keys, loop_keys, options = KINDS[request.param]
    return Core.from_design(design_for(with_random_loops(random_table(**keys), **loop_keys), **options))


def registers(model):
    """Each register's name in the Verilog, and its value in the model."""
    found = {"lock.confidence": model.lock.confidence}
    if model.timing:
        found |= {
            f"with_timing.timing.{name}": getattr(model.timing, name) for name in ("phase", "segment", "step")
        }
        found["with_timing.timing.frequency"] = model.timing.constants.frequency.pattern(
            model.timing.frequency
        )
    if model.gain:
        found["with_gain.gain.gain_register"] = model.gain.register
    return found


class Script:
    """Inputs for each cycle, and the lines that the model says the bench will print."""

    def __init__(self, core, seed=0):
        self.core, self.model, self.rng = core, TrackingReceiver(core.table), np.random.default_rng(seed)
        self.cycles, self.lines = [RESET], []
        self.wait, self.cut_short = 0, False

    def cycle(self, pulses, tick=False, align=False):
        model, sizes = self.model, self.core.sizes
        self.wait -= 1
        if tick:
            flags = (model.locked, model.counter_overflowed, model.accumulator_overflowed)
            values = " ".join(map(str, registers(model).values()))
            self.lines.append(f"0{''.join(str(int(flag)) for flag in flags)} {values}")
            before, decision = model.receiver.position, model.tick()
            self.wait = 0
            if model.receiver.position != before:
                after = self.core.cycles_after_decision if decision else self.core.cycles_after_read
                self.wait, self.cut_short = after - 1 + self.cut_short, False
            if decision:
                self.lines.append(f"decision {decision.symbol ^ decision.symbol >> 1}")
        if align:
            slot, read = model.receiver.position
            self.cut_short |= bool(read or slot % sizes.types)
            model.align()
        model.add(*pulses)
        bits = sum(int(pulse) << molecule for molecule, pulse in enumerate(pulses))
        self.cycles.append(bits | tick * (STROBE | MARK) | align * ALIGN)

    def ticks(self, arrivals, align_rate=0.0):
        """Each tick takes the fewest cycles that its molecules and the job before it allow."""
        for counts in arrivals:
            length = max(self.wait + 1, *counts, 1)
            pulses = np.array([self.rng.permutation(length) < count for count in counts]).T.tolist()
            aligns = (self.rng.random(length) < align_rate).tolist()
            for each, align in zip(pulses[:-1], aligns, strict=False):
                self.cycle(each, align=align)
            self.cycle(pulses[-1], tick=True, align=aligns[-1])

    def reset(self):
        self.cycles.append(RESET)
        self.model.reset()
        self.wait, self.cut_short = 0, False

    def rest(self):
        for _ in range(self.core.cycles_per_tick):
            self.cycle([0] * self.core.sizes.types)

    def play(self, run, folder):
        core, files = self.core, self.core.files()
        write_outputs(
            folder, files | {"cycles.hex": "\n".join(f"{each:x}" for each in self.cycles)}, command="rtl"
        )
        ports = "" if core.timer else f".{core.strobe}(strobe),"
        ports += ".table_write(1'b0)," if core.writable else ""
        shown = "".join(f', " %0d", top.receiver.{name}' for name in registers(self.model))
        macros = {"CYCLES": len(self.cycles), "TYPES": core.sizes.types, "PORTS": ports, "REGISTERS": shown}
        sources = [name for name in files if name.endswith(".v")]
        run(
            folder,
            "iverilog",
            "-s",
            "loops_bench",
            *(f"-D{k}={v}" for k, v in macros.items()),
            BENCH,
            *sources,
        )
        return run(folder, "vvp", "a.out").splitlines()


def changing_traffic(core, rng, stretches, slots=40):
    """Stretches of silence, of full counters, and of strengths between."""
    ticks = core.loops.ticks(core.sizes)
    full = core.sizes.count.highest / core.ticks_per_read
    strengths = np.repeat(rng.choice([0, 0.05, 0.3, 0.5, 0.7, 0.7, 3], stretches), slots * ticks)
    return rng.poisson(full * strengths[:, None] * rng.random((len(strengths), core.sizes.types))).tolist()


def test_random_loops_equal_the_model(core, run, tmp_path):
    script = Script(core)
    script.ticks(changing_traffic(core, script.rng, stretches=5))
    script.rest()
    script.reset()
    script.ticks(changing_traffic(core, script.rng, stretches=2), align_rate=0.01)
    script.rest()
    assert script.play(run, tmp_path) == script.lines


@pytest.mark.seconds
def test_the_example_locks_as_the_model_does(tracking, run, tmp_path):
    script = Script(Core.from_design(tracking.with_values({"core.multiplier": "serial"})))
    traffic = generate_ticks(tracking.link, tracking.impairments, script.model.ticks, 250, script.rng)
    script.ticks(traffic.counts.tolist())
    script.rest()
    assert script.model.locked
    assert script.play(run, tmp_path) == script.lines


def extreme(table, shift):
    """Constants at the ends of their ranges. Only gear 0 is reached, and it has the given shift."""
    loops, shifts = table.loops, (shift, *SHIFT_LIMITS, 0, 0, 0)
    gain = replace(loops.gain, shifts=shifts, expected=[1 << 34] * 8, tolerances=[1 << 34] * 8)
    timing = replace(loops.timing, shifts=shifts, frequency_bits=11, lock_rows=np.zeros((1, 1, 2), int))
    lock = replace(loops.lock, block_bits=10, floor=0)
    return table.with_parts(loops=replace(loops, gain=gain, timing=timing, lock=lock))


@pytest.mark.parametrize("shift", SHIFT_LIMITS)
@pytest.mark.seconds
def test_extreme_constants_equal_the_model(shift, random_table, with_random_loops, run, tmp_path):
    core = Core(extreme(with_random_loops(random_table(reads=1, memory_bits=1, counter_bits=3)), shift))
    script = Script(core)
    script.ticks(changing_traffic(core, script.rng, stretches=6, slots=5))
    script.rest()
    assert script.play(run, tmp_path) == script.lines
    require_clean_lint(core, run, tmp_path)


@pytest.mark.parametrize("decides", [False, True])
@pytest.mark.seconds
def test_a_tick_that_is_one_cycle_early_is_an_overrun(decides, core, run, tmp_path):
    script, sizes = Script(core), core.sizes
    reads = sizes.reads * (1 + sizes.delay) if decides else 1
    script.ticks([[0] * sizes.types] * reads * core.ticks_per_read)
    for _ in range(script.wait - 1):
        script.cycle([0] * sizes.types)
    script.cycles += [STROBE, *[0] * core.cycles_per_tick, MARK]
    *before, last = script.play(run, tmp_path)
    assert before == script.lines and last.startswith("1")


@pytest.mark.seconds
def test_the_timer_makes_the_ticks(core, design_for, run, tmp_path):
    period = core.cycles_per_tick
    timed = Core.from_design(
        design_for(
            core.table, **core.options.model_dump() | {"clocks_per_read": period * core.ticks_per_read}
        )
    )
    script, since = Script(timed), 0
    for _ in range(6000):
        tick, align = since == period, script.rng.random() < 0.001
        script.cycle(script.rng.random(core.sizes.types) < 0.02, tick, align)
        since = 1 if tick or align else since + 1
    printed = script.play(run, tmp_path)
    assert printed == script.lines[: len(printed)] and len(printed) >= len(script.lines) - 1


@pytest.mark.parametrize("multiplier", ["parallel", "serial"])
@pytest.mark.parametrize("bits", [1, 7, 8, 9, 24])
def test_the_scaler_equals_the_model(
    bits, multiplier, random_table, with_random_loops, design_for, run, tmp_path
):
    table = with_random_loops(random_table(reads=1, memory_bits=0, counter_bits=bits), timing=False)
    core, gain = Core.from_design(design_for(table, multiplier=multiplier)), TrackingReceiver(table).gain
    rng, reads, expected = np.random.default_rng(bits), [], []
    for read in range(300):
        first, scale = read % 5 == 0, int(rng.integers(64, 1024))
        count = int(rng.integers(1 << bits)) >> int(rng.integers(3))
        if first:
            gain.start_slot()
        gain.register = scale << GAIN_FRACTION_BITS
        reads.append(f"{first << 34 | scale << 24 | count:x}")
        expected.append(f"{gain.scaled(count, 0)} {core.cycles_per_scaling}")
    write_outputs(tmp_path, core.files() | {"reads.hex": "\n".join(reads)}, command="rtl")
    macros = (f"-DREADS={len(reads)}", f"-DCOUNTER_BITS={bits}", f"-DSERIAL={core.parameters['SERIAL']}")
    run(tmp_path, "iverilog", *macros, BENCH.with_name("scaler_bench.v"), "nanorx_scaler.v")
    assert run(tmp_path, "vvp", "a.out").splitlines() == expected


def test_lint_is_clean(core, run, tmp_path):
    require_clean_lint(core, run, tmp_path)


def require_clean_lint(core, run, tmp_path):
    files = core.files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(
        tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources
    )
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


@pytest.mark.parametrize(
    "parameters", ["GAIN=0", "TIMING=1 SEGMENTS=6", "TIMING=1 VIEWS=2", "TIMING=1 CLOCKS_PER_READ=1000"]
)
def test_illegal_parameters_halt_the_build(tracking, run, tmp_path, parameters):
    files, top = Core.from_design(tracking).files(), "nanorx_tracking_receiver"
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    given = [f"-P{top}.{each}" for each in parameters.split()]
    assert "nanorx_error" in run(tmp_path, "iverilog", "-s", top, *given, *sources, status=None)


def test_a_core_without_loops_has_none_of_their_files(tracking):
    files = Core(tracking.table.with_parts(loops=None)).files()
    assert not [name for name, text in files.items() if "loop" in text]


def test_the_ram_cannot_take_other_loops(tracking):
    table = tracking.table
    core = Core(table)
    assert core.writes(table) == core.writes(table.with_parts(loops=None))
    with pytest.raises(InputError, match="loops are fixed"):
        core.writes(table.with_parts(loops=replace(table.loops, timing=None)))


def test_rtl_states_the_spacing_of_ticks(tracking, example):
    core = Core.from_design(tracking)
    assert f"`tick` 64 times in a nominal slot, at least {core.cycles_per_tick} clock" in loop_lines(core)[1]
    assert loop_facts(core)["tracking"]["loops"] == ["timing", "gain"]
    timed = Core.from_design(tracking.with_values({"core.clocks_per_read": 1600}))
    assert "every 100 clock cycles" in loop_lines(timed)[1]
    assert loop_facts(timed)["tracking"]["strobe"] is None
    bare = Core.from_design(example)
    assert not loop_lines(bare) and not loop_facts(bare)


@pytest.mark.seconds
def test_area(tracking, need):
    need("yosys")
    assert 300 < lut4(Core.from_design(tracking.with_values({"core.multiplier": "serial"}))) <= 400


def test_a_timer_must_make_whole_ticks_that_are_long_enough(tracking):
    core = Core.from_design(tracking)
    least = core.ticks_per_read * core.cycles_per_tick
    assert (
        Core.from_design(tracking.with_values({"core.clocks_per_read": least})).tick_period
        == core.cycles_per_tick
    )
    with pytest.raises(InputError, match=f"give {least} or more"):
        Core.from_design(tracking.with_values({"core.clocks_per_read": least - core.ticks_per_read}))
    with pytest.raises(InputError, match=f"a multiple of that, such as {least}"):
        Core.from_design(tracking.with_values({"core.clocks_per_read": least + 1}))
