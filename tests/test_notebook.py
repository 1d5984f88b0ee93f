"""The notebook runs in a folder that has nothing else, and shows what its text says."""

import re

import nbformat
import pytest
from nbclient import NotebookClient


def test_it_is_stored_without_outputs(root):
    notebook = nbformat.read(root / "examples" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.seconds
def test_the_tour(nanorx, need, tmp_path, monkeypatch):
    need("iverilog")
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # cocotb acts on it
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    folder = tmp_path / "tour"
    nanorx("init", "--example", "tour", folder)
    notebook = nbformat.read(folder / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    tables = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert ">15 12 9 7<" in tables and "tour: PASS" in tables
    assert "sums (180, 264, 291, 305), threshold 272, bit 1" in printed
    assert "nanorx_top.v" in printed and re.search(r"C: \w+\.h \w+\.c", printed)
    assert 50 < int(re.search(r"(\d+) errors in 100,000 bits", printed)[1]) < 130  # 86 are expected

    rows = [list(map(float, row.split())) for row in re.findall(r"(?m)^ +\d .*", printed)]
    _, sizes, fixed, golden = zip(*rows, strict=True)
    assert sizes == (30, 60, 120, 240, 480) and fixed == pytest.approx(golden, rel=0.02)
    gains = [fixed[bits] / fixed[bits + 1] for bits in range(4)]
    assert gains == sorted(gains, reverse=True) and gains[-1] > 1
