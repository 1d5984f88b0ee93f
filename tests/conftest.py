"""Fixtures for every test folder."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from nanorx.cli.app import build_app
from nanorx.receiver import Architecture, Table, load_design

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference rates, which is not part of the repository."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def need():
    """`need("iverilog")` skips a test where a program is missing, but fails it in CI."""

    def require(*programs):
        for program in programs:
            if not shutil.which(program):
                (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")

    return require


@pytest.fixture(scope="session")
def example_path():
    return ROOT / "examples" / "design.toml"


@pytest.fixture(scope="session")
def example(example_path):
    return load_design(example_path)


@pytest.fixture(scope="session")
def nanorx():
    """Run a command in this process and require its exit status. With --json, the result has `.json`."""
    app = build_app()

    def run(*arguments, status=0, input=None):
        result = CliRunner().invoke(
            app, [str(each) for each in arguments], input=input, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        if "--json" in arguments and status != 2:
            result.json = json.loads(result.stdout)
        return result

    return run


@pytest.fixture(scope="session")
def random_table():
    """A seeded table for the given `Architecture` keys. Thresholds are sums that uniform counts reach."""

    def make(seed=0, free_memory=False, **keys):
        rng = np.random.default_rng(seed)
        sizes = Architecture(**keys)
        weights = rng.integers(sizes.weight.lowest, sizes.weight.highest + 1, (sizes.states, sizes.window))
        middle = weights.sum(axis=1) * sizes.count.highest // 2
        thresholds = np.clip(middle, sizes.accumulator.lowest // 2, sizes.accumulator.highest // 2)
        next_state = rng.integers(0, sizes.states, (sizes.states, 2)) if free_memory else None
        return Table(sizes, weights, thresholds, next_state)

    return make
