"""The benches on tables with more levels, more zones and look-ahead."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from nanorx.hdl_model import Core
from nanorx.receiver import Architecture, InputError, Receiver, Table
from nanorx.receiver.design.table_file import table_json
from nanorx.sim.cosim import MismatchError, Scoreboard, UserDesign, cosimulate
from nanorx.sim.cosim.folder import rtl_folder
from nanorx.sim.cosim.timing import DutTiming
from nanorx.sim.stimulus.protocol import ProtocolCases
from nanorx.sim.stimulus.rewriting import other_tables
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.outputs import write_outputs

# Every new piece of logic at once, with sizes that are no powers of two.
EVERYTHING = {"reads": 3, "memory_bits": 2, "counter_bits": 3, "accumulator_bits": 8, "signed_weights": True}
EVERYTHING |= {"delay": 2, "levels": 4, "zones": 6, "free_symbols": True}


@pytest.fixture(autouse=True)
def icarus(need):
    need("iverilog", "vvp")


@pytest.fixture(scope="module")
def everything(random_table, design_for):
    return design_for(random_table(7, **EVERYTHING), table_memory="ram")


@pytest.fixture(scope="module")
def everything_folder(everything):
    return rtl_folder(everything)


@pytest.mark.slow_cases("look-ahead", "three zones", "eight levels", "four levels")
@pytest.mark.seconds
def test_general_tables_agree_in_every_zone(general_design):
    result = cosimulate(general_design, symbols=20)
    assert result.failures == [] and result.symbols == 20
    sizes, coverage = general_design.table.architecture, result.coverage
    assert coverage["transitions"] == coverage["transitions_total"] == sizes.states * sizes.zones
    if sizes.zones > 2:
        assert coverage["thresholds"] == coverage["thresholds_total"] == sizes.states * (sizes.zones - 1)
    assert coverage["overruns"] and coverage["aligns"]


def plain_bench(files, folder, run, status):
    write_outputs(folder, files, command="rtl")
    run(folder, "iverilog", "-g2005", "-s", "nanorx_tb", *(name for name in files if name.endswith(".v")))
    return run(folder, "vvp", "-N", "a.out", status=status)


@pytest.mark.seconds
def test_the_plain_bench_passes(everything_folder, tmp_path, run):
    assert "PASS" in plain_bench(everything_folder, tmp_path, run, status=0)


@pytest.mark.seconds
def test_the_addressing_of_large_arrays_passes(everything_folder, tmp_path, run):
    words = everything_folder["nanorx_words.v"]
    assert words.count("WIRED_WORDS = 1024") == 1
    files = everything_folder | {"nanorx_words.v": words.replace("WIRED_WORDS = 1024", "WIRED_WORDS = 0")}
    assert "PASS" in plain_bench(files, tmp_path, run, status=0)


FAULTS = {
    "a tie counts": ("slicer", "~(threshold ^ SIGN)}", "~(threshold ^ SIGN)} + (b == 3)"),
    "an unsigned comparator": (
        "slicer",
        "{1'b0, sum ^ SIGN} + {1'b0, ~(threshold ^ SIGN)}",
        "b == 0 ? {1'b0, sum} + {1'b0, ~threshold} : {1'b0, sum ^ SIGN} + {1'b0, ~(threshold ^ SIGN)}",
    ),
    "a neighbour's threshold": ("slicer", "thresholds[b*SUM_BITS", "thresholds[(b == 2 ? 1 : b)*SUM_BITS"),
    "the top comparator is not counted": ("slicer", "i < BOUNDARIES", "i < BOUNDARIES - 1"),
    "the zone count has no carry": ("slicer", "ones_in + {", "ones_in ^ {"),
    "the thresholds of another state": ("words", "words[r*COLUMNS+c]", "words[(r ^ (c == 4))*COLUMNS+c]"),
    "symbols of state 0": (
        "table",
        "SYMBOL_BITS-1:0]), .read_index(zones_row)",
        "SYMBOL_BITS-1:0]), .read_index({29'd0, decision})",
    ),
    "symbols are not written": ("table", "write && write_array == SYMBOLS_ARRAY", "1'b0"),
    "symbols take any write": ("table", "write_array == SYMBOLS_ARRAY", "write_array[1]"),
    "the memory takes the zone": (
        "table",
        "deciding_state, symbol}",
        "deciding_state, decision[SYMBOL_BITS-1:0]}",
    ),
    "no Gray code": ("decoder", "symbol ^ (symbol >> 1)", "symbol"),
    "a kept bit is lost": ("window", "kept <= recent", "kept <= ~(1 << 17) & recent"),
    "counts are kept at each step": ("window", "if (read_ends) kept", "if (advance) kept"),
    "counts are kept while refused": ("window", "if (read_ends) kept", "if (last_step) kept"),
    "the wrong age": ("window", "reads_done * DELAY", "reads_done * (DELAY - 1)"),
    "align keeps the window": ("decoder", "slots <= 0;", "if (rst) slots <= 0;"),
    "align keeps a part-filled window": ("decoder", "slots <= 0;", "if (rst || primed) slots <= 0;"),
    "align on a boundary drops it": ("decoder", "(read != 0 || turn)", "(read != 0 || slots != 0)"),
    "a filling window raises the flag": ("decoder", "overflows && holds_symbol", "overflows === 1'b1"),
    "early products raise no flag": ("decoder", "add && |saturated", "take && |saturated"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.seconds
def test_a_fault_shows_at_the_ports(everything_folder, tmp_path, run, fault):
    block, old, new = FAULTS[fault]
    name = f"nanorx_{block}.v"
    assert everything_folder[name].count(old) == 1
    files = everything_folder | {name: everything_folder[name].replace(old, new)}
    assert "FAIL" in plain_bench(files, tmp_path, run, status=1)


def own_decoder(design, folder, output):
    """The core's decoder behind a top of its own, which shows the bits `output` of each decision."""
    core = Core.from_design(design)
    parameters = ", ".join(f".{name}({value})" for name, value in core.parameters_of("decoder").items())
    shared = ("clk", "rst", "s_axis_tvalid", "s_axis_tready", "s_axis_tdata", "s_axis_tuser")
    shared += ("m_axis_tvalid", "m_axis_tready")
    top = f"""`timescale 1ns / 1ps
        module mine (input clk, rst, s_axis_tvalid, s_axis_tuser, m_axis_tready, input [7:0] s_axis_tdata,
                     output s_axis_tready, m_axis_tvalid, output [{len(output) - 1}:0] m_axis_tdata);
          wire [7:0] bits;
          assign m_axis_tdata = {{{", ".join(f"bits[{bit}]" for bit in output)}}};
          nanorx_decoder #({parameters}) inner ({", ".join(f".{name}({name})" for name in shared)},
              .m_axis_tdata(bits), .table_write(1'b0), .table_address(24'd0), .table_data(64'd0));
        endmodule
    """
    files = core.files() | {"mine.v": top, "table.json": table_json(design.table)}
    sources = [path for path in write_outputs(folder, files, command="rtl") if path.suffix == ".v"]
    return UserDesign(sources, "mine", max_latency=50)


