"""What the results of many draws of the inputs say of the real system.

The interval is the percentile interval of R. Barton and L. Schruben (2001), "Resampling methods
for input modeling", Winter Simulation Conference. The shares follow E. Song and B. Nelson (2015),
"Quickly assessing contributions to input uncertainty", IIE Transactions 47.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mrip.algorithms.arrays import Floats, normal_scores
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.results import Estimate

# By default, so many draws lie at or beyond each end of the interval.
BEYOND = 4
# A draw at an end is known well enough if its error is this part of the way from the middle.
END_ERROR = 1 / 10
# It may belong at an end if it is within so many of its standard errors.
NEAR = 2
# The draws are noisy if their errors alone would give this part of their spread. That widens the
# interval by a seventh.
NOISY = 1 / 2
# An input has a share only if what it explains is this unlikely to be chance.
SIGNIFICANCE = 0.01


def default_draws(confidence: float) -> int:
    return math.ceil(round(2 * BEYOND / (1 - confidence), 6)) - 1


def rank_of_ends(draws: int, confidence: float) -> int:
    """The rank, from each side, of the draw at that end. It is 0 if there are too few."""
    return math.floor(round((draws + 1) * (1 - confidence) / 2, 6))


class Paired(NamedTuple):
    """The result of one draw. Its control variate is the model as given, on the same streams."""

    value: float
    error: float
    slope: float = 0.0
    """How far it moves with the control's error."""
    control: float = 0.0

    @classmethod
    def of(cls, draw: Measurement, control: Measurement | None) -> "Paired":
        terms = _deviations(draw)
        slope = 0.0
        if control and control.terms.shape[1] == draw.terms.shape[1]:
            controls = _deviations(control)
            slope = float(terms @ controls / (controls @ controls)) if controls.any() else 0.0
            terms = terms - slope * controls
        error = math.sqrt(terms @ terms)
        # An event that was seldom seen may differ in just the places where it was not.
        error = max(error, *draw.errors) if draw.rare else error
        return cls(draw.estimate.value, error, slope, control.estimate.value if control else 0.0)

    def adjusted(self, given: float) -> float:
        """Its value, less the error that the control shows, whose true value is near `given`."""
        return self.value - self.slope * (self.control - given)


class Spread:
    """The results of all the draws for one measure, beside its estimate in the model as `given`.

    A draw with no steady state has an infinite value, and one with no value at all has NaN. That
    may lie beyond either end.
    """

    def __init__(self, draws: Sequence[Paired], given: Estimate, confidence: float) -> None:
        self.values = np.array([draw.adjusted(given.value) for draw in draws])
        self._draws = draws
        self._given = given
        self._errors = np.array([draw.error for draw in draws])
        self._finite = np.isfinite(self.values)
        rank = rank_of_ends(len(draws), confidence)
        unknown = np.isnan(self.values)
        lowest = np.argsort(np.where(unknown, -np.inf, self.values), kind="stable")
        highest = np.argsort(np.where(unknown, np.inf, self.values), kind="stable")
        self._ends = int(lowest[rank - 1]), int(highest[-rank])
        bounded = self.values[self._finite]
        self._middle = float(np.median(bounded)) if bounded.size else given.value

    def interval(self) -> tuple[float | None, float | None]:
        """The ends, with the model's own error added. One is None where there is no bound."""
        low, high = self._ends
        return self._end(low, -1), self._end(high, 1)

    def chance(self, sign: int, bound: float) -> float:
        """The share of the draws that are at most the bound if `sign` is 1, or else at least."""
        return float(np.mean(sign * (self.values - bound) <= 0))

    def given_is_loose(self) -> bool:
        """Whether the model's own error adds more than a twentieth to the interval."""
        return any(3 * self._error_of_given(end) > self._reach(end) for end in self._bounded_ends)

    def is_noisy(self) -> bool:
        """Whether simulation noise is a large part of the spread."""
        if self._finite.sum() < 2:
            return False
        low, high = np.quantile(self.values[self._finite], special.ndtr([-1, 1]))
        noise = np.median(self._errors[self._finite])
        return bool(noise > max(NOISY * (high - low) / 2, 1e-9 * abs(self._middle)))

    def doubtful(self) -> dict[int, float]:
        """The draws that may belong at an end and are too rough, with their distances from it."""
        distances: dict[int, float] = {}
        for end in self._bounded_ends:
            allowed = END_ERROR * max(self._reach(end), self._given.half_width)
            for draw in np.flatnonzero(self._finite & (self._errors > allowed)).tolist():
                distance = abs(self.values[draw] - self.values[end]) / self._errors[draw]
                if distance < NEAR:
                    distances[draw] = min(distance, distances.get(draw, NEAR))
        return distances

    def shares(self, features: Mapping[str, Floats]) -> dict[str, float]:
        """The part of the spread that each input explains. All are 0 if none explains any.

        The draws' normal scores are regressed, so that those with no bound count too.
        """
        known = ~np.isnan(self.values)
        count = int(known.sum())
        freedom = count - 1 - sum(columns.shape[1] for columns in features.values())
        bounded = self.values[self._finite]
        still = self._finite.all() and np.ptp(bounded) <= 1e-9 * np.abs(bounded).max()
        if freedom < 1 or still:
            return dict.fromkeys(features, 0.0)
        scores = normal_scores(self.values[known])
        least = _residual(scores, list(features.values()), known)
        noise = max(least / freedom, 1e-12)
        explained = {}
        for name, columns in features.items():
            others = [other for key, other in features.items() if key != name]
            gain = max(_residual(scores, others, known) - least, 0.0)
            width = columns.shape[1]
            clear = special.fdtrc(width, freedom, gain / width / noise) < SIGNIFICANCE
            explained[name] = gain - width * noise if clear else 0.0
        total = sum(explained.values()) or 1.0
        return {name: gain / total for name, gain in explained.items()}

    @property
    def _bounded_ends(self) -> list[int]:
        return [end for end in self._ends if self._finite[end]]

    def _end(self, draw: int, sign: int) -> float | None:
        if not self._finite[draw]:
            return None
        value = float(self.values[draw])
        outward = max(sign * (value - self._middle), 0.0)
        return value + sign * (math.hypot(outward, self._error_of_given(draw)) - outward)

    def _reach(self, end: int) -> float:
        return abs(float(self.values[end]) - self._middle)

    def _error_of_given(self, draw: int) -> float:
        return abs(self._draws[draw].slope) * self._given.half_width


def _deviations(measurement: Measurement) -> Floats:
    """The terms of each quarter of each replication, less those that the replications share."""
    terms = measurement.by_unit(measurement.edges[0], measurement.edges[-1], 1)
    return np.ravel(terms - terms.mean(axis=1, keepdims=True))


def _residual(scores: Floats, features: Sequence[Floats], rows: NDArray[np.bool_]) -> float:
    """The sum of squares that a linear fit leaves."""
    columns = np.column_stack([np.zeros(len(rows)), *features])[rows]
    columns -= columns.mean(axis=0)
    columns /= np.where(columns.any(axis=0), np.abs(columns).max(axis=0), 1.0)
    centred = scores - scores.mean()
    residuals = centred - columns @ np.linalg.lstsq(columns, centred, rcond=1e-9)[0]
    return float(residuals @ residuals)
