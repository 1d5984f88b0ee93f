"""A folder never holds our outputs for two tables, and nothing of the user's is lost to keep it so."""

import json
import shutil
from pathlib import Path

import pytest

from nanorx.cli.outputs import OutputFolder
from nanorx.receiver import InputError, load_design
from nanorx.receiver.design import design_files
from nanorx.receiver.design.table_file import table_json
from nanorx.support.manifest import MANIFEST

OTHER = ("--set", "link.levels.1=90")
SMALL = ("--set", "receiver.reads=1", "--set", "receiver.memory_bits=1")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def forget_identities(folder):
    """Make the manifest as release 0.1.0 writes it."""
    entries = json.loads((folder / MANIFEST).read_text())
    (folder / MANIFEST).write_text(json.dumps({name: entry[:2] for name, entry in entries.items()}))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def write(nanorx, example_path, out):
    def run(command, *options, design=example_path, status=0):
        return nanorx(command, design, "--out", out, *options, status=status).stderr

    return run


@pytest.fixture
def write_files(example, out):
    def run(files, command, design=example, **options):
        return OutputFolder(out, command, False, design).write(files, design.table, **options)

    return run


@pytest.fixture
def other(example):
    return example.with_values({"link.levels.1": 90})


@pytest.fixture
def tuned(write_files, other, out):
    write_files(design_files(other, other.table, "tune") | {"robustness.csv": "rates"}, "tune", other)
    return out / "design.toml"


@pytest.mark.parametrize("old_manifest", [False, True])
@pytest.mark.parametrize(("first", "second"), [("lut", "lut"), ("lut", "rtl"), ("rtl", "lut")])
@pytest.mark.seconds
def test_another_table_leaves_what_a_new_folder_gets(
    nanorx, example_path, write, out, tmp_path, first, second, old_manifest
):
    write(first, *(["--format", "all"] if first == "lut" else []))
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    if old_manifest:
        forget_identities(out)
    said = write(second, *OTHER)
    nanorx(second, example_path, *OTHER, "--out", tmp_path / "new")
    after = contents(out)
    assert after == contents(tmp_path / "new") | {"notes.txt": b"mine"}
    assert all(name in said for name, data in before.items() if after.get(name) != data)


@pytest.mark.parametrize(
    "arguments",
    [
        ["firmware", "--symbols", 20],
        ["cosim", "--symbols", 20, "--waves"],
        ["tune"],
    ],
    ids=lambda arguments: arguments[0],
)
@pytest.mark.seconds
def test_other_commands_clear_a_stale_image(write, need, out, arguments):
    need("iverilog")
    write("lut", "--format", "hex")
    (out / "table.json").unlink()
    assert "removed table.hex" in write(*arguments, *SMALL)
    assert not (out / "table.hex").exists()


def test_no_command_has_another_way_to_write(root):
    for path in (root / "cli" / "commands").glob("*.py"):
        text = path.read_text()
        if "out:" in text:
            assert "from ..outputs import" in text and "receiver.outputs" not in text, path.name


def test_commands_share_a_folder_for_one_table(write, out):
    assert not write("lut", "--format", "hex,mem") + write("rtl") + write("lut", "--format", "c")
    assert {"table.hex", "nanorx_table.h", "nanorx_top.v"} <= set(contents(out))


def test_an_edited_stale_file_is_never_deleted(write, out):
    write("lut", "--format", "hex")
    (out / "table.hex").write_text("mine")
    (out / "table.hex.old").write_text("mine too")
    write("lut")
    before = contents(out)
    assert "table.hex, from `nanorx lut`, is for another table" in write("lut", *OTHER, status=2)
    assert contents(out) == before
    assert "renamed table.hex to table.hex.old2" in write("lut", *OTHER, "--force")
    after = contents(out)
    assert "table.hex" not in after
    assert (after["table.hex.old"], after["table.hex.old2"]) == (b"mine too", b"mine")


def test_stale_files_in_subfolders_go_and_other_folders_stay(nanorx, example_path, write_files, other, out):
    write_files({"a/b/words": "1", "c/words": "1"}, "rtl")
    (out / "c" / "notes").write_text("mine")
    nanorx("lut", example_path, "--format", "json", "--out", out / "own")
    write_files({"words": "2"}, "lut", other)
    assert set(contents(out)) == {"words", "c/notes", "own/table.json"} and not (out / "a").exists()


