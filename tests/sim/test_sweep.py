import contextlib
import csv
import signal
import subprocess
import sys
import time

import pytest

from nanorx.receiver import InputError
from nanorx.sim.montecarlo import Stop
from nanorx.sim.rates import measure
from nanorx.sim.sweep import parse_variation, sweep

GRID = ["--vary", "link.levels.1=lin:40:62:12", "--decoder", "fixed", "--symbols", "1e7"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2,4", [1, 2, 4]),
        ("2..4", [2, 3, 4]),
        ("lin:0.5:2:4", [0.5, 1, 1.5, 2]),
        ("log:1:8:4", [1, 2, 4, 8]),
        ("csk,mcsk", ["csk", "mcsk"]),
        ("[0,40],[0,60]", [[0, 40], [0, 60]]),
    ],
)
def test_values(text, values):
    assert parse_variation(f"a.b={text}") == ("a.b", values)


@pytest.mark.parametrize("text", ["a.b", "a.b=", "a.b=log:0:1:3", "a.b=lin:0:1:1e9", "a.b=4..1", "a.b=1:9:2"])
def test_bad_values(text):
    with pytest.raises(InputError, match="--vary"):
        parse_variation(text)


def test_points_equal_single_runs_and_another_design_is_never_mixed_in(example, tmp_path):
    design = example.with_values(
        {"channel": {"model": "measured", "taps": str(tmp_path / "taps.csv")}, "receiver.reads": 1}
    )
    options = {"methods": ["analytic", "montecarlo"], "stop": Stop(symbols=50_000), "seed": 4}
    for taps in ("0.3\n0.2\n", "0.3\n0.1\n"):
        (tmp_path / "taps.csv").write_text(taps)
        states = sweep(design, {"receiver.memory_bits": [0, 99, 1]}, tmp_path, **options)
        assert not any("ber" in row for row in next(states))
        *_, rows = states
        assert ["error" in row for row in rows] == [False, False, True, True, False, False]
        for row in rows[:2]:
            alone = measure(
                design.with_values({"receiver.memory_bits": 0}),
                "fixed",
                row["method"],
                options["stop"],
                seed=4,
            )
            assert row == {"receiver.memory_bits": 0, **alone}
    assert list(sweep(design, {"receiver.memory_bits": [0, 99, 1]}, tmp_path, **options)) == [rows]


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:

        def begin(module, *arguments, cwd):
            process = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments)], cwd=cwd, stdout=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield begin


@pytest.mark.seconds
def test_a_killed_sweep_resumes_and_a_cluster_that_loses_a_worker_agrees(
    nanorx, example_path, start, tmp_path
):
    local, cluster, elsewhere = (tmp_path / name for name in ("local", "cluster", "elsewhere"))
    elsewhere.mkdir()

    def saved(folder):
        return list(folder.glob("points/*.json"))

    process = start("nanorx.cli", "sweep", example_path, *GRID, "--out", local, "--workers", 1, cwd=tmp_path)
    wait_until(lambda: len(saved(local)) >= 2)
    process.send_signal(signal.SIGKILL), process.wait()
    kept = len(saved(local))
    assert (
        kept < 12 and nanorx("sweep", example_path, *GRID, "--out", local, "--json").json["resumed"] == kept
    )
    assert len(list(csv.DictReader((local / "sweep.csv").read_text().splitlines()))) == 12

    loopback, file = (
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        tmp_path / "scheduler.json",
    )
    start("distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", file, cwd=elsewhere)
    workers = [
        start(
            "distributed.cli.dask_worker",
            *loopback,
            "--scheduler-file",
            file,
            "--no-nanny",
            "--nthreads",
            1,
            cwd=elsewhere,
        )
        for _ in range(2)
    ]
    from distributed import Client

    with Client(scheduler_file=file, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        process = start(
            "nanorx.cli",
            "sweep",
            example_path,
            *GRID,
            "--out",
            cluster,
            "--scheduler",
            client.scheduler.address,
            cwd=tmp_path,
        )
        wait_until(lambda: saved(cluster))
        assert all(client.processing().values())
        workers[0].kill()
        assert process.wait(300) == 0
    assert (cluster / "sweep.csv").read_bytes() == (local / "sweep.csv").read_bytes()
