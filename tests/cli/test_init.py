"""`nanorx init` and its examples."""

import pytest

from nanorx.cli.examples import EXAMPLES

TOOLS = {
    "four_levels": ["iverilog"],
    "own_decoder": ["iverilog", "make"],
    "own_bench": ["iverilog", "make"],
    "own_c_decoder": ["cc"],
    "avr": ["avr-gcc", "simavr", "make"],
    "tour": ["iverilog", "jupyter"],
    "word_lengths": ["iverilog"],
    "all": ["iverilog"],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_init_writes_the_design_and_keeps_a_users_file(nanorx, example_path, tmp_path):
    assert nanorx("init").stdout == "Wrote design.toml. Next: nanorx check design.toml\n"
    nanorx("init", "other.toml")
    assert files_in(tmp_path) == {"design.toml", "other.toml"}
    assert (tmp_path / "design.toml").read_text(encoding="utf-8") == example_path.read_text(encoding="utf-8")

    (tmp_path / "design.toml").write_text("mine", encoding="utf-8")
    assert "--force" in nanorx("init", tmp_path, status=2).stderr
    assert (tmp_path / "design.toml").read_text(encoding="utf-8") == "mine"


def test_all_is_every_file_of_the_repositorys_examples(nanorx, root, run, tmp_path):
    if not (root / ".git").exists():
        pytest.skip("this is no git checkout")
    nanorx("init", "--example", "all")
    assert files_in(tmp_path) == set(run(root, "git", "ls-files", "examples").split())


@pytest.mark.parametrize(
    ("given", "folder", "step"),
    [([], "look_ahead", "  cd look_ahead\n"), (["my work"], "my work", "  cd 'my work'\n"), (["."], ".", "")],
)
def test_an_example_goes_into_a_folder(nanorx, root, tmp_path, given, folder, step):
    said = nanorx("init", "--example", "look-ahead", *given).stdout
    assert said == f"Wrote to {folder}: look_ahead.toml. Next:\n{step}  nanorx ber look_ahead.toml\n"
    written = tmp_path / folder / "look_ahead.toml"
    assert written.read_bytes() == (root / "examples" / "look_ahead.toml").read_bytes()
    assert len(files_in(tmp_path)) == 1


def test_one_edited_file_stops_them_all(nanorx, tmp_path):
    nanorx("init", "--example", "map")
    nanorx("init", "--example", "map")  # equal files are no loss
    (tmp_path / "map" / "design.toml").unlink()
    (tmp_path / "map" / "taps.csv").write_text("mine", encoding="utf-8")

    said = nanorx("init", "--example", "map", status=2).stderr
    assert "taps.csv" in said and "--force" in said
    assert files_in(tmp_path / "map") == {"outer_inner.json", "taps.csv"}
    assert (tmp_path / "map" / "taps.csv").read_text(encoding="utf-8") == "mine"

    nanorx("init", "--example", "map", "--force")
    assert (tmp_path / "map" / "taps.csv").read_text(encoding="utf-8").startswith("read_0")


@pytest.mark.parametrize("obstacle", ["work", "work/own_decoder", "work/own_decoder/bench.py/mine"])
def test_force_replaces_no_folder_and_no_file_in_a_folders_place(nanorx, tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / obstacle).write_text("mine", encoding="utf-8")
    assert "a folder" in nanorx("init", "--example", "own_decoder", "work", "--force", status=2).stderr
    assert files_in(tmp_path) == {obstacle}


def test_the_help_and_an_unknown_name_list_the_examples(nanorx, tmp_path):
    for said in (nanorx("init", "--help").stdout, nanorx("init", "--example", "nope", status=2).stderr):
        for name, example in EXAMPLES.items():
            assert any(name in line and example.summary[:30] in line for line in said.splitlines()), name
    assert not files_in(tmp_path)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow_cases(*set(EXAMPLES) - {"counts"})
def test_the_printed_commands_work(nanorx, run, need, tmp_path, monkeypatch, name):
    need("nanorx", *TOOLS.get(name, []))
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # cocotb acts on it
    said = nanorx("init", "--example", name).stdout
    commands = "\n".join(line for line in said.splitlines() if line.startswith("  "))
    is_meant_to_fail = name == "word_lengths"
    output = run(tmp_path, "bash", "-ec", commands, status=1 if is_meant_to_fail else 0)
    assert output and "FAIL=1" not in output
