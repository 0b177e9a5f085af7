"""Data for the algorithms' tests, and a comparison that allows for Monte Carlo error."""

import math
from itertools import pairwise

import numpy as np

from mrip.algorithms.windows.accumulator import AccumulatorPlan, PathAccumulator
from mrip.algorithms.windows.ensemble import Ensemble
from mrip.algorithms.windows.grid import Grid
from mrip.algorithms.windows.path import segment_of
from mrip.algorithms.windows.stats import stack
from mrip.workers.models.catalog import BUILTINS

# A right answer falls outside this many standard errors in fewer than 1 of 1,000 comparisons.
ERRORS = 4


def standard_error(values):
    return np.std(values, ddof=1) / math.sqrt(len(values))


def agrees(values, truth, error_of_truth=0.0):
    """Whether the mean of independent values could be `truth`."""
    error = math.hypot(standard_error(values), error_of_truth)
    return abs(np.mean(values) - truth) <= ERRORS * error


def blocks(name, replications, rng):
    """A built-in model's blocks, with a row for each replication."""
    paths = [BUILTINS[name].model(rng) for _ in range(replications)]
    while True:
        yield np.array([next(path) for path in paths])


def observations(name, replications, length, rng):
    source, taken = blocks(name, replications, rng), []
    while sum(block.shape[1] for block in taken) < length:
        taken.append(next(source))
    return np.hstack(taken)[:, :length]


def slices(length, shares):
    """Consecutive slices, some perhaps empty, that are cut at these shares of `length`."""
    bounds = [0, *sorted(int(share * length) for share in shares), length]
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def plan_for(*, held=False, levels=(), observers=None, limit=None, warmup=None):
    return AccumulatorPlan(Grid(1.0, held, warmup, 32, 1), levels, observers or {}, True, limit)


def cuts_of(accumulator, plan, values, durations=None, shares=()):
    """Every cut of one whole path, fed in blocks."""
    cuts = []
    for part in slices(len(values), shares):
        held = None if durations is None else durations[part]
        accumulator.add(segment_of(values[part], held, start=accumulator.end))
        cuts += accumulator.cut(plan)
    return cuts + accumulator.cut(plan, ended=True)


def table_of(values, durations=None, *, levels=(), limit=None, ranges=None):
    """The table that a run would hold for these paths."""
    plan = plan_for(held=durations is not None, levels=levels, limit=limit)
    plan = plan._replace(ranges=ranges or plan.ranges)
    ensemble = Ensemble(plan.grid, len(values), levels)
    for number, path in enumerate(values):
        held = None if durations is None else durations[number]
        for cut in cuts_of(PathAccumulator(number), plan, path, held):
            ensemble.add(stack(cut.window, cut.stop, {number: cut.stats}))
    ensemble.settle()
    return ensemble.table(ensemble.window_rows(limit or math.inf))
