"""A run is of the model as its caller has it, on either engine, and leaves the caller as it was."""

import importlib
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import mrip
from mrip.orchestrator.running import resuming
from mrip.orchestrator.running.observer import RunObserver
from mrip.workers.models import imports
from mrip.workers.models.imports import own_imports
from mrip.workers.models.model import Function
from mrip.workers.runtime import transfer
from tests.support import cli_json, near, write

SMALL = {"seed": 1, "replications": 8, "length": 1000}
SHOP = """
    import dataclasses, enum, functools, os, threading
    import rates
    from rates import COPIED

    class Shift(enum.Enum):
        DAY = 1

    class Base:
        inherited = 0

    class g(Base):
        load = 0
        @property
        def derived(self):
            return THROUGH_A_PROPERTY

    class Ward:
        pass

    @dataclasses.dataclass
    class Plan:
        beds: int = 0

    THROUGH_A_PROPERTY, PLAN, LOCK = 0, Plan(), threading.Lock()
    GUARDED = {"lock": LOCK, "extra": 0}
    WARDS = [Ward(), Ward()]
    EXTRA = {WARDS[1]: 0}

    def helper(default=0):
        return default

    @functools.cache
    def cached():
        return rates.IN_A_CACHE

    def shop(rng, ward=None, shift=Shift.DAY):
        import late
        parts = [g.load, g.inherited, g().derived, PLAN.beds, helper(), cached(), late.LATE, COPIED]
        parts += [GUARDED["extra"], EXTRA[WARDS[1]], ward is WARDS[0], shift is not Shift.DAY]
        mean = sum(parts) + getattr(rates, "DYNAMIC") + float(os.environ.get("SHOP_EXTRA", 0))
        while True:
            yield rng.normal(mean, 1, 500)
"""


