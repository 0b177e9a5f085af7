"""The mean in each part of a period. A part is estimated as a run that ends is."""

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.estimator.units import Units
from mrip.algorithms.results import Bin
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications

# A weight or a difference that is this small a share of the usual one comes from rounding.
ROUNDING = 1e-9
# A part of the period has a mean only if so many units had a record in it.
FEWEST_UNITS = 8


def profile(
    output: Units, sums: Floats, weights: Floats, period: float, periods: float
) -> tuple[Bin, ...] | None:
    """The profile of an output, or None if its mean has no warrant.

    `sums` and `weights` have a row for each part, and a column for each independent unit: a
    replication, or a batch of one. The data are worth so many independent `periods` in all.
    """
    whole = measure(Mean(), output)
    if whole.withheld:
        return None
    recorded = weights > ROUNDING * weights.mean()
    rounding = ROUNDING * (abs(output.mean) + output.scale)
    parts = {
        index: _part(
            sums[index, used], weights[index, used], rounding, output, periods * used.mean()
        )
        for index, used in enumerate(recorded)
        if used.sum() >= FEWEST_UNITS
    }
    # The rest of the period shows how large an event is, unless all of it is fixed, as a rota is.
    fixed = all(part.unsized or part.exact for part in parts.values())
    bins = []
    for index in range(len(sums)):
        part = parts.get(index)
        if part and part.unsized:
            part = part.with_event_size(0.0) if fixed else part.sized_like(whole)
        ends = vars(part.estimate).values() if part and not part.withheld else (None, None, None)
        bins.append(Bin(period * index / len(sums), period * (index + 1) / len(sums), *ends))
    return tuple(bins)


def _part(
    sums: Floats, weights: Floats, rounding: float, output: Units, periods: float
) -> Measurement:
    means = sums / weights
    usual = float(f"{np.median(means):.12g}")
    means[np.abs(means - usual) <= rounding] = usual
    units = Replications(Totals.of(means, weights), len(means), output.confidence, periods)
    return measure(Mean(), units)
