"""The manual's pictures say what the code does, and each has a source."""

import importlib
import re

import pytest


@pytest.fixture(scope="module")
def pictures(root):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        importlib.import_module("pictures.results")
        return importlib.import_module("pictures")


def words(svg):
    """Shapes may move a little between releases of matplotlib. Words and numbers may not."""
    return re.findall(r">([^<]+)</text>", svg)


@pytest.mark.parametrize("name", ["pulse", "receiver", "zones"])
def test_a_picture_is_up_to_date(pictures, name):
    drawn = pictures.draw(name)
    stored = (pictures.IMAGES / f"{name}.svg").read_text(encoding="utf-8")
    assert len(words(drawn)) > 20 and words(drawn) == words(stored), "run `make pictures`"
    assert drawn == pictures.draw(name)


@pytest.mark.seconds
def test_the_timing_diagram_is_up_to_date(pictures, need):
    need("iverilog")
    stored = (pictures.IMAGES / "core_timing.svg").read_text(encoding="utf-8")
    # The bare numbers follow the bench's random gaps between pulses.
    drawn, shown = (
        [text for text in words(svg) if not text.isdigit()] for svg in (pictures.draw("core_timing"), stored)
    )
    assert drawn == shown, "run `make pictures`"
    assert "The bit comes 2 cycles after the last read." in drawn


def test_every_image_has_a_command_that_draws_it(pictures):
    drawn = {f"{name}.svg" for name in pictures.PICTURES} | {f"{name}.png" for name in pictures.results.PLOTS}
    assert {path.name for path in pictures.IMAGES.iterdir()} == drawn


def test_the_drawn_blocks_have_their_names_in_the_verilog_and_the_model(pictures, root):
    for block in pictures.receiver.BLOCKS:
        assert (root / f"hdl_model/verilog/nanorx_{block}.v").exists()
        assert (root / ("receiver/table" if block == "table" else f"receiver/blocks/{block}.py")).exists()
