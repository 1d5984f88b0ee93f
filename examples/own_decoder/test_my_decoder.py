"""The same bench under pytest."""

from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from nanorx.receiver import load_design
from nanorx.receiver.formats import table_files

HERE = Path(__file__).parent


def test_my_decoder(tmp_path, monkeypatch):
    for name, text in table_files(load_design(HERE.parent / "design.toml").table, ["mem"]).items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.setenv("COCOTB_REWRITE_ASSERTION_FILES", "bench.py")
    runner = get_runner("icarus")
    runner.build(sources=[HERE / "my_decoder.v"], hdl_toplevel="my_decoder", build_dir=tmp_path, always=True)
    results = runner.test(test_module="bench", hdl_toplevel="my_decoder", build_dir=tmp_path)

    # cocotb also passes when no test ran.
    assert get_results(results) == (1, 0)
