"""Handing the core over: one file, a prefix, only the modules in use, and timing constraints."""

import random
import re
import subprocess

import pytest

from nanorx.hdl_model import Core
from nanorx.hdl_model.folder import rtl_folder_files, wrong_word
from nanorx.hdl_model.names import with_prefix
from nanorx.hdl_model.single_file import single_file
from nanorx.receiver import InputError
from nanorx.sim.cosim.folder import rtl_single_file

SMALL = ("--set", "receiver.reads=2", "--set", "receiver.memory_bits=1", "--set", "receiver.counter_bits=5")
KINDS = {
    "plain": ("example", {}),
    "every option": (
        "example",
        {
            "receiver.delay": 1,
            "core.clocks_per_read": 50,
            "core.asynchronous_pulses": True,
            "core.table_memory": "block_rom",
        },
    ),
    "writable": ("example", {"core.table_memory": "ram"}),
    "timing": ("example", {"tracking.timing": True}),
    "gain": ("example", {"tracking.gain": True}),
    "tail": ("long_tail", {}),
    "packets": ("packets", {"link.crc": "crc8"}),
}


def written(folder, core, prefix):
    (folder / f"{prefix}.v").write_text(with_prefix({"": single_file(core)}, prefix)[""])
    return folder / f"{prefix}.v"


@pytest.mark.seconds_cases("gain", "packets", "writable")
@pytest.mark.slow_cases("timing", "tail")
@pytest.mark.parametrize("kind", KINDS)
def test_a_single_file_is_clean_and_has_only_what_is_built(kind, request, run, tmp_path):
    name, values = KINDS[kind]
    core = Core.from_design(request.getfixturevalue(name).with_values(values))
    text = written(tmp_path, core, "rx").read_text()
    assert "%" not in run(tmp_path, "verilator", "--lint-only", "-Wall", "rx.v")
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "rx.v") == ""
    run(tmp_path, "yosys", "-q", "-p", "read_verilog rx.v; hierarchy -check -top rx_top")
    built = set(re.findall(r'\.scope module, "[^"]*" "(\w+)"', (tmp_path / "a.out").read_text()))
    assert (tmp_path / "a.out").read_text().count('.scope module, "rx_') == 1  # any other would be a top
    assert built == set(re.findall(r"(?m)^module (\w+)", text))
    assert not re.search(r"nanorx_|readmem|\.mem\b", text)
    assert ("initial" in text) == core.writable


@pytest.mark.seconds
def test_two_single_files_build_together(nanorx, example_path, run, tmp_path):
    nanorx("rtl", example_path, "--out", tmp_path, "--single-file", "--prefix", "a")
    nanorx("rtl", example_path, *SMALL, "--out", tmp_path, "--single-file", "--prefix", "b")
    ports = ".clk(clk), .rst(rst), .pulse(pulse), .read(read), .align(1'b0), .m_axis_tready(1'b1)"
    (tmp_path / "both.v").write_text(
        "`timescale 1ns / 1ps\nmodule both (input clk, rst, pulse, read, output [7:0] x, y);\n"
        f"a_top a ({ports}, .m_axis_tdata(x));\nb_top b ({ports}, .m_axis_tdata(y));\nendmodule\n"
    )
    sources = ["a.v", "b.v", "both.v"]
    run(tmp_path, "iverilog", "-g2005", *sources)
    run(tmp_path, "verilator", "--lint-only", "-Wall", "-Wno-PINMISSING", *sources)
    run(tmp_path, "yosys", "-q", "-p", "synth -top both -run :fine; select -assert-none t:$mem*", *sources)
    assert "several cores" in nanorx("cosim", example_path, "--rtl", tmp_path, status=2).output
    given = (example_path, *SMALL, "--rtl", tmp_path / "b.v", "--json")
    assert nanorx("cosim", *given, "--symbols", 20).json["symbols"] == 20
    assert nanorx("prove", *given).json["proved"]

    text = (tmp_path / "b.v").read_text()
    (tmp_path / "b.v").write_text(text.replace("difference[SUM_BITS];", "!difference[SUM_BITS];"))
    assert not nanorx("prove", *given, "--out", tmp_path / "found", status=1).json["proved"]


