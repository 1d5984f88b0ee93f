"""Design files and tables as people type and save them."""

import json
import warnings

import pytest

from nanorx.golden import InputWarning
from nanorx.receiver import InputError, load_design, load_table
from nanorx.receiver.design.file import parse_assignments
from nanorx.receiver.design.table_file import table_json


@pytest.fixture
def typed(example_path, tmp_path):
    def load(old, new, encoding="utf-8", changes=None):
        text = example_path.read_text()
        assert old in text
        (tmp_path / "d.toml").write_bytes(text.replace(old, new, 1).encode(encoding, "replace"))
        return load_design(tmp_path / "d.toml", changes)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"csk"', '"CSK"'),
        ('"csk"', '"Csk\xa0"'),
        ('"diffusion_1d"', '"Diffusion_1D"'),
        ("reads = 4", "reads = 4.0"),
        ("reads = 4", "Reads = 4e0"),
        ("[receiver]", "[Receiver]"),
        ("format = 1", "FORMAT = 1.0"),
    ],
)
def test_another_spelling_is_the_same_design(typed, example, old, new):
    assert json.dumps(typed(old, new).values) == json.dumps(example.values)


def test_assignments_take_the_same_spellings(typed):
    assignments = ["Receiver.READS=2.0", "link.modulation=MCSK", "receiver.signed_weights=True"]
    assignments += ["core.multiplier=Serial", "capture.column=[2.0, 'Signal']", "name=CSK"]
    settings = typed("reads = 4", "Reads = 4", changes=parse_assignments(assignments)).settings
    assert (repr(settings.receiver.reads), settings.receiver.signed_weights) == ("2", True)
    assert (settings.link.modulation, settings.core.multiplier) == ("mcsk", "serial")
    assert (settings.capture.column, settings.name) == ([2, "Signal"], "CSK")


@pytest.mark.seconds
def test_a_sweep_takes_the_same_spellings(nanorx, example_path, tmp_path):
    options = ("--decoder", "fixed", "--workers", 1, "--out", tmp_path, "--json")
    grid = ("--vary", "link.modulation=csk,CSK", "--vary", "Receiver.Reads=1,1.0")
    points = nanorx("sweep", example_path, *grid, *options).json["points"]
    assert len(points) == 4 and len({point["ber"] for point in points}) == 1


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("10 µm – 25 °C", "cp1252"), ("датчик", "cp1251"), ("受信機の表　", "cp932")],
)
def test_a_comment_in_a_code_page(typed, example, comment, encoding):
    with warnings.catch_warnings(action="error"):
        assert typed("[link]", f"[link] # {comment}", encoding).values == example.values


def test_a_name_in_a_code_page_is_read_with_a_warning(typed):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert typed("format = 1", 'format = 1\nname = "Kanal Süd"', "cp1252").name == "Kanal Süd"


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("reads\xa0= 4", r"line \d+.*no-break space"),
        ("\xa0reads = 4", "no-break space"),
        ("reads = 4\xa0", "no-break space"),
        ("reads = \u200b4", "zero width space"),
        ("scaling = “q_format”", "quotation mark"),
        ("fraction_bits = \N{MINUS SIGN}1", "plain -"),
        ("reads = = 4 # a\xa0comment", "correct it"),
        ("```", "backticks"),
        ("reads = 4.5", "integer"),
        ("reads = 4,0", "decimal point"),
        ("reads = 4.", "digit on each side"),
        ("scaling = q_format", "in quotes"),
        ("signed_weights = True", "lower case"),
        ('table = "C:\\my\\table.json"', "with /"),
        ("reads = 4\nReads = 2", "reads stands twice"),
    ],
)
def test_what_cannot_be_read_names_its_cause(typed, new, message):
    with pytest.raises(InputError, match=message):
        typed("reads = 4", new)


@pytest.mark.parametrize("assignment", ["link.levels=[0,\xa060]", "link.\xa0slot_s=1"])
def test_a_no_break_space_in_an_assignment(example_path, assignment):
    with pytest.raises(InputError, match="no-break space"):
        load_design(example_path, parse_assignments([assignment]))


def test_a_table_saved_by_a_tool_that_has_only_floats(example, tmp_path):
    values = json.loads(table_json(example.table), parse_int=float) | {"modulation": "CSK"}
    (tmp_path / "t.json").write_text(json.dumps(values))
    assert load_table(tmp_path / "t.json") == example.table
    values["thresholds"][0] = 2.0**53
    (tmp_path / "t.json").write_text(json.dumps(values))
    with pytest.raises(InputError, match="integer"):
        load_table(tmp_path / "t.json")
    (tmp_path / "t.json").write_text(table_json(example.table).replace(" ", "\xa0"), encoding="cp1252")
    with pytest.raises(InputError, match=r"line 2.*no-break space"):
        load_table(tmp_path / "t.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [("// mine\n{}", "no comments"), ("```json\n{}\n```", "backticks"), ('{"format": 1,\n}', "comma")],
)
def test_a_table_edited_by_hand_names_its_fault(tmp_path, text, message):
    (tmp_path / "t.json").write_text(text)
    with pytest.raises(InputError, match=f"t.json: .*{message}"):
        load_table(tmp_path / "t.json")
