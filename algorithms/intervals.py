"""Confidence intervals from independent values."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from .arrays import Floats
from .results import Estimate

# The samples whose intervals miss are those that lack the rare large values which skew their
# source, and so they also understate its skewness.
SKEW_MARGIN = 2.0
# The average of m independent values has 1 / √m of their skewness. Where high values come in long
# excursions it has more: 1.5 times that for a square-root diffusion, and 2.5 for a busy queue.
CARRIED_SKEWNESS = 2.0
_Skew = TypeVar("_Skew", float, Floats)


@lru_cache(maxsize=256)
def student(freedom: float, confidence: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    return float(stdtrit(freedom, (1 + confidence) / 2))


def critical_value(count: int, skewness: _Skew, confidence: float) -> _Skew:
    """Student's t, widened for skewness by the Edgeworth term of a symmetric interval."""
    z = student(math.inf, confidence)
    widening = (SKEW_MARGIN * skewness) ** 2 * max(z**4 + 2 * z**2 - 3, 0) / (18 * count)
    return student(count - 1, confidence) * (1 + widening)


def error_of_mean(values: Floats) -> float:
    """The standard error of the mean of independent values."""
    return float(values.std(ddof=1)) / math.sqrt(values.size)


def skewness(values: Floats) -> float:
    return float(skewness_along(values, None))


def skewness_along(values: Floats, axis: int | None) -> Floats:
    """The skewness along an axis, or of all the values. It is 0 where they are equal."""
    centred = values - values.mean(axis, keepdims=True)
    spread = np.sqrt((centred * centred).mean(axis, keepdims=True))
    centred /= np.where(spread > 0, spread, 1.0)
    return np.asarray((centred * centred * centred).mean(axis))


def l_skewness(values: Floats) -> float:
    """The ratio of the third L-moment to the second (Hosking, 1990). It lies between -1 and 1."""
    count = len(values)
    if count < 3 or not np.ptp(values):
        return 0.0
    ordered = np.sort(values - values.mean())
    ranks = np.arange(count) / (count - 1)
    first = float((ordered * ranks).mean())
    second = float((ordered * ranks * (np.arange(count) - 1) / (count - 2)).mean())
    return 3 * (second - first) / first


def carried_skewness(deviation: float, skew: float, error: float, records: float) -> float:
    """The skewness of an average of so many records, which has this standard error.

    It follows from one observation's `deviation` and `skew`, so it is known even when, by chance,
    the averages do not show it.
    """
    relative = min(error / deviation, 1.0) if deviation else 0.0
    # This is the square root of the correlation time, which is 1 for independent values.
    carried = min(relative * math.sqrt(records), CARRIED_SKEWNESS)
    return carried * skew * relative


def around(value: float, half_width: float) -> Estimate:
    return Estimate(float(value), float(value - half_width), float(value + half_width))


def mean_interval(values: Floats, confidence: float) -> Estimate:
    """The mean of independent values, with an interval that allows for their skewness."""
    shifted = values - values[0]
    critical = critical_value(len(values), skewness(shifted), confidence)
    return around(values[0] + shifted.mean(), critical * error_of_mean(shifted))


def by_count(estimate: Estimate, usual: float, events: int, confidence: float) -> Estimate:
    """Stretch an interval to what so few departures from the `usual` value can show."""
    from scipy.special import gammaincinv

    tails = np.array([1 - confidence, 1 + confidence]) / 2
    counts = gammaincinv(np.array([events, events + 1]), tails)
    near, far = (usual + (estimate.value - usual) * counts / events).tolist()
    if estimate.value >= usual:
        return Estimate(estimate.value, near, max(far, estimate.high))
    return Estimate(estimate.value, min(far, estimate.low), near)


def never_seen(usual: float, trials: float, confidence: float) -> Estimate:
    """The interval for a share that was 0, or 1, in every trial."""
    chance = -math.expm1(math.log((1 - confidence) / 2) / trials)
    return Estimate(1.0, 1 - chance, 1.0) if usual else Estimate(0.0, 0.0, chance)
