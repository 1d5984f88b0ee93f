"""What a user installs."""

import ast
import json
import os
import shutil
import sys
import sysconfig
import zipfile

import pytest

from nanorx.cli.examples import EXAMPLES

LAYERS = ["support", "golden", "receiver", "hdl_model", "sim", "cli", "api"]


def sources(root):
    return [
        path
        for layer in LAYERS
        for path in (root / layer).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    ]


def test_imports_run_one_way(root):
    for path in (path for path in sources(root) if path.suffix == ".py"):
        allowed = LAYERS[: LAYERS.index(path.relative_to(root).parts[0]) + 1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("nanorx."):
                assert node.module.split(".")[1] in allowed, path


@pytest.fixture(scope="module")
def wheel(root, run, tmp_path_factory):
    """Built by pip from a git URL, so that a file that git ignores would be missed here too."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in (*LAYERS, "examples", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        (shutil.copytree if (root / name).is_dir() else shutil.copy)(root / name, folder / name)
    for litter in ("recording/trace.csv", "recording/fitted/design.toml", "map/table.json"):
        (folder / "examples" / litter).parent.mkdir(exist_ok=True)
        (folder / "examples" / litter).touch()
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        run(folder, "git", *command)
    run(
        folder,
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        "dist",
        f"git+{folder.as_uri()}",
    )
    return next((folder / "dist").glob("*.whl"))


@pytest.mark.seconds
def test_the_wheel_holds_every_source(root, wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("nanorx/")}
    assert packed == {
        f"nanorx/{path.relative_to(root).as_posix().removeprefix('api/')}" for path in sources(root)
    } | {f"nanorx/examples/{path.as_posix()}" for path in EXAMPLES["all"].files()}


@pytest.mark.seconds
def test_the_main_job_from_a_read_only_install_beside_a_users_own_modules(wheel, run, need, tmp_path):
    need("iverilog")
    run(tmp_path, sys.executable, "-m", "venv", "--without-pip", "env")
    python, work = tmp_path / "env" / "bin" / "python", tmp_path / "my wörk"
    run(
        tmp_path,
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "-q",
        "--no-deps",
        "--no-compile",
        wheel,
    )
    site = next((tmp_path / "env" / "lib").glob("*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # its own .pth files are not followed
    for folder in [path for path in (site / "nanorx").rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()  # root ignores permissions, but cannot write into a file
    work.mkdir()
    for name in LAYERS:
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')\n")
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}

    run(work, python.with_name("nanorx"), "init", env=environment)
    output = run(work, python.with_name("nanorx"), "check", "design.toml", "--json", env=environment)
    result = json.loads(output.splitlines()[-1])
    assert result["passed"] and result["symbols"] == 2000 and list((tmp_path / "cache").rglob("*.nbi"))
