"""Each public name says what its parameters are, and has an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re

import pytest

import nanorx


def public_objects():
    found = {}
    for name in ("plots", "golden", "receiver", "hdl_model", "sim"):
        top = importlib.import_module(f"nanorx.{name}")
        below = pkgutil.walk_packages(getattr(top, "__path__", []), f"{top.__name__}.")
        names = [each.name for each in below if each.ispkg]
        for package in (nanorx, top, *map(importlib.import_module, names)):
            for value in (getattr(package, each, None) for each in getattr(package, "__all__", ())):
                is_error = inspect.isclass(value) and issubclass(value, Exception)
                if (inspect.isclass(value) or inspect.isfunction(value)) and not is_error:
                    found[f"{value.__module__}.{value.__name__}"] = value
    return found


PUBLIC = public_objects()


def test_the_public_names_are_found():
    assert {"nanorx.sim.check.check", "nanorx.receiver.table.Table"} < set(PUBLIC) and len(PUBLIC) > 60


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_explained(name):
    text = PUBLIC[name].__doc__ or ""
    prose = text.partition(">>>")[0]
    parameters = [each for each in inspect.signature(PUBLIC[name]).parameters if not each.startswith("_")]
    missing = [each for each in parameters if not re.search(rf"\b{each}\b", prose)]
    assert not missing and ">>>" in text, f"it lacks {missing or 'an example'}"


@pytest.mark.parametrize("module", sorted({"nanorx", *(value.__module__ for value in PUBLIC.values())}))
def test_the_examples_run(module, root, monkeypatch):
    monkeypatch.chdir(root)
    assert doctest.testmod(importlib.import_module(module)).failed == 0
