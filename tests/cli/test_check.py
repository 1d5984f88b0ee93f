import os
import re
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nanorx.cli.verdict import verdict
from nanorx.golden import generate_traffic
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.hdl_model import Core
from nanorx.hdl_model.tools import IVERILOG, YOSYS
from nanorx.receiver import Receiver
from nanorx.receiver.captures import Capture, read_capture
from nanorx.receiver.formats import Firmware
from nanorx.sim import check
from nanorx.sim.montecarlo import Stop
from nanorx.sim.rates import loss, usual_stop

QUICK = ("--cosim-symbols", 30, "--symbols", "2e5")
MARKUP = "<script>document.title='x'</script><img src=x onerror=alert(1)> $a$ & {{ 7*7 }}"


@pytest.fixture(autouse=True)
def tools(need):
    need("iverilog", "cc")


@pytest.mark.seconds
def test_outside_data_through_golden_the_model_and_the_verilog(nanorx, shared):
    folder = shared / "data" / "accord"
    result = nanorx("check", folder / "design.toml", "--capture", folder / "counts.csv", "--json").json
    assert (result["passed"], result["symbols"], result["mismatches"]) == (True, 1000, 0)
    assert (
        result["errors"] <= 3
        and result["capture"]["golden_errors"] <= 3
        and result["firmware"]["symbols"] == 1000
    )


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("map/design.toml", "0 1 15 83 133 0 1 0 1 0 1 1 0"),
        ("look_ahead.toml", "10-bit signed weights"),
    ],
)
@pytest.mark.seconds
def test_the_examples_with_general_tables_pass(nanorx, root, name, shown):
    output = nanorx("check", root / "examples" / name, *QUICK).stdout
    assert output.splitlines()[-1] == "PASS" and "C: not run" not in output
    assert shown in " ".join(output.split())


@pytest.mark.seconds
def test_too_great_a_loss_fails_and_names_the_word(nanorx, example_path):
    result = nanorx("check", example_path, "--set", "receiver.counter_bits=4", *QUICK, status=1)
    assert result.stdout.splitlines()[-1].endswith("raise receiver.counter_bits to 5")


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"receiver.weight_bits": 2, "receiver.scaling": "q_format"}, {"receiver.weight_bits": 4}),
        ({"receiver.accumulator_bits": 8}, {"receiver.accumulator_bits": 9}),
    ],
)
def test_each_word_gets_its_cure(example, changes, cure):
    design = example.with_values(changes)
    found = loss.measure_loss(design, 1, Stop(symbols=100_000))
    assert found.verdict == "over" and loss.cure(design, found, 1) == cure


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({}, "within"), ({"receiver.counter_bits": 4}, "over"), ({"link.levels": [0, 250]}, "too_few_errors")],
)
def test_a_design_too_large_to_analyse_is_judged_by_simulation(example, changes, expected):
    found = loss.measure_loss(
        example.with_values({"receiver.memory_bits": 12, **changes}), 1, Stop(symbols=500_000)
    )
    assert (found.verdict, found.analytic) == (expected, None)


def test_an_analysis_that_the_simulation_contradicts_is_not_believed(example, monkeypatch):
    monkeypatch.setattr(loss, "analyse", lambda *_: ErrorRate(8.6e-4))
    found = loss.measure_loss(example.with_values({"receiver.counter_bits": 4}), 1, Stop(symbols=500_000))
    assert (found.verdict, found.method, found.agrees) == ("over", "montecarlo", False)


def test_a_state_that_traps_the_decoder_is_no_plain_pass(example, rates_alone, monkeypatch):
    monkeypatch.setattr(loss, "analyse", lambda *_: ErrorRate(8.6e-4, 0.5, trapped=True))
    assert "can stay in a wrong state" in verdict(check.check(example, stop=Stop(symbols=200_000)))


