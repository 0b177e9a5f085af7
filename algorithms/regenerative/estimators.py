"""The regenerative method: a steady-state mean from independent cycles.

P. W. Glynn and D. L. Iglehart. "Conditions for the applicability of the regenerative method". The
year (probably 1993) is unconfirmed. docs/exact.md describes its use.

    Paper        Code                          Meaning
    Y            integrals                     the output's integral over a cycle
    τ            lengths                       a cycle's length
    T(0)         delay                         the time before the first cycle
    Z = Y - ατ   Pool.residuals                a cycle's deviation from the mean α
    n            Pool.count                    the number of cycles
    α_n, v_n     cycle_average, cycle_variance the estimators from n whole cycles
    α(t), v(t)   time_average, time_variance   the estimators from a run of length t

Under the paper's Condition A only Z needs a finite variance, so nothing here relies on the
variance of Y or of τ.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Floats, finite
from mrip.algorithms.intervals import around, critical_value
from mrip.algorithms.results import Estimate, Regeneration

from .cycles import Indices, cycles_of


class Sums(NamedTuple):
    """The cycles of one path. Values are measured from `origin`, which keeps their digits."""

    origin: float
    powers: Floats
    """At [i, j], the sum of Y / `unit` to the power i times τ to the power j."""
    unit: float
    """A power of two near the size of Y, so that no cube overflows. It is 0 while every Y is."""
    delay: tuple[float, float]
    last: tuple[float, float]
    """Y and τ of what came before the first cycle, and of the last cycle."""


class Summer:
    """The builder of one path's `Sums`, as its records arrive."""

    def __init__(self) -> None:
        self._origin: float | None = None
        self._powers = np.zeros((4, 4))
        self._delay = self._last = (0.0, 0.0)
        self._began: float | None = None
        self._integral = self._unit = 0.0

    def add(self, values: Floats, edges: Floats, starts: Indices) -> None:
        if self._began is None:
            first = starts[0] if len(starts) else len(values)
            area = float((values[:first] * np.diff(edges[: first + 1])).sum())
            self._delay = (self._delay[0] + area, float(edges[first]))
            if not len(starts):
                return
            values, edges, starts = values[first:], edges[first:], starts[1:] - first
            self._began = float(edges[0])
        if self._origin is None and len(values):
            self._origin = float(values[0])
        areas = (values - (self._origin or 0.0)) * (edges[1:] - edges[:-1])
        areas = np.concatenate(([self._integral], areas, [0.0]))
        totals = np.add.reduceat(areas, np.append(0, starts + 1))
        self._integral = float(totals[-1])
        if len(starts):
            lengths = np.diff(np.append(self._began, edges[starts]))
            self._unit = self._unit or _unit_of(totals[:-1])
            self._powers = self._powers + _powers(totals[:-1] / (self._unit or 1.0), lengths)
            self._began = float(edges[starts[-1]])
            self._last = (totals[-2], lengths[-1])

    def snapshot(self) -> Sums:
        origin = self._origin or 0.0
        area, delay = self._delay
        return Sums(origin, self._powers, self._unit, (area - origin * delay, delay), self._last)


def _unit_of(integrals: Floats) -> float:
    largest = float(np.abs(integrals).max())
    return math.ldexp(1.0, math.frexp(largest)[1]) if largest else 0.0


def _powers(integrals: Floats, lengths: Floats) -> Floats:
    with np.errstate(all="ignore"):
        tables = (np.vander(x, 4, increasing=True) for x in (integrals, lengths))
        return np.asarray(np.einsum("ki,kj->ij", *tables))


class Pool:
    """The cycles of several paths together."""

    def __init__(self, paths: Sequence[Sums]) -> None:
        self.paths = paths
        self.origins = np.array([path.origin for path in paths])
        units = np.array([path.unit for path in paths])
        self._unit = float(units.max()) or 1.0
        rescaled = np.vander(units / self._unit, 4, increasing=True)[:, :, None]
        self._powers = np.array([path.powers for path in paths]) * rescaled
        self.count = int(self._powers[:, 0, 0].sum())
        self.length = float(self._powers[:, 0, 1].sum())
        first = float(self.origins[self._powers[:, 0, 0].argmax()])
        self.ratio = first + float(self.residuals(first, 1).sum()) / (self.length or 1.0)

    def residuals(self, alpha: float, power: int) -> Floats:
        """For each path, the sum over its cycles of (Y - alpha τ) to this power."""
        return self._in_units(alpha, power) * np.float64(self._unit) ** power

    def _in_units(self, alpha: float, power: int) -> Floats:
        shift = (self.origins - alpha) / self._unit
        terms = (
            math.comb(power, j) * shift**j * self._powers[:, power - j, j] for j in range(power + 1)
        )
        return np.asarray(sum(terms))

    @property
    def squares(self) -> float:
        """The sum of Z², or 0 where it is only the rounding of much larger terms."""
        total = float(self.residuals(self.ratio, 2).sum())
        rounding = 1e-14 * self._powers[:, 2, 0].sum() * self._unit * self._unit
        return 0.0 if total <= rounding else total

    @property
    def skewness(self) -> float:
        cubes = float(self._in_units(self.ratio, 3).sum())
        squares = self.squares / self._unit / self._unit
        return cubes / squares * math.sqrt(self.count / squares) if squares else 0.0

    @property
    def error(self) -> float:
        return math.sqrt(self.squares * self.count / (self.count - 1)) / self.length

    def estimate(self, confidence: float) -> Estimate:
        critical = critical_value(self.count, self.skewness, confidence)
        return around(self.ratio, self.error * critical)


