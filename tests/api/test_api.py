"""`import nanorx`, and what a notebook shows."""

import importlib
import sys
from dataclasses import replace

import pytest

import nanorx
from nanorx._moved import MOVED
from nanorx.golden import InputWarning


def test_importing_loads_no_library(run, tmp_path):
    program = "import sys, nanorx; print(sorted({'numpy', 'pydantic', 'typer'} & set(sys.modules)))"
    assert run(tmp_path, sys.executable, "-c", program).strip() == "[]"


def test_every_name_is_there():
    assert all(getattr(nanorx, name) for name in dir(nanorx))
    assert nanorx.check is importlib.import_module("nanorx.sim.check").check
    assert nanorx.__version__ == importlib.import_module("importlib.metadata").version("nanorx")
    with pytest.raises(AttributeError, match="no attribute 'chekc'"):
        _ = nanorx.chekc


def test_the_main_job_and_its_display(example, need):
    need("iverilog")
    design = example.with_values({"name": "<b>mine</b>"})
    result = nanorx.check(design, stop=nanorx.Stop(symbols=200_000), cosim_symbols=20)
    assert result.passed and repr(result).startswith("<b>mine</b>: PASS\n")
    assert str(result.loss.rate("fixed")) in result._repr_html_()
    assert result.cosim.not_exercised[0] in repr(result)
    assert "FAIL: a reason" in replace(result, failures=["a reason"])._repr_html_()
    for shown in (result, design):
        assert "&lt;b&gt;mine" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    assert ">15 12 9 7<" in design.table._repr_html_()
    figure = nanorx.plots.timing_diagram(result.cosim.samples, design.table)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("reads", [1, 4])
def test_a_design_has_the_sizes_of_its_table(example, reads):
    design = example.with_values({"receiver.reads": reads})
    assert design.architecture == design.table.architecture


def test_a_given_table_outlasts_changes(example):
    table = example.with_values({"receiver.weight_bits": 2, "receiver.memory_bits": 1}).table
    design = example.with_table(table)
    assert design.values["receiver"]["weight_bits"] == 2
    assert design.with_values({"link.levels.1": 90}).table == table

    wider = design.with_values({"receiver.weight_bits": 6}).table
    assert wider.architecture.weight_bits == 6 and wider.weights.tolist() == table.weights.tolist()
    with pytest.raises(nanorx.InputError, match="raise weight_bits"):
        _ = design.with_values({"receiver.weight_bits": 1}).table

    assert design.with_values({"link.levels.1": 90, "receiver.table": None}).table != table
    with pytest.warns(InputWarning, match="does not fit these changes"):
        assert design.with_values({"receiver.reads": 2}).table.weights.shape == (2, 2)


@pytest.mark.parametrize("old", [*MOVED, "nanorx.receiver.sheets.open"])
def test_an_import_path_of_the_release_leads_to_the_same_module(old):
    module = importlib.import_module(old)
    assert module.__name__ != old and module is sys.modules[module.__name__]