@pytest.mark.seconds
def test_a_users_decoder_is_judged_on_every_bit_of_a_symbol(everything, tmp_path):
    assert cosimulate(everything, symbols=20, user=own_decoder(everything, tmp_path, (1, 0))).failures == []
    lost_bit = own_decoder(everything, tmp_path, (2, 0))
    assert "thresholds [" in cosimulate(everything, symbols=20, user=lost_bit).failures[0]
    with pytest.raises(InputError, match="the bit port has 1 bits and needs 2"):
        cosimulate(everything, symbols=20, user=own_decoder(everything, tmp_path, (0,)))


def test_the_driver_and_the_monitor(everything, tmp_path, monkeypatch):
    sources = own_decoder(everything, tmp_path, (1, 0)).sources
    monkeypatch.syspath_prepend(Path(__file__).parent)
    simulator = get_runner("icarus")
    common = {"hdl_toplevel": "mine", "build_dir": tmp_path}
    simulator.build(sources=sources, **common)
    environment = {"COCOTB_REWRITE_ASSERTION_FILES": "agents_bench.py"}
    assert get_results(simulator.test(test_module="agents_bench", extra_env=environment, **common)) == (1, 0)


def test_the_scoreboard_looks_at_each_threshold():
    table = Table(Architecture(reads=1, memory_bits=0, weight_bits=1, levels=4), [[1]], [[20, 50, 90]])
    scoreboard = Scoreboard(table, internals=True)
    scoreboard.expect(7)
    with pytest.raises(MismatchError, match="the threshold is 91 in the Verilog and 90"):
        scoreboard.check_read(counts=7, states=0, sums=7, threshold=91 << 16 | 50 << 8 | 20)