@pytest.fixture(autouse=True)
def _the_callers_imports(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    with own_imports():
        yield


@pytest.fixture
def shop():
    write("rates.py", "COPIED = DYNAMIC = IN_A_CACHE = 0")
    write("late.py", "LATE = 0")
    write("shop.py", SHOP)
    importlib.import_module("late")
    return importlib.import_module("shop")


def mean(model, params=None, engine="inline", **options):
    result = mrip.run(model, params, engine=engine, workers=1, **SMALL | options)
    return result.outputs["value"].estimates["mean"]


def test_every_kind_of_setting_reaches_the_workers(shop, running_ray, monkeypatch):
    # Each adds its own power of 2, so that the sum shows which is lost.
    shop.g.load, shop.Base.inherited, shop.THROUGH_A_PROPERTY, shop.PLAN.beds = 1, 2, 4, 8
    shop.helper.__defaults__, shop.rates.IN_A_CACHE, shop.rates.DYNAMIC = (16,), 32, 64
    sys.modules["late"].LATE, shop.EXTRA[shop.WARDS[1]] = 128, 256
    monkeypatch.setenv("SHOP_EXTRA", "512")
    on_ray = mean(shop.shop, engine="ray")
    assert near(on_ray, 1023)
    assert on_ray == mean(shop.shop)


def test_a_setting_reaches_a_model_that_is_named_and_imports_it(shop, running_ray):
    del sys.modules["shop"]
    shop.rates.COPIED = 5
    assert near(mean("shop.py:shop", engine="ray"), 5)


def test_a_replaced_function_and_an_object_of_the_module_stay_what_they_are(shop, running_ray):
    assert near(mean(shop.shop, {"ward": shop.WARDS[0]}, engine="ray"), 1)
    shop.helper = lambda: 7
    assert near(mean(shop.shop, engine="ray"), 7)


def test_a_function_is_run_as_it_is_in_memory_though_its_file_was_edited(shop, running_ray):
    write("shop.py", SHOP.replace("return default", "return 50").replace("load = 0", "load = 9"))
    assert near(mean(shop.shop, engine="ray"), 0)


ROUNDABOUT = """
    import ctypes, dataclasses, enum, functools, logging, numpy, rates
    from os import environ

    @dataclasses.dataclass
    class Ward:
        patients: list = dataclasses.field(default_factory=list)

    def around(rng, mean):
        while True:
            yield rng.normal(mean, 1, 500)

    class Clinic:
        def __init__(self, mean): self.mean = mean
        def run(self, rng): return around(rng, self.mean)
        @functools.cached_property
        def later(self): return COPIED

    COPIED = rates.COPIED
    partial, clinic = functools.partial(around, mean=COPIED), Clinic(COPIED)
    around.mean = COPIED
    def attribute(rng): return around(rng, around.mean)
    def by_text(rng): return around(rng, globals()["COPIED"])
    def factory(rng): return around(rng, COPIED + len(Ward().patients))
    def variable(rng): return around(rng, len(environ.get("SHOP_EXTRA", "")))
    LIBRARY, HANDLER = ctypes.CDLL(numpy.random.mtrand.__file__), logging.StreamHandler()
    class Kind(enum.Enum):
        ONLY = object()
    def handles(rng): return LIBRARY and HANDLER and Kind.ONLY and around(rng, Clinic(0).later)
    FULL = object()
    def unless(mark):
        def decorate(function):
            @functools.wraps(function)
            def wrapper(state): return 0 if state is not mark else function(state)
            return wrapper
        return decorate
    @unless(FULL)
    def when_full(state): return COPIED
    def enclosed(rng): return around(rng, when_full(FULL))
    def lazy(rng):
        import unseen
        return around(rng, unseen.MEAN)
"""


@pytest.mark.parametrize(
    "name",
    ["partial", "clinic.run", "attribute", "by_text", "factory", "handles", "enclosed", "lazy"],
)
def test_a_setting_reaches_the_workers_by_a_roundabout_way(name, shop, running_ray, monkeypatch):
    # A file that is yet to be imported could read any of the caller's modules, other tests too.
    for module, loaded in list(imports.own_modules().items()):
        if not imports.own_file(loaded).is_relative_to(Path.cwd()):
            monkeypatch.delitem(sys.modules, module)
    write("roundabout.py", ROUNDABOUT)
    write("unseen.py", "from rates import COPIED as MEAN")
    shop.rates.COPIED = 5
    assert near(mean(f"roundabout.py:{name}", engine="ray"), 5)


def cohort_of(function):
    return SimpleNamespace(model=Function(function))


def test_the_environment_is_not_sent_as_a_setting(shop, monkeypatch):
    write("roundabout.py", ROUNDABOUT)
    monkeypatch.setenv("PASSWORD", "swordfish")
    with own_imports():
        cohort = cohort_of(importlib.import_module("roundabout").variable)
        sent, values = transfer.pickled(cohort, "", {})
    assert ("roundabout", "environ") in sent.survey.settings
    assert b"swordfish" not in values


def test_a_cache_or_a_clock_in_an_imported_file_does_not_make_it_unclear():
    source = """
        import time
        STARTED, CACHE = time.time_ns(), {}
        def f(rng):
            while True:
                yield rng.normal(CACHE.setdefault("mean", 3), 1, 500)
    """
    write("cached.py", source)
    importlib.import_module("cached")
    assert mean("cached.py:f") == mean("cached.py:f")


def test_an_edited_module_of_the_callers_package_is_not_stale():
    model = "def f(rng):\n    while True: yield rng.normal({}, 1, 500)"
    write("study/__init__.py", "")
    write("study/model.py", model.format(1))
    importlib.import_module("study")
    assert near(mean("study.model:f"), 1)
    write("study/model.py", model.format(20))
    with pytest.raises(mrip.UsageError, match=r"importlib\.reload\(study\.model\)"):
        mean("study.model:f")


def test_a_setting_that_cannot_be_sent_is_refused(shop, running_ray):
    shop.GUARDED["extra"] = 3
    assert near(mean(shop.shop), 3)
    with pytest.raises(mrip.UsageError, match=r"shop\.GUARDED .* parameter"):
        mean(shop.shop, engine="ray")


def test_a_file_that_the_caller_has_imported_is_used_unless_the_two_differ(shop):
    shop.g.load = 3
    with pytest.raises(mrip.UsageError, match=r"shop\.g\.load .* pass the function itself"):
        mean("shop.py:shop")
    shop.g.load = 0
    assert near(mean("shop.py:shop", {"shift": shop.Shift.DAY}), 0)
    write("shop.py", SHOP.replace("load = 0", "load = 9"))
    assert near(mean("shop.py:shop"), 9)
    assert sys.modules["shop"] is shop


def test_an_edit_to_a_module_that_the_caller_has_imported_must_be_reloaded(shop):
    del sys.modules["shop"]
    mean("shop.py:shop")
    write("rates.py", "COPIED = DYNAMIC = IN_A_CACHE = 10")
    with pytest.raises(mrip.UsageError, match=r"importlib\.reload\(rates\)"):
        mean("shop.py:shop")
    importlib.reload(shop.rates)
    assert near(mean("shop.py:shop"), 30)


def test_a_run_whose_settings_are_lost_is_not_resumed_as_another_model():
    source = """
        MEAN = 0
        class Noise:
            def __init__(self, rng): self.rng = rng
            def __iter__(self): return self
            def __next__(self): return self.rng.normal(MEAN, 1, 100)
    """
    write("noise.py", source)
    noise = importlib.import_module("noise")
    noise.MEAN = 5
    mrip.run(noise.Noise, seed=1, engine="inline", out="run")
    del sys.modules["noise"]
    with pytest.raises(mrip.ModelError, match="changed its settings"):
        resuming.resume(Path("run"), {"precision": 0.0001}, RunObserver())


@pytest.mark.parametrize("engine", ["inline", "ray"])
def test_modules_of_one_name_and_edited_ones_are_not_stale(engine, running_ray, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    write("config.py", "MEAN = 55")
    own = importlib.import_module("config")
    model = "from config import MEAN\ndef f(rng):\n    while True: yield rng.normal(MEAN, 1, 500)"
    for folder, value in [("a", 10), ("my-packages", 99), ("my-packages", 20)]:
        write(f"{folder}/model.py", model)
        os.utime(write(f"{folder}/config.py", f"MEAN = {value}"), (1e9, 1e9))
        assert near(mean(f"{folder}/model.py:f", engine=engine), value)
    assert (sys.modules["config"], "model" in sys.modules) == (own, False)


def from_the_global_generator(rng):
    while True:
        yield random.gauss(10, 1)


def test_calls_from_threads_give_the_serial_answers():
    def answer(seed):
        return mean(from_the_global_generator, seed=seed, length=4000 * seed, replications=32)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(answer, (1, 2, 3))) == [answer(seed) for seed in (1, 2, 3)]


WARDS = """
    BEDS = dict(zip(["ash", "birch", "cedar", "elm", "fir", "oak", "pine", "yew"], range(1, 9)))
    def unordered(rng):
        while True:
            yield sum(rng.exponential(BEDS[name], 100) for name in set(BEDS))
"""


def python(script):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONHASHSEED"}
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


def test_a_set_of_strings_has_one_order_on_the_command_line_and_on_ray(running_ray, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    write("wards.py", WARDS)
    words = ["wards.py:unordered", "--seed", 1, "-p", 8, "--length", 1000, "--engine"]
    first, second = (cli_json("run", *words, engine) for engine in ("inline", "ray"))
    assert first == second == mrip.run("wards.py:unordered", **SMALL).to_dict()


def test_rays_of_its_own_leave_the_callers_generators_alone_also_from_threads():
    script = """
import pickle, random, numpy, mrip
from concurrent.futures import ThreadPoolExecutor
def state(): return pickle.dumps((random.getstate(), numpy.random.get_state()))
before = state()
with ThreadPoolExecutor(2) as pool:
    results = pool.map(lambda _: mrip.run("mm1", {"load": 0.5}, seed=1, workers=1), "ab")
inline = mrip.run("mm1", {"load": 0.5}, seed=1, engine="inline")
print(list(results) == [inline] * 2, state() == before)"""
    assert python(script) == "True True\n"
