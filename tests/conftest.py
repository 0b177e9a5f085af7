"""Settings that keep every Ray in the suite on this machine, and shared fixtures."""

import gc
import inspect
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.offline import keep_ray_local

HOME = Path(tempfile.mkdtemp(prefix="mrip-home-"))
keep_ray_local(HOME)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")


def pytest_collection_finish():
    """Spare the tests two costs of the thousands of modules that are now imported."""
    gc.freeze()
    # salabim inspects the stack, which searches them all for each frame that has no file.
    for frame in inspect.stack(0):
        inspect.modulesbyfile.setdefault(frame.filename, "")


def pytest_unconfigure():
    shutil.rmtree(HOME, ignore_errors=True)


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _without_the_fragile_model():
    """A model that an earlier test left imported would be the caller's, and get no snapshots."""
    for name in [name for name in sys.modules if "fragile" in name]:
        del sys.modules[name]


@pytest.fixture(scope="module")
def running_ray():
    """A Ray that the caller has started, for a whole module, which `mrip.run` then uses."""
    import ray

    ray.init(
        address="local",
        num_cpus=2,
        object_store_memory=2**28,
        include_dashboard=False,
        log_to_driver=False,
    )
    yield
    ray.shutdown()
