"""A quick part of benchmarks/coverage.py, with the bare KS rule as the negative control."""

import pytest
from scipy import stats

from benchmarks.coverage import seed_of
from benchmarks.problems import STATIONARY
from benchmarks.procedures import with_bare_rule, with_mrip

TRIALS = 24
LABELS = ["M/M/1 0.9, 15%", "Slow decay, 1%"]
# With true 95% intervals, fewer than this many cover once in a thousand runs.
FEWEST = stats.binom.ppf(0.001, TRIALS, 0.95)


def covered(procedure, label):
    (problem,) = (each for each in STATIONARY if each.label == label)
    trials = (procedure(problem, seed_of(problem, trial)) for trial in range(TRIALS))
    return sum(trial.covers(problem.truth) for trial in trials)


@pytest.mark.parametrize("label", LABELS)
def test_the_intervals_hold(label):
    assert covered(with_mrip, label) >= FEWEST


@pytest.mark.parametrize("label", LABELS)
def test_without_the_safeguards_they_do_not(label):
    assert covered(with_bare_rule, label) < FEWEST