def test_wrong_verilog_wrong_c_and_too_slow_a_clock_each_fail(nanorx, example_path, monkeypatch):
    for kind in (Core, Firmware):
        files = kind.files
        monkeypatch.setattr(
            kind,
            "files",
            lambda self, files=files: {
                name: text.replace("0110", "0111").replace("272,", "273,")
                for name, text in files(self).items()
            },
        )
    output = nanorx("check", example_path, "--set", "core.clocks_per_read=20", *QUICK, status=1).stdout
    assert all(
        each in output.splitlines()[-1] for each in ("Verilog differs", "C differs", "clocks_per_read")
    )
    assert re.search(r"Replay with waveforms: nanorx cosim .* --symbols 30 --waves", output)


def test_a_missing_simulator_is_told(nanorx, example_path, monkeypatch):
    monkeypatch.setattr("nanorx.sim.cosim.simulators.IVERILOG", replace(IVERILOG, commands=("absent",)))
    assert "apt-get install iverilog" in nanorx("check", example_path, status=2).stderr


@pytest.fixture
def page(run, tmp_path):
    """The report's document as a browser has it."""

    def load():
        browser = next(filter(shutil.which, ("chromium", "google-chrome")), "chromium")
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (
            os.geteuid() == 0
        )
        document = run(
            tmp_path,
            browser,
            *flags.split(),
            f"--user-data-dir={tmp_path / 'profile'}",
            (tmp_path / "report.html").as_uri(),
        )
        return document, dict(re.findall(r'<section id="([\w-]+)">(.*?)</section>', document, re.DOTALL))

    return load


@pytest.mark.seconds
def test_the_report(nanorx, example_path, page, need, tmp_path):
    need("yosys", "nextpnr-ice40", "avr-gcc", "simavr")
    nanorx("check", example_path, "--out", tmp_path, "--set", f"name={MARKUP}", *QUICK)
    document, sections = page()
    assert "<script" not in document and "<h1>&lt;script&gt;document.title" in document and "7*7" in document
    assert "<title>&lt;script&gt;" in document and 'class="pass">PASS<' in document
    assert [source[:22] for source in re.findall(r'<img src="(.*?)"', document)] == [
        "data:image/png;base64,"
    ] * 3
    assert [name for name, text in sections.items() if "Not run" in text and name != "firmware"] == ["proofs"]
    assert "agree within chance" in sections["rates"]
    assert (
        "LUT4s" in sections["area"]
        and ">272</td>" in sections["table"]
        and "--cosim-symbols 30" in sections["reproduce"]
    )


@pytest.mark.slow
def test_the_report_of_a_general_table(nanorx, root, page, monkeypatch, tmp_path):
    monkeypatch.setattr("nanorx.hdl_model.synthesis.YOSYS", replace(YOSYS, commands=("absent",)))
    monkeypatch.setattr("nanorx.cli.report.get_args", lambda _: ("host",))
    changes = ["link.levels=[0,30,80,150]", "receiver.reads=1", "receiver.memory_bits=2", "receiver.zones=5"]
    options = [word for change in changes for word in ("--set", change)]
    design = root / "examples" / "design.toml"
    table = nanorx("check", design, *options, "--out", tmp_path, "--json", *QUICK).json["table"]
    _, sections = page()
    assert (table["levels"], table["zones"]) == (4, 5) and "00, 01, 11, 10" in sections["table"]
    rows = [re.findall(r">(\d+)</td>", row) for row in sections["table"].split("<tr>")[3:]]
    parts = [table[name] for name in ("weights", "thresholds", "symbols", "next_state")]
    assert np.array(rows, dtype=int).tolist() == np.column_stack([range(4), *parts]).tolist()
    assert "200,000 symbols, 400,000 bits" in sections["rates"]
    assert all("<img" in sections[name] for name in ("word-lengths", "response", "timing"))


@pytest.mark.seconds
def test_what_did_not_run_is_shown_as_not_run(nanorx, root, page, monkeypatch, tmp_path):
    monkeypatch.setattr("nanorx.hdl_model.synthesis.YOSYS", replace(YOSYS, commands=("absent",)))
    stored = root / "tests" / "stored" / "format_1" / "design.toml"
    output = nanorx("check", stored, "--out", tmp_path, "--set", "channel=", *QUICK).stdout
    assert "Error rates: not run" in output and "was not judged" in output
    _, sections = page()
    assert all(
        "Not run" in sections[name] for name in ("rates", "word-lengths", "overflow", "response", "area")
    )


