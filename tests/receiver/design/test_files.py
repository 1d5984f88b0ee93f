import json
import os
from pathlib import Path

import pytest

from nanorx.receiver import InputError, load_design, load_table
from nanorx.receiver.design import design_files
from nanorx.receiver.design.table_file import table_json
from nanorx.support.csv_text import csv_text
from nanorx.support.outputs import write_outputs


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_design_saved_on_windows(example, example_path, tmp_path, encoding):
    (tmp_path / "d.toml").write_bytes(example_path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_design(tmp_path / "d.toml").table == example.table


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receiver.weigth_bits": 3}, "did you mean receiver.weight_bits"),
        ({"channel.rho2": -1}, "channel.rho2"),
        ({"channel.noise_rate": float("nan")}, "finite"),
        ({"link.levels": [5, 5]}, "equal"),
        ({"link.levels.2": 5}, "no item 2"),
        ({"receiver.delay": 2, "link.modulation": "mcsk"}, "with MCSK give 0 to 1"),
        ({"receiver.reads": 10**9}, "128"),
        ({"receiver.memory_bits": True}, "integer"),
        ({"channel.model": "sphere_3d"}, "radius_m"),
        ({"capture.column": 0}, "a number from 1"),
        ({"format": 2}, "upgrade nanorx"),
    ],
)
def test_a_bad_design_names_its_cause(example_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_design(example_path, changes)


def test_a_table_survives_its_files(example, random_table, tmp_path):
    table = random_table(
        1, True, reads=4, memory_bits=2, signed_weights=True, accumulator_bits=11, counter_overflow="wrap"
    )
    write_outputs(tmp_path, design_files(example, table, "test"), command="test")
    assert load_table(tmp_path / "table.json") == load_design(tmp_path / "design.toml").table == table


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("weights", [[1, 2, 3]] * 8, "shape"),
        ("weights", [[16, 0, 0, 0]] * 8, r"weights\[0\]\[0\] is 16.*raise weight_bits"),
        ("weights", [[-1, 0, 0, 0]] * 8, "signed_weights"),
        ("thresholds", [1.5] * 8, "integer"),
        ("next_state", [[0, 8]] * 8, "states are 0 to 7"),
    ],
)
def test_a_bad_table_names_its_cause(example, tmp_path, key, value, message):
    (tmp_path / "t.json").write_text(json.dumps(json.loads(table_json(example.table)) | {key: value}))
    with pytest.raises(InputError, match=message):
        example.with_values({"receiver.table": str(tmp_path / "t.json")}).table  # noqa: B018


def test_files_of_format_1_still_open():
    design = load_design(Path(__file__).parents[2] / "stored" / "format_1" / "design.toml")
    assert design.table.weights.tolist() == [[3, -1], [2, -4]]
    assert (design.table.thresholds.tolist(), design.table.next_state.tolist()) == (
        [20, -7],
        [[0, 1], [1, 0]],
    )
    assert design.link.taps(2).tolist() == [[0.4, 0.2], [0.1, 0.05]]
    assert (design.settings.capture.gain, design.settings.core.multiplier) == (12.5, "serial")


def test_outputs_replace_only_their_own_unchanged_files(tmp_path):
    write_outputs(tmp_path, {"a": "1", "b": "1"}, command="lut")
    write_outputs(tmp_path, {"a": "2", "b": "2"}, command="lut")
    with pytest.raises(InputError, match="--force"):
        write_outputs(tmp_path, {"a": "3"}, command="tune")
    (tmp_path / "b").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write_outputs(tmp_path, {"a": "3", "b": "3"}, command="lut")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["2", "mine"]
    write_outputs(tmp_path, {"b": "3"}, command="lut", force=True)
    assert (tmp_path / "b").read_text() == "3"


def test_a_failed_write_leaves_the_old_files(tmp_path):
    write_outputs(tmp_path, {"a": "1"}, command="lut")
    before = sorted(tmp_path.iterdir())
    with pytest.raises(InputError):
        write_outputs(tmp_path, {"a": "2", "a/b": "2"}, command="lut")
    assert (sorted(tmp_path.iterdir()), (tmp_path / "a").read_text()) == (before, "1")


@pytest.mark.parametrize("done_first", [False, True])
@pytest.mark.parametrize("step", range(3))
def test_ctrl_c_among_the_renames_leaves_one_whole_set(tmp_path, monkeypatch, step, done_first):
    write_outputs(tmp_path, {"a": "old", "b": "old"}, command="lut")
    rename, steps = Path.replace, iter(range(10))

    def interrupted(source, target):
        if next(steps) != step:
            return rename(source, target)
        if done_first:
            rename(source, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_outputs(tmp_path, {"a": "new", "b": "new"}, command="lut")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["new", "new"]
    assert not list(tmp_path.glob(".*.tmp"))


def test_only_abandoned_temporary_files_are_cleared(tmp_path):
    write_outputs(tmp_path, {"a": "old"}, command="lut")
    kept = {f".nanorx-{os.getpid()}-{32 * 'a'}.tmp", ".mine.tmp"}
    for name in (*kept, f".nanorx-999999999-{32 * 'a'}.tmp", f".{32 * 'a'}.tmp"):
        (tmp_path / name).touch()
    write_outputs(tmp_path, {"a": "old"}, command="lut")
    assert {path.name for path in tmp_path.glob(".*.tmp")} == kept


def test_text_in_a_csv_is_no_formula():
    assert csv_text([{"a": "=1+1", "b": -2, "c": 'x,"\ny'}]) == 'a,b,c\n\'=1+1,-2,"x,"" y"\n'
