"""What the methods give. These need no NumPy, so that reading a run folder starts quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A point estimate and its confidence interval, which need not be symmetric.

    Attributes
    ----------
    value : float
        The point estimate.
    low, high : float
        The ends of the interval.

    Examples
    --------
    >>> import mrip
    >>> mean = mrip.Estimate(value=4.0, low=3.5, high=4.25)
    >>> mean.low < 4.1 < mean.high
    True
    """

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """The distance from the value to the interval's farther end. Precision is judged by it.

        Examples
        --------
        >>> import mrip
        >>> mrip.Estimate(value=4.0, low=3.5, high=4.25).half_width
        0.5
        """
        return max(self.high - self.value, self.value - self.low)


@dataclass(frozen=True)
class Bin:
    """One part of the period, in the profile of an output whose inputs repeat.

    Attributes
    ----------
    start, stop : float
        Where the part begins and ends, counted from the start of the period.
    value : float or None
        The output's mean in it, or None if too few replications had a record there.
    low, high : float or None
        The ends of that mean's confidence interval.
    """

    start: float
    stop: float
    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Deletion:
    """The estimators of Glynn and Iglehart's rule, averaged over replications of length t.

    Each replication deletes what comes before T, its first hit of a random target state.

    Attributes
    ----------
    time_average : float
        The average from 0 to t, with nothing deleted.
    alpha1 : float
        The average from T to t. A replication that missed its target counts as 0, so use this only
        if `missed` is 0.
    alpha2 : float or None
        The average from T to t + T, or None unless every path is known that far.
    missed : int
        The number of replications that did not hit their target before t.
    deleted_share : float
        The share of the data that was deleted.
    """

    time_average: float
    alpha1: float
    alpha2: float | None
    missed: int
    deleted_share: float


@dataclass(frozen=True)
class Regeneration:
    """The regenerative method's two estimators of the mean, and their variances.

    Attributes
    ----------
    cycles : int
        The number of whole cycles.
    mean_cycle : float
        Their mean length.
    cycle_average : float
        The average over the whole cycles.
    cycle_variance : float
        The variance of `cycle_average`, times the number of cycles.
    time_average : float
        The average from the first regeneration to the end, unfinished cycle included.
    time_variance : float
        The variance of `time_average`, times the time that it covers.
    """

    cycles: int
    mean_cycle: float
    cycle_average: float
    cycle_variance: float
    time_average: float
    time_variance: float


@dataclass(frozen=True)
class Point:
    """One point of a transient's curve.

    Attributes
    ----------
    time : float
        The time since the start. Observations count from 0.
    mean : float
        The output's expected value at that time.
    low, high : float
        The ends of its confidence interval.
    resampled : float or None
        The same mean from resampled cycles, or None if it lies too many cycles ahead.
    """

    time: float
    mean: float
    low: float
    high: float
    resampled: float | None


@dataclass(frozen=True)
class Transient:
    """How an output's expected value approaches its limit.

    Attributes
    ----------
    mean : float
        The limit, which is the steady-state mean.
    epsilon : float
        The distance from the limit that counts as settled.
    duration, duration_low, duration_high : float or None
        The time from which the curve stays within `epsilon` of the limit, and its interval. They
        are None if `epsilon` is within the `noise`, or if the curve never settles.
    noise : float
        The largest half-width of the curve's distance from the limit, once it has settled.
    curve : tuple of Point
        The expected value at a series of times.
    """

    mean: float
    epsilon: float
    duration: float | None
    duration_low: float | None
    duration_high: float | None
    noise: float
    curve: tuple[Point, ...]


@dataclass(frozen=True)
class Swung:
    """What came of moving one input one way.

    Attributes
    ----------
    at : float
        The input's value, or the mean of a sample.
    difference : Estimate or None
        The change from the model as given, or None if there was no estimate to take it from.
    """

    at: float
    difference: Estimate | None


@dataclass(frozen=True)
class Uncertainty:
    """The interval for the real system, whose inputs are only half known.

    Attributes
    ----------
    low, high : float or None
        Its ends. One is None where the inputs allow a system with no steady state.
    shares : dict from str to float
        The part of the spread that each input causes. All are 0 if none clearly causes any.
    """

    low: float | None
    high: float | None
    shares: dict[str, float]
