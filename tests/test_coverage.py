"""A quick part of benchmarks/coverage.py, with the bare KS rule as the negative control."""

import pytest
from scipy import stats

from benchmarks.coverage import seed_of
from benchmarks.problems import STATIONARY
from benchmarks.procedures import with_bare_rule, with_mrip

# Each has enough trials to catch the bare rule, which covers about half and none.
TRIALS = {"M/M/1 0.9, 15%": 24, "Slow decay, 1%": 6}


def holds(procedure, label):
    (problem,) = (each for each in STATIONARY if each.label == label)
    trials = (procedure(problem, seed_of(problem, trial)) for trial in range(TRIALS[label]))
    # With true 95% intervals, fewer than this many cover once in a thousand runs.
    fewest = stats.binom.ppf(0.001, TRIALS[label], 0.95)
    return sum(trial.covers(problem.truth) for trial in trials) >= fewest


@pytest.mark.parametrize("label", TRIALS)
def test_the_intervals_hold(label):
    assert holds(with_mrip, label)


@pytest.mark.parametrize("label", TRIALS)
def test_without_the_safeguards_they_do_not(label):
    assert not holds(with_bare_rule, label)
