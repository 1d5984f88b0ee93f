"""The same bench under pytest, for three kinds of receiver."""

from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from nanorx.hdl_model import Core
from nanorx.receiver import load_design

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["design.toml", "tracking.toml", "packets.toml"])
def test_receiver(name, tmp_path, monkeypatch):
    design = HERE.parent / name
    for file, text in Core.from_design(load_design(design)).files().items():
        (tmp_path / file).write_text(text)
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.setenv("DESIGN", str(design))
    monkeypatch.setenv("COCOTB_REWRITE_ASSERTION_FILES", "bench.py")
    runner = get_runner("icarus")
    runner.build(sources=sorted(tmp_path.glob("*.v")), hdl_toplevel="nanorx_top", build_dir=tmp_path)
    results = runner.test(test_module="bench", hdl_toplevel="nanorx_top", build_dir=tmp_path)

    # cocotb also passes when no test ran.
    assert get_results(results) == (1, 0)