def test_a_zone_that_no_count_reaches_is_not_exercised(design_for):
    sizes = Architecture(reads=1, memory_bits=0, counter_bits=3, weight_bits=2, levels=4)
    bench = rtl_folder(design_for(Table(sizes, [[1]], [[2, 4, 9]])))["tb/nanorx_tb.v"]
    assert "1 of 4 pairs of a state and a zone; 1 of 3 thresholds" in bench


def test_overlapping_windows_still_give_close_decisions(everything):
    table = everything.table
    (run,) = ProtocolCases(table, np.random.default_rng(1)).close("close", symbols=100)
    model = Receiver(table)
    decisions = [decision for read in run.arrivals.tolist() if (decision := model.step(*read))]
    close = [each.sum in each.thresholds or each.sum - 1 in each.thresholds for each in decisions]
    assert close[0] and sum(close) >= 0.9 * len(close) / (1 + table.architecture.delay)


def test_rewriting_changes_every_array(random_table):
    table = random_table(7, free_memory=True, **EVERYTHING)
    first, second = other_tables(table, np.random.default_rng(1))
    assert np.all(first.symbols ^ second.symbols == 0b11) and np.all(np.diff(first.symbols) != 0)
    for ours, theirs in zip(table.all_arrays, first.all_arrays, strict=True):
        assert not np.array_equal(ours.values, theirs.values)
    assert {address >> 22 for address, _ in Core(table).writes(first)} == {0, 1, 2, 3}


@pytest.mark.parametrize("changes", [{}, {"receiver.accumulator_bits": 9}, {"link.levels": [60, 0]}])
def test_rewriting_inverts_every_states_threshold_within_its_sums(example, changes):
    table = example.with_values(changes).table
    sizes = table.architecture
    inverted = 0
    for seed in range(20):
        first, second = other_tables(table, np.random.default_rng(seed))
        thresholds = second.thresholds[1:]
        lowest, highest = (side(second.weights[1:], 0).sum(axis=1) * 255 for side in (np.minimum, np.maximum))
        highest = highest.clip(max=sizes.accumulator.highest)
        assert np.all((lowest <= thresholds) & (thresholds < highest))
        inverted += np.sum((first.thresholds[1:] ^ thresholds) & 0xFF == 0xFF)
    assert inverted >= 0.9 * 20 * (sizes.states - 1)  # the rest are out of their sums' reach


def test_a_shortened_timer_leaves_time_for_every_product(everything, design_for):
    table = everything.table.with_parts(architecture=replace(everything.table.architecture, weight_bits=24))
    design = design_for(table, multiplier="serial", clocks_per_read=1000)
    traffic = traffic_of(design, None, 4, np.random.default_rng(1))
    assert DutTiming.of(Core.from_design(design), traffic, can_load=True).period == 3 * 25 + 1
