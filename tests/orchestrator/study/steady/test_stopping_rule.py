import math

import pytest

from mrip.algorithms.estimator.assessment import Assessment
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.steady.stopping import Position, StoppingRule
from tests.orchestrator.study.made_up import assessed


def rule(**options):
    return StoppingRule.of(Options(**options), "value", held=False)


def ending(assessment, length=4096, default_limit=math.inf, forced=None, **options):
    chosen = rule(**options)
    least = chosen.least_progress(length, length, None)
    return chosen.ending(assessment, Position(length, length, length, least, default_limit), forced)


def test_either_precision_is_enough():
    assert ending(assessed(10, 0.6), precision=0.05) is None
    assert ending(assessed(10, 0.4), precision=0.05) is Ending.CONVERGED
    assert ending(assessed(10, 0.6), precision=0.05, abs_precision=0.7) is Ending.CONVERGED


def test_a_narrow_interval_from_too_little_data_does_not_end_a_run():
    assert ending(assessed(10, 0.1, size=799)) is None
    assert ending(assessed(10, 0.1, size=800)) is Ending.CONVERGED
    assert ending(assessed(10, 0.1), length=64) is None
    assert ending(assessed(10, 0.1), min_length=5000) is None


def test_a_withheld_estimate_never_converges():
    assert ending(assessed(10, 0.1, withheld=True)) is None


def test_a_fixed_length_is_run_to_its_end():
    fixed = rule(length=5000)
    at = Position(4096, 4096, 4096, 4, math.inf)
    assert fixed.ending(assessed(10, 0.1), at, None) is None
    assert fixed.ending(assessed(10, 0.1), at._replace(length=5000), None) is Ending.LENGTH


def test_a_limit_of_the_users_replaces_the_default_one():
    assert ending(Assessment(), default_limit=4096) is Ending.DEFAULT_LIMIT
    assert ending(Assessment(), default_limit=4096, max_length=5000) is None
    assert ending(Assessment(), max_length=4096) is Ending.MAX_LENGTH


def test_a_mean_near_zero_ends_only_a_relative_precision():
    assert ending(assessed(0.001, 0.003), precision=0.05) is Ending.NEAR_ZERO
    assert ending(assessed(0.001, 0.003), precision=0.05, abs_precision=0.001) is None


@pytest.mark.parametrize(
    ("new", "old", "strict"),
    [
        ({"precision": 0.01}, {"precision": 0.05}, True),
        ({"precision": 0.01}, {}, True),
        ({}, {"precision": 0.05}, False),
        ({"precision": 0.01, "abs_precision": 1}, {"precision": 0.05}, False),
        ({"min_length": 10}, {}, False),
    ],
)
def test_a_rule_is_as_strict_only_if_it_could_not_have_stopped_sooner(new, old, strict):
    assert rule(**new).is_as_strict_as(rule(**old)) is strict
