"""mrip as a user gets it: built, and installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.support import EXAMPLES, ROOT, near

LAYERS = ["algorithms", "workers", "orchestrator"]
FOR_TESTS = ["benchmarks", "deploy", "docs", "examples", "tests"]


def call(*command, **keywords):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the working tree."""
    copy = tmp_path_factory.mktemp("source")
    for name in (*LAYERS, *FOR_TESTS, "mrip"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=ignored)
    for name in ("pyproject.toml", "README.md", "MANIFEST.in"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call(*git, *words)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built by way of the sdist, so that both are tried."""
    built = tmp_path_factory.mktemp("built")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", built, source)
    return next(built.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_tree(wheel):
    tree = {
        f"mrip/{file.relative_to(ROOT)}"
        for layer in LAYERS
        for file in (ROOT / layer).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    held = {name for name in zipfile.ZipFile(wheel).namelist() if "dist-info" not in name}
    assert held == tree | {"mrip/__init__.py", "mrip/__main__.py", "mrip/py.typed"}


def test_the_source_distribution_runs_its_tests(wheel):
    shutil.unpack_archive(next(wheel.parent.glob("*.tar.gz")), filter="data")
    [tree] = Path().glob("mrip-*")
    for file in (each for name in FOR_TESTS for each in (ROOT / name).rglob("*")):
        assert "__pycache__" in file.parts or (tree / file.relative_to(ROOT)).exists()
    where = call(sys.executable, "-c", "import mrip.workers as w; print(w.__file__)", cwd=tree)
    assert Path(where.strip()).is_relative_to(tree.resolve())
    call(sys.executable, "-m", "pytest", "tests/algorithms/test_intervals.py", cwd=tree)


@pytest.mark.parametrize(("route", "engine"), [("wheel", "ray"), ("git", "inline")])
def test_an_installed_mrip_runs_the_clinic(route, engine, wheel, source):
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    # The dependencies are borrowed, so that no network is needed. The checkout's mrip is not.
    packages = next(Path("env/lib").glob("*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    package = wheel if route == "wheel" else f"git+file://{source}"
    # Git for Windows checks a link out as a plain file.
    git = {"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "core.symlinks", "GIT_CONFIG_VALUE_0": "no"}
    call("env/bin/python", "-m", "pip", "install", *offline, package, env=os.environ | git)
    for file in EXAMPLES.glob("clinic*.py"):
        shutil.copy(file, ".")

    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    where = call("env/bin/python", "-c", "import mrip.workers as w; print(w.__file__)", env=clean)
    assert Path(where.strip()).is_relative_to(packages.resolve())
    words = ["run", "clinic.py:clinic", "--seed", "1", "--json", "-p", "16", "--min-length", "0"]
    words += ["--engine", engine]
    result = json.loads(call("env/bin/mrip", *words, env=clean))
    assert result["status"] == "converged"
    assert near(result["outputs"]["wait"]["estimates"]["mean"], 80 / 9)
    assert near(result["outputs"]["queue"]["estimates"]["mean"], 8 / 9)


def test_help_imports_none_of_the_heavy_libraries():
    timed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mrip", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in timed.stderr.splitlines()}
    assert "typer" in imported
    heavy = {
        "numpy",
        "ray",
        "matplotlib",
        "msgspec",
        "chardet",
        "pathspec",
        "cloudpickle",
    }
    assert not imported & heavy
