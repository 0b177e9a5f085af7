"""The mean in each part of a period. A part is estimated as a run that ends is."""

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.results import Bin, Estimate
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications

# A weight or a difference that is this small a share of the usual one comes from rounding.
ROUNDING = 1e-9
# A part of the period has a mean only if so many units had a record in it.
FEWEST_UNITS = 8


def profile(sums: Floats, weights: Floats, period: float, confidence: float) -> tuple[Bin, ...]:
    """The profile, from the weighted sums and weights of each part (a row) in each unit.

    The units are independent: replications, or the batches of one.
    """
    parts = len(sums)
    recorded = weights > ROUNDING * weights.mean()
    rounding = ROUNDING * float(np.abs(sums).sum() / weights.sum())
    bins = []
    for part, used in enumerate(recorded):
        estimate = None
        if used.sum() >= FEWEST_UNITS:
            estimate = _part(sums[part, used], weights[part, used], rounding, confidence)
        ends = vars(estimate).values() if estimate else (None, None, None)
        bins.append(Bin(period * part / parts, period * (part + 1) / parts, *ends))
    return tuple(bins)


def _part(sums: Floats, weights: Floats, rounding: float, confidence: float) -> Estimate | None:
    means = sums / weights
    usual = float(f"{np.median(means):.12g}")
    means[np.abs(means - usual) <= rounding] = usual
    measurement = measure(Mean(), Replications(Totals.of(means, weights), len(means), confidence))
    if measurement.events == 0:
        return Estimate(usual, usual, usual)
    return None if measurement.withheld else measurement.estimate
