"""Bounding the distance from stationarity by when a process meets a stationary copy of itself.

This is Inequality 6.6 and Algorithm G of:

S. Asmussen, P. W. Glynn and H. Thorisson (1992). "Stationarity detection in the initial transient
problem". ACM Transactions on Modeling and Computer Simulation 2(2).

    Paper    Code         Meaning
    κ        time, times  the coupling time, at which the two meet
    t        at           a time at which the distance is bounded
    Y, Y*    state, copy  the states of the process and of its stationary copy
    β        rate         the rate of demands, in Algorithm G
    Z        wait         the time to the next demand
    a, b     low, high    the range of stock that both can reach by one demand
"""

import itertools

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Floats, Seed, finite

from .budget import Budget
from .finite import Chain, Step
from .times import stationarity_time

LARGEST_DEMAND = 0.5


def coupling_bound(times: ArrayLike, at: ArrayLike, *, confidence: float = 0.95) -> Floats:
    """Bound how far a process is from its steady state, from a sample of coupling times.

    A coupling time is when the process meets a stationary copy of itself. At any time, the distance
    is at most twice the chance that they have not yet met.

    Parameters
    ----------
    times : array_like
        Independent coupling times, such as those of `coupling_time`.
    at : float or array_like
        The times at which to bound the distance.
    confidence : float, default 0.95
        The confidence with which each bound holds.

    Returns
    -------
    ndarray
        A bound from 0 to 2 for each time in `at`. The distance is twice the largest error in the
        probability of any event.

    Examples
    --------
    >>> from mrip.algorithms import coupling_bound
    >>> coupling_bound([1, 2, 3, 4] * 25, at=[0, 2, 4]).round(2).tolist()
    [2.0, 1.17, 0.06]
    """
    from scipy.special import betaincinv

    ordered = np.sort(finite(times, "the coupling times", dimensions=1))
    met = ordered.searchsorted(finite(np.atleast_1d(at), "the times", dimensions=1), side="right")
    upper = betaincinv(len(ordered) - met + 1, np.maximum(met, 1), confidence)
    return 2 * np.where(met, upper, 1.0).astype(np.float64)


def coupling_time(
    step: Step,
    states: int,
    start: int,
    *,
    birth_death: bool = False,
    budget: int = 10**7,
    seed: Seed = None,
) -> int:
    """Simulate a finite Markov chain until it meets an independent, stationary copy of itself.

    Pass many such times to `coupling_bound` to see how soon the start is forgotten.

    Parameters
    ----------
    step : callable
        `step(rng, state)` draws the next state. The chain must be irreducible and aperiodic.
    states : int
        The number of states, which are numbered from 0.
    start : int
        The state in which the chain starts.
    birth_death : bool, default False
        A promise that each step moves by one at most, which saves work.
    budget : int, default 10,000,000
        The most steps that may be simulated, including those that draw the copy's first state.
    seed : int or Generator, optional
        Seeds the simulation. By default each call is independent.

    Returns
    -------
    int
        The number of steps until both are in the same state. It is 0 if they start so.

    Raises
    ------
    ValueError
        If the budget runs out, or a step gives a state that it may not.

    Examples
    --------
    >>> from mrip.algorithms import coupling_bound, coupling_time
    >>> def step(rng, state):
    ...     return int(rng.random() < (0.9 if state else 0.4))
    >>> times = [coupling_time(step, states=2, start=0, seed=seed) for seed in range(200)]
    >>> coupling_bound(times, at=30).item() < 0.1
    True
    """
    steps = Budget(budget)
    chain = Chain(step, states, np.random.default_rng(seed), steps, birth_death)
    state, copy = start, chain.draw(range(states))
    time = 0
    while state != copy:
        steps.spend(2)
        state, copy = chain.step(state), chain.step(copy)
        time += 1
    return time


def inventory_coupling_time(rate: float, start: float = 1.0, *, seed: Seed = None) -> float:
    """Simulate an (s, S) inventory until it meets a stationary copy of itself: Algorithm G.

    Stock falls steadily at rate 1, and also by random demands, each uniform between 0 and a half.
    When it runs out it is refilled to 1 at once.

    Parameters
    ----------
    rate : float
        The mean number of demands in a unit of time. They arrive as a Poisson process.
    start : float, default 1.0
        The stock at time 0, above 0 and at most 1.
    seed : int or Generator, optional
        Seeds the simulation. By default each call is independent.

    Returns
    -------
    float
        One coupling time, for `coupling_bound`.

    Examples
    --------
    >>> from mrip.algorithms import inventory_coupling_time
    >>> times = [inventory_coupling_time(rate=1.0, seed=seed) for seed in range(500)]
    >>> 4 < sum(times) / 500 < 6.5
    True
    """
    if not (rate > 0 and 0 < start <= 1):
        raise ValueError("rate must be positive, and start above 0 and at most 1")
    rng = np.random.default_rng(seed)
    ours, theirs = itertools.tee(iter(lambda: _cycle(rng, rate), None))
    picked = stationarity_time(ours, max_cycle=1.0, seed=rng)
    # The stationary copy is restocked at this time, and the process has got to `state` meanwhile.
    time = next(itertools.islice(theirs, picked.cycle, None)) - picked.offset
    state = _stock_after(rng, rate, start, time)
    copy = 1.0
    while True:
        wait = rng.exponential(1 / rate)
        time += wait
        state, copy = _drifted(state, wait), _drifted(copy, wait)
        low, high = max(state, copy) - LARGEST_DEMAND, min(state, copy)
        state, copy = (stock - rng.uniform(0, LARGEST_DEMAND) for stock in (state, copy))
        # Given that both land where both could, they have one law, and can be made equal.
        if low < state < high and low < copy < high:
            return time
        state, copy = _restocked(state), _restocked(copy)


def _cycle(rng: Generator, rate: float) -> float:
    stock = 1.0
    time = 0.0
    while (wait := rng.exponential(1 / rate)) < stock:
        stock = stock - wait - rng.uniform(0, LARGEST_DEMAND)
        time += wait
    return time + max(stock, 0.0)


def _stock_after(rng: Generator, rate: float, stock: float, time: float) -> float:
    while (wait := rng.exponential(1 / rate)) < time:
        stock = _restocked(_drifted(stock, wait) - rng.uniform(0, LARGEST_DEMAND))
        time -= wait
    return _drifted(stock, time)


def _drifted(stock: float, time: float) -> float:
    return _restocked((stock - time) % 1)


def _restocked(stock: float) -> float:
    return stock if stock > 0 else 1.0
