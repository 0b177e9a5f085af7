"""Times at which a regenerative process is stationary: Algorithms D, E and F, and Theorem 5.1.

S. Asmussen, P. W. Glynn and H. Thorisson (1992). "Stationarity detection in the initial transient
problem". ACM Transactions on Modeling and Computer Simulation 2(2).

Seen at a stationary time, the process is at a uniform point of a cycle that was picked in
proportion to its length. Each rule looks at whole cycles in turn until it has picked one.

    Paper     Code                 Meaning
    τ         length               a cycle's length
    m         min_mean_cycle       its mean, for which the code takes a lower bound
    a         longest, max_cycle   the longest cycle that can be picked
    β         age                  a draw of the stationary age, in Algorithm E
    p + 1, γ  order, bound         the order of a moment of τ and its bound, in Algorithm F
    ε         epsilon              the distance from stationarity that is accepted
    λ, m      mass, steps          the minorisation of Theorem 5.1
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mrip.algorithms.arrays import Seed, holds_times

from .budget import Unfinished

Rule = Callable[[float, float, Generator], float | None]
"""From a cycle's length and the stationary age, if one was drawn: the point in it, or None."""

# A length is a difference of two clock readings, and may exceed its bound by their rounding.
ROUNDING = 1e-7


def bounded(longest: float, length: float, age: float, rng: Generator) -> float | None:
    """Algorithm D. The paper's a is `longest`, and it takes a / m cycles on average."""
    check_bound(longest, length)
    return truncated(longest, min(length, longest), age, rng)


def check_bound(longest: float, length: float) -> None:
    if length > longest * (1 + ROUNDING):
        raise Unfinished(f"a cycle lasted {length:g}, longer than the promised {longest:g}")


def truncated(longest: float, length: float, age: float, rng: Generator) -> float | None:
    """Algorithm F: the same, passing over the cycles that are too long."""
    # Given that it falls inside the cycle, this point is uniform on it.
    point = longest * rng.random()
    return point if point < length <= longest else None


def aged(length: float, age: float, rng: Generator) -> float | None:
    """Algorithm E. Unless the cycles are bounded, it takes infinitely many on average."""
    return age if age < length else None


def truncation_length(order: float, bound: float, least_mean: float, epsilon: float) -> float:
    """Algorithm F's a, if E τ^order ≤ bound. The paper's formula fails for a mean below 1."""
    logarithm = math.log(2 * bound / (min(epsilon, 1.0) * least_mean)) / (order - 1)
    return math.exp(min(logarithm, 700))


def rule_for(
    max_cycle: float | None,
    cycle_moment: tuple[float, float] | None,
    min_mean_cycle: float | None,
    epsilon: float | None,
) -> Rule:
    """D for a bound on the cycles, F for one on a moment, and otherwise E, which needs an age."""
    if max_cycle is not None:
        return partial(bounded, max_cycle)
    if cycle_moment is None:
        return aged
    if not (min_mean_cycle and epsilon and cycle_moment[0] > 1):
        raise ValueError("cycle_moment needs an order above 1, min_mean_cycle and epsilon")
    return partial(truncated, truncation_length(*cycle_moment, min_mean_cycle, epsilon))


def checked_age(age: Any) -> float:
    real = isinstance(age, int | float | np.integer | np.floating)
    if not real or holds_times(age) or not 0 <= age < math.inf:
        raise Unfinished(f"the age function gave {age!r}, which is not a number of 0 or more")
    return float(age)


class StationarityTime(NamedTuple):
    """A stationary `time`, the `cycle` that holds it, counted from 0, and its `offset` there."""

    time: float
    cycle: int
    offset: float


def stationarity_time(
    lengths: Iterable[float],
    *,
    max_cycle: float | None = None,
    age: Callable[[Generator], float] | None = None,
    cycle_moment: tuple[float, float] | None = None,
    min_mean_cycle: float | None = None,
    epsilon: float | None = None,
    seed: Seed = None,
) -> StationarityTime:
    """Pick a time from which a regenerative process is in its steady state.

    The process starts afresh at the start of each cycle. You must know something about the cycles,
    so give exactly one of `max_cycle`, `age` and `cycle_moment`.

    Parameters
    ----------
    lengths : iterable of float
        The lengths of the cycles, in order. It may be endless, and is read no further than needed.
    max_cycle : float, optional
        A length that no cycle exceeds.
    age : callable, optional
        `age(rng)` draws how long the current cycle has lasted when seen in the steady state. Unless
        cycles are bounded, the number of them that this reads has an infinite mean.
    cycle_moment : tuple of two floats, optional
        `(k, bound)`, where k is above 1 and the mean k-th power of a cycle's length is at most
        `bound`. The process is then only within `epsilon` of its steady state.
    min_mean_cycle : float, optional
        A lower bound on the mean length of a cycle, which `cycle_moment` needs.
    epsilon : float, optional
        The distance that you accept with `cycle_moment`, measured as twice the largest error in the
        probability of any event.
    seed : int or Generator, optional
        Seeds the choice. By default each call is independent.

    Returns
    -------
    StationarityTime
        The `time` since the first cycle began, the `cycle` that holds it, counted from 0, and its
        `offset` from the start of that cycle.

    Raises
    ------
    ValueError
        If the cycles run out before one is picked, or one is longer than `max_cycle`.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import stationarity_time
    >>> lengths = np.random.default_rng(1).uniform(1, 10, size=100).tolist()
    >>> picked = stationarity_time(lengths, max_cycle=10, seed=2)
    >>> 0 <= picked.offset < lengths[picked.cycle]
    True
    """
    rng = np.random.default_rng(seed)
    if sum(given is not None for given in (max_cycle, age, cycle_moment)) != 1:
        raise ValueError("give exactly one of max_cycle, age and cycle_moment")
    rule = rule_for(max_cycle, cycle_moment, min_mean_cycle, epsilon)
    drawn = checked_age(age(rng)) if age else 0.0
    began = 0.0
    for cycle, length in enumerate(lengths):
        offset = rule(length, drawn, rng)
        if offset is not None:
            return StationarityTime(float(began + offset), cycle, offset)
        began += length
    raise Unfinished("the cycles ran out before one was picked; simulate more")


def minorisation_time(mass: float, steps: int, epsilon: float) -> int:
    """Give a number of steps after which a Markov chain is nearly stationary, from any start.

    Parameters
    ----------
    mass : float
        The probability that the chain's distributions from all starts have in common after `steps`
        steps. For example, it may be the least chance of being in one given state then.
    steps : int
        The number of steps for which `mass` holds.
    epsilon : float
        The distance from the steady state that you accept, measured as twice the largest error in
        the probability of any event.

    Returns
    -------
    int
        The least multiple n of `steps` for which `2 * (1 - mass) ** (n / steps) <= epsilon`.

    Examples
    --------
    >>> from mrip.algorithms import minorisation_time
    >>> minorisation_time(mass=0.5, steps=3, epsilon=0.01)
    24
    """
    if not (0 < mass <= 1 and steps >= 1 and epsilon > 0):
        raise ValueError("mass must be above 0 and at most 1, and steps and epsilon positive")
    if epsilon >= 2:
        return 0
    return steps * (1 if mass == 1 else math.ceil(math.log(epsilon / 2) / math.log1p(-mass)))