@pytest.mark.parametrize("memory", ["rom", "ram"])
def test_each_changed_word_is_found(example, tmp_path, memory):
    core = Core.from_design(example.with_values({"core.table_memory": memory}))
    path = written(tmp_path, core, "rx")
    text = path.read_text()
    path.write_bytes(b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode())
    assert wrong_word(core, rtl_folder_files(tmp_path)) is None
    for digit in random.Random(1).sample(list(re.finditer(r"(?<='h)\w", text)), 10):
        path.write_text(f"{text[: digit.start()]}{int(digit[0], 16) ^ 1:x}{text[digit.end() :]}")
        assert "and the table has" in wrong_word(core, rtl_folder_files(path))


def test_a_module_without_its_prefix_is_not_mended(example, tmp_path):
    path = written(tmp_path, Core.from_design(example), "rx")
    path.write_text(path.read_text().replace("module rx_adder", "module nanorx_adder"))
    assert b"module nanorx_adder" not in b"".join(rtl_folder_files(path).values())


def test_a_table_too_large_for_logic_is_refused(random_table):
    with pytest.raises(InputError, match="69,632 words"):
        single_file(Core(random_table(reads=16, memory_bits=12)))


@pytest.mark.parametrize("prefix", ["1st", "a/b", "a b", "at"])
def test_a_bad_prefix_is_refused(prefix):
    with pytest.raises(InputError, match="prefix"):
        with_prefix({"nanorx_limiter.v": "wire at_top;"}, prefix)


@pytest.mark.seconds
def test_a_folder_with_a_prefix_runs_and_is_read_back(nanorx, example, example_path, run, tmp_path):
    report = nanorx("rtl", example_path, "--out", tmp_path, "--prefix", "rx", "--json").json
    assert report["top"] == "rx_top"
    assert not list(tmp_path.rglob("nanorx*")) and not (tmp_path / "rx_timer.v").exists()
    run(tmp_path, "iverilog", "-g2005", "-s", "rx_tb", *tmp_path.rglob("*.v"))
    assert "PASS" in run(tmp_path, "vvp", "-N", "a.out")
    own = Core.from_design(example).used_files()
    assert rtl_folder_files(tmp_path) == {
        name: text.replace("nanorx_error", "rx_error").encode() for name, text in own.items()
    }


@pytest.mark.seconds
def test_a_timing_analyser_takes_the_constraints(example, liberty, run, tmp_path):
    """The netlist is a flip-flop behind each input, so that only the constraints decide what is timed."""
    design = example.with_values({"core.asynchronous_pulses": True, "core.clocks_per_read": 5_000_000})
    (tmp_path / "nanorx.sdc").write_text(rtl_single_file(design)["nanorx.sdc"])
    inputs = ["rst", "pulse", "align", "m_axis_tready"]
    cells = [f"DFFPOSX1 at_{name} (.CLK(clk), .D({name}), .Q(q[{n}]));" for n, name in enumerate(inputs)]
    ports = ", ".join(["clk", *inputs])
    (tmp_path / "top.v").write_text(
        f"module top ({ports}, q); input {ports}; output [3:0] q; {' '.join(cells)} endmodule\n"
    )
    (tmp_path / "sta.tcl").write_text(
        f"read_liberty {liberty}\n"
        "read_verilog top.v\nlink_design top\nread_sdc nanorx.sdc\nreport_checks -group_count 99\nexit\n"
    )
    report = run(tmp_path, "sta", "-no_splash", "sta.tcl", stdin=subprocess.DEVNULL)
    assert not re.search("Error|Warning", report)
    assert set(re.findall(r"Startpoint: (\w+) \(input", report)) == set(inputs) - {"pulse"}
    assert re.search(r"50\.00 +clock clk", report)


@pytest.mark.slow
def test_packets_are_checked_from_a_single_file(nanorx, root, need, tmp_path):
    need("iverilog", "yosys")
    design = root / "examples" / "packets.toml"
    nanorx("rtl", design, "--out", tmp_path, "--single-file", "--prefix", "rx")
    assert nanorx("cosim", design, "--rtl", tmp_path, "--symbols", 100, "--json").json["symbols"]
    reports = [nanorx("prove", design, *rtl, "--json", status=None).json for rtl in ([], ["--rtl", tmp_path])]
    assert reports[0]["proved"] == reports[1]["proved"] and "counterexample" not in reports[1]
