"""Files that a release wrote open whole and decide as they did. See `stored/README.md`."""

import csv
import json
import shutil
import tarfile
import tomllib
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from nanorx.receiver import Receiver, load_design, load_table
from nanorx.receiver.formats import Firmware, table_files

STORED = Path(__file__).parent / "stored" / "ae153a3"
DESIGNS = ["tuned", "searched", "cheapest", "fitted"]
SWEEP = ("--vary", "link.levels.1=20,40", "--set", "receiver.reads=1", "--decoder", "fixed")
SWEEP += ("--method", "analytic,montecarlo", "--symbols", 100000, "--workers", 1)
DERIVED = ["plain", "levels", "look_ahead", "tracking", "packets", "every_block", "raw_samples"]
FITTED = ["fitted_loops", "fitted_packets"]
RECEIVERS = ["plain", "tracking", "packets"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """The folder of what release 2eaf43d wrote."""
    folder = tmp_path_factory.mktemp("2eaf43d")
    with tarfile.open(STORED.parent / "2eaf43d" / "files.tar.xz") as files:
        files.extractall(folder)
    return folder


def assert_holds(table, path):
    """`table` has all that the stored `table.json` has."""
    stored = json.loads(path.read_text())
    written = json.loads(table_files(table, ["json"])["table.json"])
    for key in stored.keys() - {"nanorx_version", "design"}:
        assert written[key] == stored[key], key


def counts_of(name):
    return np.loadtxt(STORED / "decisions" / f"{name}.csv", dtype=int, delimiter=",", ndmin=2)


def decisions_of(name):
    return (STORED / "decisions" / f"{name}.txt").read_text().strip()


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_opens_whole(name):
    design = load_design(STORED / name / "design.toml")
    assert design.values == tomllib.loads((STORED / name / "design.toml").read_text())
    assert_holds(design.table, STORED / name / "table.json")


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_gives_the_same_decisions(nanorx, name):
    path = STORED / name / "design.toml"
    bits = Receiver(load_design(path).table).decode(counts_of(name))
    assert "".join(map(str, bits)) == decisions_of(name)
    if name != "fitted":
        decoded = nanorx("decode", path, STORED / "decisions" / f"{name}.csv", "--json")
        assert decoded.json["bits"] == decisions_of(name)


def test_a_fitted_design_reads_its_sensor_as_before(nanorx):
    decoded = nanorx(
        "decode", STORED / "fitted" / "design.toml", STORED / "decisions" / "trace.csv", "--json"
    )
    assert decoded.json["bits"] == decisions_of("trace")


def test_an_image_loads_into_todays_firmware(run, tmp_path):
    table = load_design(STORED / "tuned" / "design.toml").table
    image = (STORED / "image" / "table.bin").read_bytes()
    assert decided_in_c(run, tmp_path, table, image, counts_of("tuned").flat) == decisions_of("tuned")


def test_a_table_and_an_image_of_format_2(run, tmp_path):
    folder = STORED.parent / "format_2"
    table = load_design(folder / "design.toml").table
    stored = json.loads((folder / "table.json").read_text())
    written = json.loads(table_files(table, ["json"])["table.json"])
    assert all(written[key] == stored[key] for key in stored.keys() - {"nanorx_version"})
    # The sums are 160, 0, 300, 150 and -20, in the states 0, 1, 0, 1 and 0.
    reads = [30, 25, 50, 25, 0, 10]
    bits = Receiver(table).decode(list(pairwise(reads)))
    assert bits.tolist() == [0, 1, 0, 1, 1, 0, 1, 1, 0, 0]
    assert decided_in_c(run, tmp_path, table, (folder / "table.bin").read_bytes(), reads) == "11230"


def decided_in_c(run, tmp_path, table, image, reads):
    """What a loadable receiver returns for `reads`, once it has taken `image`, which must be `table`'s."""
    assert table_files(table, ["bin"])["table.bin"] == image
    main = f"""#include <stdio.h>
        #include "nanorx.h"
        static const uint8_t image[] = {{{", ".join(map(str, image))}}};
        static const nanorx_arrivals_t counts[] = {{{", ".join(map(str, reads))}}};
        int main(void) {{
            static nanorx_table_t table;
            nanorx_receiver_t receiver;
            if (!nanorx_load(&table, image, sizeof image)) return 1;
            nanorx_init(&receiver, &table);
            for (unsigned i = 0; i < sizeof counts / sizeof *counts; i++) {{
                int bit = nanorx_read(&receiver, counts[i]);
                if (bit != NANORX_NO_DECISION) printf("%d", bit);
            }}
        }}"""
    for name, text in (Firmware(table, loadable=True).files() | {"main.c": main}).items():
        (tmp_path / name).write_text(text)
    run(tmp_path, "gcc", "main.c", "nanorx.c", "-o", "receiver")
    return run(tmp_path, tmp_path / "receiver")


@pytest.mark.parametrize("release", ["ae153a3", "2eaf43d"])
@pytest.mark.seconds
def test_a_sweep_goes_on_in_its_folder(nanorx, archive, tmp_path, release):
    """Points are kept by version, so they may be worked out again. None is lost, and the rates agree."""
    folder, design = (STORED, "design.toml") if release == "ae153a3" else (archive, "plain.toml")
    out = shutil.copytree(folder / "sweep", tmp_path / "sweep")
    nanorx("sweep", folder / design, *SWEEP, "--out", out)
    for before, after in zip(
        rows_of(folder / "sweep" / "sweep.csv"), rows_of(out / "sweep.csv"), strict=True
    ):
        assert before.keys() <= after.keys()
        assert all(after[key] == before[key] for key in ("link.levels.1", "decoder", "method"))
        tolerance = 0.01 if before["method"] == "analytic" else 0.1
        assert float(after["ber"]) == pytest.approx(float(before["ber"]), rel=tolerance)
    points = list((folder / "sweep" / "points").iterdir())
    assert len(points) == 4
    assert all((out / "points" / path.name).read_bytes() == path.read_bytes() for path in points)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_stays_whole_beside_its_new_outputs(nanorx, tmp_path, name):
    out = shutil.copytree(STORED / name, tmp_path / name)
    nanorx("lut", out / "design.toml", "--out", out, "--format", "hex")
    for path in (STORED / name).glob("[!.]*"):
        assert (out / path.name).read_bytes() == path.read_bytes()


def test_a_stale_image_is_removed(nanorx, example_path, tmp_path):
    out = shutil.copytree(STORED / "image", tmp_path / "image")
    assert "removed table.bin" in nanorx("lut", example_path, "--out", out).stderr
    assert not (out / "table.bin").exists()


@pytest.mark.parametrize("name", DERIVED)
def test_a_design_derives_the_same_table(archive, name):
    table = load_design(archive / f"{name}.toml").table
    if name == "every_block":  # its wake was wrong: at half the gain, it missed one packet in six
        wake = replace(table.front_end.wake, slack=36, margin=1344, wait=119)
        table = table.with_parts(front_end=replace(table.front_end, wake=wake))
    assert_holds(table, archive / "lut" / name / "table.json")
    assert table_files(table, ["bin"])["table.bin"] == (archive / "lut" / name / "table.bin").read_bytes()


@pytest.mark.parametrize("name", DERIVED + FITTED)
def test_a_stored_table_opens_whole_and_decides_as_it_did(nanorx, archive, name):
    if name in FITTED:
        design, table = archive / name / "design.toml", archive / name / "table.json"
    else:
        design, table = archive / f"{name}.toml", archive / "lut" / name / "table.json"
    assert_holds(load_table(table), table)
    recording = archive / "decisions" / f"{name}.csv"
    decoded = nanorx("decode", design, recording, "--set", f"receiver.table={table}", "--json")
    assert decoded.json["bits"] == recording.with_suffix(".txt").read_text().strip()


@pytest.mark.slow_cases("tracking", "packets")
@pytest.mark.parametrize("name", RECEIVERS)
@pytest.mark.seconds
def test_a_folder_of_verilog_still_passes(nanorx, need, archive, name):
    need("iverilog")
    design = (archive / f"{name}.toml", "--set", f"receiver.table={archive / 'lut' / name / 'table.json'}")
    report = nanorx("cosim", *design, "--rtl", archive / "rtl" / name, "--symbols", 20, "--json").json
    assert report["symbols"] > 0
    assert report["mismatches"] == 0


@pytest.mark.slow_cases("tracking", "packets")
@pytest.mark.parametrize("name", RECEIVERS)
def test_a_folder_of_c_still_passes(nanorx, need, archive, name):
    need("cc")
    design = (archive / f"{name}.toml", "--set", f"receiver.table={archive / 'lut' / name / 'table.json'}")
    report = nanorx(
        "firmware", *design, "--out", archive / "c" / name, "--as-is", "--symbols", 20, "--json"
    ).json
    assert report["symbols"] > 0
    assert report["mismatches"] == 0