def regeneration(pool: Pool, averages: Floats, length: float) -> Regeneration:
    """The paper's estimators, from each path's average to `length`, where a cycle may be open."""
    early, delays = np.array([path.delay for path in pool.paths]).T
    last, lasting = np.array([path.last for path in pool.paths]).T
    begun = delays < length
    spans = length - delays
    time = float(spans[begun].sum())
    above = (averages - pool.origins) * length - early + (pool.origins - pool.ratio) * spans
    alpha = pool.ratio + float(above[begun].sum()) / time
    late = delays + np.array([path.powers[0, 1] for path in pool.paths]) > length * (1 + 1e-12)
    squares = pool.residuals(alpha, 2) - late * (last + (pool.origins - alpha) * lasting) ** 2
    mean_cycle = pool.length / pool.count
    cycle_variance = pool.squares / pool.count / mean_cycle**2
    time_variance = max(float(squares.sum()), 0.0) / time
    return Regeneration(pool.count, mean_cycle, pool.ratio, cycle_variance, alpha, time_variance)


def regenerative_estimate(
    values: ArrayLike,
    durations: ArrayLike | None = None,
    *,
    state: Hashable = None,
    starts: Sequence[int] | None = None,
    confidence: float = 0.95,
) -> tuple[Estimate, Regeneration]:
    """Estimate the steady-state mean from one path that starts afresh from time to time.

    Those times divide the path into independent cycles, so no warm-up has to be found. What comes
    before the first cycle is dropped. Give exactly one of `state` and `starts`.

    Parameters
    ----------
    values : array_like
        The path. It needs two whole cycles at least, and many more for a sound interval.
    durations : array_like, optional
        How long each value lasted, if time is continuous. By default each counts as 1.
    state : float, optional
        A cycle starts at each observation of this value or, with `durations`, each entry to it.
    starts : sequence of int, optional
        The indices of the values at which cycles start.
    confidence : float, default 0.95
        The confidence level of the interval.

    Returns
    -------
    estimate : Estimate
        The mean over the whole cycles, with an interval that is widened for skewness.
    details : Regeneration
        The number of `cycles`, their mean length `mean_cycle`, and the estimators with their
        variances.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import regenerative_estimate
    >>> path = np.random.default_rng(1).integers(5, size=10_000)
    >>> mean, details = regenerative_estimate(path, state=0, confidence=0.9999)
    >>> mean.low < 2 < mean.high, round(details.mean_cycle)
    (True, 5)
    """
    segment, firsts = cycles_of(values, durations, state, starts)
    if len(firsts) < 3:
        raise ValueError(
            f"the path regenerates {len(firsts)} time(s), so it lacks two whole cycles"
        )
    summer = Summer()
    summer.add(segment.values, segment.edges(), firsts)
    pool = Pool([summer.snapshot()])
    average = np.average(segment.values, weights=segment.durations())
    return pool.estimate(confidence), regeneration(pool, np.array([average]), segment.stop)


def ratio_estimate(
    numerators: ArrayLike, denominators: ArrayLike, *, confidence: float = 0.95
) -> Estimate:
    """Estimate the ratio of two means from independent pairs.

    Only the numerator less the true ratio times the denominator needs a finite variance.

    Parameters
    ----------
    numerators : array_like
        The first number of each pair, such as a cycle's cost. There must be two or more.
    denominators : array_like
        The second of each, such as the cycle's length. Their signs may vary, but their sum must
        not be 0.
    confidence : float, default 0.95
        The confidence level of the interval.

    Returns
    -------
    Estimate
        The ratio of the two sums, with an interval that is widened for skewness.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import ratio_estimate
    >>> rng = np.random.default_rng(1)
    >>> hours = rng.exponential(size=1000)
    >>> ratio = ratio_estimate(rng.poisson(3 * hours), hours, confidence=0.9999)
    >>> ratio.low < 3 < ratio.high
    True
    """
    tops = finite(numerators, "the numerators", dimensions=1)
    bottoms = finite(denominators, "the denominators", dimensions=1)
    if len(tops) != len(bottoms) or len(tops) < 2 or not bottoms.sum():
        raise ValueError("a ratio needs two or more pairs, whose denominators do not sum to 0")
    ratio = float(tops.sum() / bottoms.sum())
    sign = np.sign(bottoms.sum())
    residuals = sign * (tops - ratio * bottoms)
    unit = _unit_of(residuals)
    powers = _powers(residuals / (unit or 1.0), sign * bottoms)
    return Pool([Sums(ratio, powers, unit, (0.0, 0.0), (0.0, 0.0))]).estimate(confidence)
