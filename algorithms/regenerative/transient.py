"""How long the transient lasts, by the regenerative bootstrap.

Glynn and Zhang (2010), on the regenerative bootstrap. Proceedings of the 2010 Winter Simulation
Conference. The exact title is unconfirmed. docs/exact.md describes its use.

    Paper     Code                  Meaning
    s         ages, at              the time since the start
    E Y(s)    Point.mean            the curve: the output's expected value at s
    α         Transient.mean        its limit
    ε         epsilon               the distance from α that counts as settled
    β(ε)      Transient.duration    the last time at which the curve is farther than that
    F         ending                the distribution of a cycle's length
    b         excess                the mean output by age within a cycle, here measured from α
    m         resamples             the number of bootstrap paths
    Y*(s)     Point.resampled       their value at s, averaged

The curve solves the renewal equation a = b + F * a, with b and F estimated from the cycles. It is
solved numerically, which is what resampling without end would give, and also by resampling. Unlike
the paper's, this bootstrap draws binned cycle lengths.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Floats, Seed
from mrip.algorithms.intervals import critical_value, skewness_along
from mrip.algorithms.results import Point, Transient

from .ages import FINENESS, Profile, Profiler, age_edges, gather, integrals
from .cycles import cycles_of

# The jackknife leaves out one group of replications at a time.
GROUPS = 32
# The equation is solved on lattices of this many points, each this many times finer than the last.
LATTICE = 1024
REFINEMENT = 8
# How far the curve is solved, in multiples of the longest cycle. Only a periodic curve is still
# moving after half of that.
HORIZON = 32
POINTS = 48
MOST_DRAWS = 50_000_000


class Renewal:
    """The empirical renewal equation of some paths, solved. Ages are in units of `unit`."""

    def __init__(self, profiles: list[Profile], unit: float, held: bool, confidence: float) -> None:
        groups = min(GROUPS, len(profiles))
        self._origin, grouped = gather(profiles, groups)
        self._unit = unit
        self._held = held
        self._sums = grouped.sum(axis=0)
        self._confidence = confidence
        # Row 0 has all the data. The last rows each leave out a group's delay, and nothing else.
        left = self._sums - grouped
        delays = np.stack((left[:, 0], np.broadcast_to(self._sums[1], left[:, 1].shape)), axis=1)
        self._delayed = bool(self._sums[0, 1].any())
        rows = np.concatenate(([self._sums], left, delays[: groups * self._delayed]))
        self._lasted, area = integrals(rows)
        self._alphas = area[:, 1, -1] / self._lasted[:, 1, -1]
        self._excess = area - self._alphas[:, None, None] * self._lasted
        self._edges = age_edges()[: area.shape[-1]]
        self._groups = slice(1, groups + 1)
        self._ages, self._gaps, self._unresolved = self._solve()
        self._band = self._half_width(self._gaps[self._groups])

    def limited_by_delay(self, duration: float) -> bool:
        """Whether the noise from there on is mostly the delays', which no longer run reduces."""
        if not self._delayed:
            return False
        later = self._ages * self._unit >= duration
        delay_band = self._half_width(self._gaps[self._groups.stop :])
        return bool(delay_band[later].max(initial=0) > 0.8 * self._band[later].max(initial=0))

    def last_above(self, epsilon: float, margin: int = 0) -> float:
        """The time from which the gap, plus `margin` times its half-width, stays within ε."""
        gap = np.abs(self._gaps[0]) + margin * self._band
        if self._unresolved > epsilon:
            return math.inf
        above = np.flatnonzero(gap > epsilon)
        if not len(above):
            return 0.0
        last = above[-1]
        if self._ages[last] > self._ages[-1] / 2:
            return math.inf
        age = float(np.interp(-epsilon, -gap[last : last + 2], self._ages[last : last + 2]))
        return age * self._unit if self._held else math.ceil(age)

    def noise(self, since: float) -> float:
        return float(self._band[max(self._ages.searchsorted(since / self._unit) - 1, 0) :].max())

    def describe(
        self, epsilon: float, at: Sequence[float], resamples: int, seed: Seed
    ) -> Transient:
        best, low, high = (self.last_above(epsilon, margin) for margin in (0, -1, 1))
        noise = self.noise(best)
        ages = np.array(at, dtype=float) / self._unit if at else self._grid(low)
        means = np.array([np.interp(ages, self._ages, gap) for gap in self._gaps])
        means += self._alphas[:, None]
        half = self._half_width(means[self._groups])
        means = means[0] + self._origin
        resampled = self._resample(ages, resamples, np.random.default_rng(seed))
        columns = (at or ages * self._unit, means, means - half, means + half)
        curve = tuple(map(Point, *np.array(columns).tolist(), resampled))
        alpha = float(self._origin + self._alphas[0])
        if noise < epsilon and high < math.inf:
            return Transient(alpha, epsilon, best, low, high, noise, curve)
        return Transient(alpha, epsilon, None, None, None, noise, curve)

    def _half_width(self, left_out: Floats) -> Floats:
        count = len(left_out)
        critical = critical_value(count, skewness_along(left_out, 0), self._confidence)
        return np.asarray(critical * math.sqrt(count - 1) * left_out.std(axis=0))

    def _grid(self, duration: float) -> Floats:
        """Logarithmic, since the gap closes about exponentially."""
        cycle = self._lasted[0, 1, -1]
        last = min(max(3 * duration / self._unit, 4 * cycle), self._ages[-1])
        ages = np.append(0.0, np.geomspace(last / 300, last, POINTS - 1))
        return ages if self._held else np.unique(np.round(ages))

    def _solve(self) -> tuple[Floats, Floats, float]:
        """The gap E Y(s) - α, for each row, at ages whose spacing grows with them.

        The last item is the largest oscillation that a coarser lattice smoothed away.
        """
        horizon = HORIZON * self._edges[-1]
        unresolved = 0.0
        coarsest = max(2.0 ** math.ceil(math.log2(horizon / LATTICE)), 0.0 if self._held else 1.0)
        step = min(1.0, coarsest)
        ages, gaps = self._on_lattice(step)
        if self._held:  # the first centre is half a step from the start
            ages = np.append(0.0, ages)
            gaps = np.hstack((1.5 * gaps[:, :1] - gaps[:, 1:2] / 2, gaps))
        while LATTICE * step < horizon:
            step = min(step * REFINEMENT, coarsest)
            later, coarse = self._on_lattice(step)
            ending = gaps[:, -LATTICE // 8 :]
            smoothed = np.abs(np.interp(ages[-LATTICE // 8 :], later, coarse[0]))
            lost = np.abs(ending[0]) - smoothed - self._half_width(ending[self._groups])
            unresolved = max(unresolved, float(lost.max()))
            new = later > ages[-1]
            ages, gaps = np.append(ages, later[new]), np.hstack((gaps, coarse[:, new]))
        return ages, gaps, unresolved

    def _on_lattice(self, step: float) -> tuple[Floats, Floats]:
        """Each cycle's length is shared between the two nearest points, which keeps its mean."""
        places = np.interp(np.arange(LATTICE + 1) * step, self._edges, np.arange(len(self._edges)))
        below = np.minimum(places.astype(np.intp), len(self._edges) - 2)

        def averaged(running: Floats) -> Floats:
            at = running[..., below] + (places - below) * np.diff(running)[..., below]
            return np.asarray(np.diff(at) / step)

        ending = -np.diff(averaged(self._lasted), prepend=1.0)
        # Damping makes what wraps around in the transform negligible.
        damping = 1e-6 ** (np.arange(LATTICE) / LATTICE)
        first, rest = np.fft.rfft(ending * damping, 2 * LATTICE).swapaxes(0, 1)
        early, excess = np.fft.rfft(averaged(self._excess) * damping, 2 * LATTICE).swapaxes(0, 1)
        gaps = np.fft.irfft(early + first * excess / (1 - rest))[:, :LATTICE] / damping
        return (np.arange(LATTICE) + 0.5) * step - (0.0 if self._held else 0.5), gaps

    def _resample(self, ages: Floats, count: int, rng: np.random.Generator) -> list[float | None]:
        """Draw cycles until they pass each age, and average all the cycles that lasted as long."""
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num(np.diff(self._excess[0]) / np.diff(self._lasted[0]))
        lengths = self._sums[:, 1] / np.maximum(self._sums[:, 0], 1)
        chances = np.cumsum(self._sums[:, 0], axis=1)

        def draw(kind: int, size: int) -> Floats:
            picks = chances[kind].searchsorted(rng.random(size) * chances[kind, -1], side="right")
            return np.asarray(lengths[kind, picks])

        began = np.zeros(count)
        ends = draw(0, count)
        kinds = np.zeros(count, np.intp)
        means: list[float | None] = [None] * len(ages)
        for index in np.argsort(ages).tolist():
            age = ages[index] if self._held else math.floor(ages[index])
            if count * age / self._lasted[0, 1, -1] > MOST_DRAWS:
                break
            while len(over := np.flatnonzero(ends <= age)):
                began[over] = ends[over]
                kinds[over] = 1
                ends[over] += draw(1, len(over))
            bins = self._edges.searchsorted(age - began, side="right") - 1
            means[index] = float(self._origin + self._alphas[0] + gaps[kinds, bins].mean())
        return means


def transient_duration(
    values: ArrayLike,
    durations: ArrayLike | None = None,
    *,
    epsilon: float,
    state: Hashable = None,
    starts: Sequence[int] | None = None,
    at: Sequence[float] | None = None,
    resamples: int = 10_000,
    confidence: float = 0.95,
    seed: Seed = 0,
) -> Transient:
    """Estimate how long the transient after a regeneration lasts, from the cycles of one path.

    A regeneration is a time at which the path starts afresh. What comes before the first one is
    dropped. Give exactly one of `state` and `starts`.

    Parameters
    ----------
    values : array_like
        The path. It needs 32 whole cycles at least.
    durations : array_like, optional
        How long each value lasted, if time is continuous. By default each counts as 1.
    epsilon : float
        The transient is over once the expected value stays within this distance of its limit.
    state : float, optional
        A cycle starts at each observation of this value or, with `durations`, each entry to it.
    starts : sequence of int, optional
        The indices of the values at which cycles start.
    at : sequence of float, optional
        The times at which to give the expected value. By default, a logarithmic grid.
    resamples : int, default 10,000
        The number of paths that are made from resampled cycles, as a cross-check of the curve.
    confidence : float, default 0.95
        The confidence level of the intervals, which are approximate.
    seed : int, Generator or None, default 0
        Seeds the resampling.

    Returns
    -------
    Transient
        The limit `mean`, the expected values in `curve`, and the `duration`, with its interval from
        `duration_low` to `duration_high`. Those three are None if `epsilon` is too small for the
        data to resolve, or if the curve never settles.

    Examples
    --------
    This chain switches between 0 and 1 with chance 0.1. After n steps from 0 its expected value is
    0.5 * 0.8**n short of 0.5, which is within 0.12 from step 7 on.

    >>> import numpy as np
    >>> from mrip.algorithms import transient_duration
    >>> path = np.cumsum(np.random.default_rng(1).random(200_000) < 0.1) % 2
    >>> transient = transient_duration(path, epsilon=0.12, state=0)
    >>> round(transient.mean, 1), 6 <= transient.duration <= 8
    (0.5, True)
    """
    segment, firsts = cycles_of(values, durations, state, starts)
    if not epsilon > 0 or resamples < 1:
        raise ValueError("epsilon and resamples must be positive")
    if len(firsts) <= GROUPS:
        raise ValueError(f"the path regenerates {len(firsts)} time(s); over {GROUPS} are needed")
    times = () if at is None else tuple(at)
    edges = segment.edges()
    held = segment.ends is not None
    unit = FINENESS * float(np.median(segment.durations())) if held else 1.0
    profiles = []
    for group in np.array_split(np.arange(len(firsts) - 1), GROUPS):
        group = firsts[group[0] : group[-1] + 2]
        profiler = Profiler(unit)
        stretch = edges[group[0] : group[-1] + 1]
        profiler.add(segment.values[group[0] : group[-1]], stretch - stretch[0], group - group[0])
        profiles.append(profiler.snapshot())
    return Renewal(profiles, unit, held, confidence).describe(epsilon, times, resamples, seed)
