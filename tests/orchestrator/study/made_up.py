"""Measurements with any value and error, for the rules that decide on them."""

import numpy as np

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.intervals import around
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications

UNITS = Replications(Totals.of(np.tile([-1.0, 1.0], 32)), 64, 0.95)


def measured(value, half_width, size=1e6, **fields):
    """A measurement from 64 replications, whose errors are unrelated to any other's."""
    terms = np.random.default_rng(abs(hash(value))).normal(size=(1, 64))
    terms = (terms - terms.mean()) / terms.std(ddof=1) * half_width / 16
    return Measurement(around(value, half_width), 0.95, size, terms, UNITS.edges, **fields)


def assessed(value, half_width, size=1e6, **fields):
    return Assessment(UNITS, {"mean": measured(value, half_width, size, **fields)}, 0.0)
