"""What can be estimated: the mean, the variance, quantiles and shares of the pooled output."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.results import Estimate
from mrip.algorithms.windows.shares import Key, Ranges

from .measurement import Measurement
from .terms import Below, Inside, Square, Term, Value
from .units import Average, Units

DISTRIBUTION = "distribution"
"""What may be asked for besides an estimand: the share at each whole number."""
MEAN_OF_MEANS = "mean-of-means"
# A share's tail is drawn from a sketch that is sharpest here.
TAIL_LEVEL = 0.999
# A quantile has an interval only if so many units had a value beyond it.
FEWEST_BEYOND = 10


@dataclass(frozen=True)
class Estimand(ABC):
    name: str

    direction: ClassVar[int] = 1
    """1 if it rises with its term's average, and -1 if it falls."""
    limits: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    """The least and the greatest value that it can have."""
    moment: ClassVar[int] = 0
    """The highest moment of the output on which it rests."""

    @abstractmethod
    def term(self, units: Units) -> Term:
        """The term with whose average it moves, which the checks for stationarity watch."""

    @abstractmethod
    def measure(self, units: Units) -> Measurement:
        """Its estimate and interval, before any safeguard."""

    def departures(self, units: Units) -> tuple[float, int] | None:
        """The value that it would have without events, and the number of units that had one."""
        return None


@dataclass(frozen=True)
class Mean(Estimand):
    name: str = "mean"
    moment = 1

    def term(self, units: Units) -> Term:
        return Value(units.origin)

    def measure(self, units: Units) -> Measurement:
        average = units.average(self.term(units))
        return replace(_linear(units.origin + average.value, average, units), deviation=units.scale)

    def departures(self, units: Units) -> tuple[float, int]:
        return units.usual, units.departures(Value(), units.usual)


@dataclass(frozen=True)
class MeanOfMeans(Mean):
    name: str = MEAN_OF_MEANS

    def measure(self, units: Units) -> Measurement:
        return super().measure(units.evenly_weighted())


@dataclass(frozen=True)
class Variance(Estimand):
    name: str = "variance"
    limits = (0.0, math.inf)
    moment = 2

    def term(self, units: Units) -> Square:
        return Square(units.mean, units.scale or 1.0)

    def measure(self, units: Units) -> Measurement:
        mean = units.average(Value(units.origin))
        term = replace(self.term(units), centre=units.origin + mean.value)
        squares = units.average(term)
        slope = term.scale * term.scale
        # Squares about the sample's own mean fall short by the variance of that mean.
        return _linear(slope * squares.value + mean.error * mean.error, squares, units, slope)

    def departures(self, units: Units) -> tuple[float, int]:
        return 0.0, units.departures(Value(), units.usual)


@dataclass(frozen=True)
class Share(Estimand):
    """The share of the output that lies in a range, such as a service level."""

    key: Key
    limits = (0.0, 1.0)

    def term(self, units: Units) -> Term:
        return Inside(self.key)

    def measure(self, units: Units) -> Measurement:
        average = units.average(self.term(units))
        return _linear(average.value, average, units)

    def departures(self, units: Units) -> tuple[float, int]:
        events, usual = min((units.departures(self.term(units), end), end) for end in self.limits)
        return usual, events


@dataclass(frozen=True)
class Quantile(Estimand):
    """A quantile, whose interval is that of the share below it, read back as values."""

    level: float
    direction = -1

    def term(self, units: Units) -> Term:
        return Below(units.rough_quantile(self.level), self.level)

    def measure(self, units: Units) -> Measurement:
        value = float(units.quantiles(np.array([self.level]))[0])
        up_to = Below(value, self.level)
        under = Below(math.nextafter(value, -math.inf), self.level)
        # On an atom the shares up to it and under it differ, and either may be the noisier.
        share = max(units.average(up_to), units.average(under), key=lambda side: side.error)
        # The truth is higher if fewer values than seem to are below it.
        levels = np.array([self.level - share.above, self.level + share.below])
        low, high = units.quantiles(levels).tolist()
        estimate = Estimate(value, low, high)
        slope = estimate.half_width / (max(share.below, share.above) or 1.0)
        measurement = Measurement.of(estimate, share, units, -slope)

        beyond = units.departures(under, 1.0) if self.level > 0.5 else units.departures(up_to, 0.0)
        if beyond >= min(FEWEST_BEYOND, units.count) and 0 < levels[0] <= levels[1] < 1:
            return measurement
        obstacle = Note(Obstacle.THIN_TAIL, {"estimate": self.name})
        return replace(measurement, obstacle=obstacle, withheld=True)


def _linear(value: float, average: Average, units: Units, slope: float = 1.0) -> Measurement:
    estimate = Estimate(value, value - slope * average.below, value + slope * average.above)
    return Measurement.of(estimate, average, units, slope)


_BY_NAME = {plain.name: plain for plain in (Mean(), Variance(), MeanOfMeans())}


def estimand(name: str) -> Estimand:
    """The estimand of this name, such as `mean`, or `q`, `above`, `upto` or `at` and a number."""
    if name in _BY_NAME:
        return _BY_NAME[name]
    match = re.fullmatch(r"(q|above|upto|at)([-+.\de]+)", name)
    kind, number = (match[1], float(match[2])) if match else ("", math.nan)
    if not math.isfinite(number) or (kind == "q" and not 0 < number < 1):
        raise ValueError(f"{name!r} is not mean, variance, a quantile (q0.9) or a share (above5)")
    if kind == "q":
        return Quantile(name, number)
    if kind == "above":
        return Share(name, (math.nextafter(number, math.inf), math.inf))
    return Share(name, (-math.inf if kind == "upto" else number, number))


def estimands(names: Iterable[str]) -> list[Estimand]:
    """The estimands that have one interval each, on which a precision binds."""
    return [estimand(name) for name in names if name != DISTRIBUTION]


def to_gather(names: Collection[str]) -> tuple[tuple[float, ...], Ranges]:
    """The levels to sketch and the shares to keep, for these estimates."""
    wanted = estimands(names)
    levels = tuple(quantile.level for quantile in wanted if isinstance(quantile, Quantile))
    keys = (share.key for share in wanted if isinstance(share, Share))
    listed = tuple(dict.fromkeys(key for key in keys if isinstance(key, tuple)))
    if not levels and any(low < high for low, high in listed):
        levels = (TAIL_LEVEL,)
    return levels, Ranges(listed, DISTRIBUTION in names)
