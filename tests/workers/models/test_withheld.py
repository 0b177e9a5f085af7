"""Only the values that a model names go to a worker, and no changed one is lost in silence."""

import importlib
import sys
from pathlib import Path

import pytest

import mrip
from mrip.workers.messages import Cohort
from mrip.workers.models import withheld
from mrip.workers.models.imports import own_imports
from mrip.workers.models.model import Function
from mrip.workers.runtime import transfer
from tests.support import near, write

CONFIG = """
    TOKEN, LEVEL, RATE_1, RATE_2, MODE = None, 5.0, 1.0, 2.0, "slow"
    def connect(): return TOKEN
    def policy(): return MODE == "fast"
"""
MODEL = """
    import os
    import config
    def day(rng):
        leaked = "hsifdrows"[::-1] in vars(config).values() or bool(os.environ.get("TOKEN"))
        return rng.normal(config.LEVEL + 100 * leaked, 1)
    def computed(number): return getattr(config, f"RATE_{number}")
    def by_type(_): return sum(x for x in vars(config).values() if isinstance(x, float))
    def by_policy(_): return getattr(config, "POLICY".lower())()
"""


@pytest.fixture
def model(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delenv("TOKEN", raising=False)
    write("config.py", CONFIG)
    write("hospital.py", MODEL)
    with own_imports():
        model = importlib.import_module("hospital")
        model.config.TOKEN = "swordfish"
        model.config.LEVEL = 9.0
        model.config.RATE_1 = 3.0
        model.config.MODE = "fast"
        yield model
        withheld.release()


def pickled(function):
    with own_imports():
        return transfer.pickled(Cohort(Function(function), 1, 8), "", {})


def as_on_a_worker(function):
    sent, values = pickled(function)
    del sys.modules["hospital"], sys.modules["config"]
    return transfer.unpickled(sent, lambda: values, "", {}).model.function


def test_a_value_that_the_model_does_not_name_is_not_sent(model):
    sent, values = pickled(model.day)
    assert ("config", "LEVEL") in sent.survey.settings
    assert b"swordfish" not in sent.cohort + values


def test_on_ray_a_changed_setting_arrives_and_a_secret_does_not(model, running_ray):
    result = mrip.run(model.day, seed=1, workers=1)
    assert near(result.outputs["value"].estimates["mean"], 9)


@pytest.mark.parametrize("name", ["computed", "by_type", "by_policy"])
def test_a_changed_setting_that_is_read_by_a_computed_name_is_refused(model, name):
    function = as_on_a_worker(getattr(model, name))
    with pytest.raises(mrip.UsageError, match=r"config\.\w+ is not as its file.*parameter"):
        function(1)


def test_an_unchanged_setting_can_be_read_by_a_computed_name(model):
    assert as_on_a_worker(model.computed)(2) == 2.0