def test_a_table_that_a_design_reads_stays(write, example_path, out):
    write("lut")
    (out / "mine.toml").write_text(example_path.read_text().replace("# table =", "table ="))
    before = contents(out)
    for arguments in (["lut"], ["rtl"], ["rtl", "--force"]):
        assert "mine.toml reads it" in write(*arguments, *OTHER, status=2)
    assert contents(out) == before
    write("lut", *OTHER, "--force")
    assert contents(out)["table.json.old"] == before["table.json"]


def test_a_table_edited_by_hand_is_the_folders_table(write, example_path, out):
    write("lut", "--format", "hex")
    (out / "mine.toml").write_text(example_path.read_text().replace("# table =", "table ="))
    edited = (out / "table.json").read_text().replace("366", "367")
    (out / "table.json").write_text(edited)
    assert "removed table.hex" in write("rtl", design=out / "mine.toml")
    assert (out / "table.json").read_text() == edited


@pytest.mark.parametrize("old_manifest", [False, True])
def test_a_tuned_design_shares_its_folder_with_its_own_outputs_only(write, tuned, out, old_manifest):
    if old_manifest:
        forget_identities(out)
    before = contents(out)
    assert not write("lut", design=tuned) + write("rtl", design=tuned)
    assert "--force" in write("rtl", status=2)
    assert "design.toml reads it" in write(
        "rtl", "--set", "receiver.table=", *SMALL, "--force", design=tuned, status=2
    )
    assert before.items() <= contents(out).items()
    write("lut", "--force")
    assert all(contents(out)[f"{name}.old"] == data for name, data in before.items())


def test_a_search_is_refused_before_it_starts(write_files, example, out):
    write_files({"table.hex": "1"}, "lut")
    (out / "table.hex").write_text("mine")
    with pytest.raises(InputError, match="has been edited"):
        OutputFolder(out, "tune", False, example).require_writable(["table.json"], table=None)


def test_a_search_may_go_on_in_its_own_folder(write_files, example, tuned, out):
    design = load_design(tuned)
    files = design_files(design, example.table, "tune")
    folder = OutputFolder(out, "tune", False, design)
    folder.require_writable(files, table=None)
    folder.write(files, example.table)
    assert set(contents(out)) == set(files) and load_design(tuned).table == example.table


def test_a_folder_under_test_is_an_input(write_files, other, out, capsys):
    write_files({"top.v": "1", "bench/words": "1"}, "rtl")
    write_files({"failure.vcd": "2"}, "prove", other, inputs=[out])
    assert set(contents(out)) == {"top.v", "bench/words", "failure.vcd"}
    assert "kept bench/words, top.v" in capsys.readouterr().err


def test_a_sweep_of_an_edited_table_is_another_sweep(write_files, example, other, out, tmp_path):
    stored = example.with_values({"receiver.table": str(tmp_path / "table.json")})
    for design, plot in ((example, "reads.png"), (other, "levels.png")):
        (tmp_path / "table.json").write_text(table_json(design.table))
        write_files({plot: "1"}, "sweep", stored)
    assert set(contents(out)) == {"levels.png"}


def test_a_sweep_clears_only_the_sweep_of_another_design(write_files, other, out):
    write_files({"table.hex": "1"}, "lut")
    write_files({"sweep.csv": "1", "reads.png": "1"}, "sweep")
    write_files({"sweep.csv": "2"}, "sweep", other)
    assert set(contents(out)) == {"table.hex", "sweep.csv"}
    write_files({"table.bin": "2"}, "lut", other)
    assert set(contents(out)) == {"table.bin", "sweep.csv"}


def test_a_file_that_a_killed_run_did_not_replace_is_stale(write_files, other, out):
    write_files({"a": "1", "b": "1"}, "lut")
    write_files({"a": "2", "b": "2"}, "lut", other)
    (out / "b").write_text("1")
    write_files({"a": "2"}, "lut", other)
    assert set(contents(out)) == {"a"}


def test_a_failed_write_removes_nothing(write_files, other, out):
    write_files({"a": "1", "b": "1"}, "lut")
    with pytest.raises(InputError):
        write_files({"a/c": "2"}, "lut", other)
    assert set(contents(out)) == {"a", "b"}


def test_a_damaged_manifest_removes_nothing_outside(write_files, other, out):
    write_files({"a": "1"}, "lut")
    outside = Path(shutil.copy(out / "a", out.parent))
    entry = json.loads((out / MANIFEST).read_text())["a"]
    (out / MANIFEST).write_text(json.dumps({"../a": entry, str(outside): entry, "a": [3], "\0": entry}))
    write_files({"b": "2"}, "lut", other)
    assert outside.exists() and (out / "a").exists()