@pytest.mark.parametrize("change", ["link.slot_s=1e-9", "link.levels.1=1e12"])
@pytest.mark.slow_cases("*1e12")
@pytest.mark.seconds
def test_a_receiver_that_guesses_fails(nanorx, example_path, change):
    output = nanorx("check", example_path, "--set", change, *QUICK, status=1).stdout
    assert "no better than guessing" in output.splitlines()[-1]


def test_costly_symbols_shorten_the_simulation(example):
    huge = example.with_values({"link.levels.1": 1e12})
    assert usual_stop(huge.link).symbols < usual_stop(example.link).symbols / 20


@pytest.fixture
def rates_alone(monkeypatch):
    """The Verilog and the C pass without running."""
    for name in ("cosimulate", "run_firmware"):
        monkeypatch.setattr(check, name, lambda *_, **__: SimpleNamespace(passed=True))


def test_guessing_and_too_many_errors_on_a_capture_fail(example, rates_alone, tmp_path):
    design = example.with_values({"check.max_ber": 0.02})
    traffic = generate_traffic(design.link, 100, np.random.default_rng(1))
    np.savetxt(tmp_path / "counts.csv", traffic.counts.ravel(), fmt="%d")

    def failures(bits):
        (tmp_path / "bits.txt").write_text("".join(map(str, bits)))
        capture = read_capture(tmp_path / "counts.csv", design, tmp_path / "bits.txt")
        return "".join(check.check(design, capture, stop=Stop(symbols=200_000)).failures)

    assert failures(traffic.bits) == ""
    assert "no better than guessing; check the timing" in failures(np.roll(traffic.bits, 7))
    assert "in 100 bits is over check.max_ber" in failures(traffic.bits ^ (np.arange(100) < 5))


def test_a_capture_counts_symbols_and_bits_apart(example, rates_alone):
    design = example.with_values(
        {"link.levels": [0, 40, 100, 180], "receiver.memory_bits": 0, "receiver.counter_bits": 4}
    )
    # No molecules are symbol 0 to both. Golden takes a flood for symbol 3, but the counter is full at 15.
    counts = np.array([[0] * 4, [900] * 4, [0] * 4])
    (flooded,) = Receiver(design.table).trace(counts[1:2])
    assert flooded.symbol == 1
    capture = Capture(counts, np.array([0, 0, 1, 0, -1, -1]), np.array([0]))
    recorded = check.check(design, capture, stop=Stop(symbols=1000)).recorded
    assert (recorded.symbols, recorded.disagreements, recorded.counter_overflows) == (3, 1, 1)
    assert (recorded.compared, recorded.errors, recorded.golden_errors) == (4, 2, 0)
    assert recorded.differing_bits == 2


def test_the_loss_of_one_sum_for_eight_levels_is_explained(level_references, rates_alone, monkeypatch):
    def too_large(*_):
        raise TooLargeError("the simulation is quicker")

    monkeypatch.setattr(loss, "analyse", too_large)
    design, _ = level_references[-1]
    (failure,) = check.check(design, stop=Stop(symbols=300_000)).failures
    assert "the table has one sum" in failure


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({"check.max_ber": 1e-3}, "PASS"),
        ({"check.max_ber": 5e-4}, "link.slot_s, or run `nanorx tune`"),
        ({"check.max_ber": 9e-4, "receiver.weight_bits": 2}, "widen the words or run `nanorx tune`"),
        ({"check.max_ber": 1e-9, "link.levels.1": 250, "receiver.memory_bits": 12}, "raise --symbols"),
    ],
)
def test_max_ber(example, rates_alone, changes, ending):
    design = example.with_values(changes)
    failures = check.check(design, stop=Stop(symbols=200_000)).failures
    assert ("".join(failures) or "PASS").endswith(ending)
