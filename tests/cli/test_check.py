import os
import re
import shutil
from dataclasses import replace

import pytest

from nanorx.golden.analysis import ErrorRate
from nanorx.hdl_model import Core
from nanorx.hdl_model.tools import IVERILOG, YOSYS
from nanorx.receiver.formats import Firmware
from nanorx.sim import loss
from nanorx.sim.montecarlo import Stop

QUICK = ("--cosim-symbols", 30, "--symbols", "2e5")
MARKUP = "<script>document.title='x'</script><img src=x onerror=alert(1)> $a$ & {{ 7*7 }}"


@pytest.fixture(autouse=True)
def tools(need):
    need("iverilog", "cc")


def test_outside_data_through_golden_the_model_and_the_verilog(nanorx, shared):
    folder = shared / "data" / "accord"
    result = nanorx("check", folder / "design.toml", "--capture", folder / "counts.csv", "--json").json
    assert (result["passed"], result["symbols"], result["mismatches"]) == (True, 1000, 0)
    assert (
        result["errors"] <= 3
        and result["capture"]["golden_errors"] <= 3
        and result["firmware"]["symbols"] == 1000
    )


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
    ("changes", "verdict"),
    [({}, "within"), ({"receiver.counter_bits": 4}, "over"), ({"link.levels": [0, 250]}, "too_few_errors")],
)
def test_a_design_too_large_to_analyse_is_judged_by_simulation(example, changes, verdict):
    found = loss.measure_loss(
        example.with_values({"receiver.memory_bits": 12, **changes}), 1, Stop(symbols=500_000)
    )
    assert (found.verdict, found.analytic) == (verdict, None)


def test_an_analysis_that_the_simulation_contradicts_is_not_believed(example, monkeypatch):
    monkeypatch.setattr(loss, "analyse", lambda *_: ErrorRate(8.6e-4))
    found = loss.measure_loss(example.with_values({"receiver.counter_bits": 4}), 1, Stop(symbols=500_000))
    assert (found.verdict, found.method) == ("over", "montecarlo")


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
    assert (
        "LUT4s" in sections["area"]
        and "<td>272</td>" in sections["table"]
        and "--cosim-symbols 30" in sections["reproduce"]
    )


def test_what_did_not_run_is_shown_as_not_run(nanorx, root, page, monkeypatch, tmp_path):
    monkeypatch.setattr("nanorx.hdl_model.synthesis.YOSYS", replace(YOSYS, commands=("absent",)))
    stored = root / "tests" / "stored" / "format_1" / "design.toml"
    output = nanorx("check", stored, "--out", tmp_path, "--set", "channel=", *QUICK).stdout
    assert "Error rates: not run" in output and "was not judged" in output
    _, sections = page()
    assert all(
        "Not run" in sections[name] for name in ("rates", "word-lengths", "overflow", "response", "area")
    )
