"""The bias that a slowly fading transient leaves beyond the cut.

The cut allows for a transient that fades exponentially. One that fades as a power of time is still
about as large as the standard error long after the tests have stopped seeing it. So a power law is
fitted to the part that can be seen, and its mean over the kept data is taken as a further error.
"""

import math

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.terms import Term
from mrip.algorithms.windows.table import WindowTable

from .checks import PROOF, correlation_time
from .series import window_means

# A slower transient than the first is a drift, and one as fast as the last leaves nothing.
EXPONENTS = np.geomspace(0.4, 8, 40)
# The fit has three parameters, and is tested on what is left over.
FEWEST_STRETCHES = 5
FIT_ALPHA = 0.01


def residual_bias(table: WindowTable, kept: WindowTable, term: Term) -> float:
    """The size of the bias in a term's average over `kept`, which is the end of the `table`.

    Ages within the correlation time are left out: there the output relaxes in the usual way.
    """
    from scipy.special import chdtri

    starts = [max(table.window_from(correlation_time(kept)), 1)]
    while 2 * table.edges[starts[-1]] * 1.25 <= table.length:
        starts.append(max(table.window_from(2 * table.edges[starts[-1]]), starts[-1] + 1))
    starts = [start for start in starts if start < len(table.means)]
    if len(starts) < FEWEST_STRETCHES:
        return 0.0
    edges = np.append(table.edges[starts], table.length) / table.length
    series = table.linear(window_means(table, term))
    averages = table.stretch_means(series - series[-1, 0], starts)
    spreads = averages.std(axis=1, ddof=1)
    # A short stretch that happens to hold no rare event looks noiseless, which it is not.
    errors = np.maximum(spreads, spreads[-1] * np.sqrt(np.diff(edges)[-1] / np.diff(edges) / 2))
    errors /= math.sqrt(table.replications)
    if not errors[-1] > 0:
        return 0.0

    # An early part that follows no power law says nothing of the tail, and is dropped.
    for first in range(len(starts) - FEWEST_STRETCHES + 1):
        misfits, sizes, scores = _fit(edges[first:], averages[first:].mean(axis=1), errors[first:])
        if misfits.min() < chdtri(len(starts) - first - 3, FIT_ALPHA):
            if abs(scores[misfits.argmin()]) < PROOF:
                break
            biases = sizes * _powers(np.array([kept.edges[0] / table.length, 1.0]))[:, 0]
            likelihoods = np.exp((misfits.min() - misfits) / 2)
            return math.sqrt(np.average(biases**2, weights=likelihoods))
    return 0.0


def _powers(edges: Floats) -> Floats:
    """For each exponent b, the mean of t ** -b between each two edges."""
    rise = 1 - EXPONENTS[:, None]
    return np.asarray(np.diff(edges**rise) / rise / np.diff(edges))


def _fit(edges: Floats, means: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """For each exponent b, the fit of a + c t ** -b: its chi-square, c, and c's z-score."""
    weights = (errors[-1] / errors) ** 2
    shapes = _powers(edges)
    shapes = (shapes - np.average(shapes, axis=1, weights=weights)[:, None]) * np.sqrt(weights)
    deviations = (means - np.average(means, weights=weights)) / errors
    norms = np.linalg.norm(shapes, axis=1)
    scores = shapes @ deviations / norms
    misfits = ((deviations - shapes * (scores / norms)[:, None]) ** 2).sum(axis=1)
    return misfits, scores / norms * errors[-1], scores
