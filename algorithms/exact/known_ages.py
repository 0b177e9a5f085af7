"""Models whose stationary age can be drawn, as Algorithm E needs: Examples 7.3 to 7.5.

S. Asmussen, P. W. Glynn and H. Thorisson (1992). "Stationarity detection in the initial transient
problem". ACM Transactions on Modeling and Computer Simulation 2(2).

The stationary age is how long the current cycle has lasted when it is seen in the steady state.

    Paper    Code               Meaning
    ρ        load               the share of time that the server is busy, in Example 7.3
    N, R     present, residual  the number of terms in the waiting work, and a draw of one
    B        service, survival  the service time's distribution: a draw from it, and 1 - B
    m        period             the time between chances to regenerate, in Example 7.4
    α, s     rate, servers      the arrival rate and the number of servers, in Example 7.5

`chance` is the mass of the minorisation in Examples 7.4 and 7.5.
"""

import heapq
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from mrip.algorithms.arrays import Floats

Draw = Callable[[Generator], float]


def busy_cycle_age(
    rng: Generator, rate: float, load: float, service: Draw, residual: Draw
) -> float:
    """Draw the stationary age of a cycle of an M/G/1 queue, for `stationarity_time`.

    A cycle runs from one emptying of the queue to the next. Customers may be served in any order,
    provided that the server never idles with work to do.

    Parameters
    ----------
    rng : Generator
        The source of random numbers.
    rate : float
        The rate of the Poisson arrivals.
    load : float
        `rate` times the mean service time. It must be below 1.
    service : callable
        `service(rng)` draws a service time.
    residual : callable
        `residual(rng)` draws what is left of a service in progress. Its density at x is
        P(service > x) over the mean service time. For exponential services it is `service` itself.

    Returns
    -------
    float
        How long the current cycle has lasted, when seen in the steady state.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import busy_cycle_age
    >>> def service(rng):
    ...     return rng.exponential(1.0)
    >>> rng = np.random.default_rng(1)
    >>> busy_cycle_age(rng, rate=0.5, load=0.5, service=service, residual=service) > 0
    True
    """
    if not (rate > 0 and 0 < load < 1):
        raise ValueError("rate must be positive, and load between 0 and 1")
    # The work that is there, by the Pollaczek-Khinchine formula.
    present = int(rng.geometric(1 - load)) - 1
    time = 0.0 if present else rng.exponential(1 / rate)
    work = sum(residual(rng) for _ in range(present)) if present else service(rng)
    while work > 0:
        time += work
        work = sum(service(rng) for _ in range(rng.poisson(rate * work)))
    return time


def geometric_age(rng: Generator, chance: float, period: float = 1.0) -> float:
    """Draw the stationary age of a process that has a fixed chance to start afresh in each period.

    Any Markov chain with a minorisation (see `minorisation_time`) can be simulated in this form.

    Parameters
    ----------
    rng : Generator
        The source of random numbers.
    chance : float
        The probability of starting afresh at the end of each period.
    period : float, default 1.0
        The length of a period.

    Returns
    -------
    float
        How long the current cycle has lasted, when seen in the steady state.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import geometric_age
    >>> rng = np.random.default_rng(1)
    >>> round(sum(geometric_age(rng, chance=0.4) for _ in range(2000)) / 2000)
    2
    """
    return period * (int(rng.geometric(chance)) - 1 + rng.random())


def loss_system_cycles(
    rng: Generator,
    rate: float,
    servers: int,
    service: Draw,
    survival: Callable[[float], float],
    chance: float,
) -> Iterator[tuple[Floats, Floats]]:
    """Simulate an M/G/s/s loss system in cycles whose stationary age is known: Algorithm H.

    A customer who finds every server busy is lost. Each cycle starts empty and lasts a whole number
    of units of time. `geometric_age(rng, chance)` draws their stationary age.

    Parameters
    ----------
    rng : Generator
        The source of random numbers.
    rate : float
        The rate of the Poisson arrivals.
    servers : int
        The number of servers.
    service : callable
        `service(rng)` draws a service time.
    survival : callable
        `survival(x)` is the probability that a service lasts longer than x.
    chance : float
        A lower bound, over all states, on the probability that a unit of time brings no arrival
        and ends every service. The mean length of a cycle is 1 / `chance`.

    Yields
    ------
    counts : ndarray
        The successive numbers of busy servers in one cycle. The cycles never run out.
    durations : ndarray
        How long each of those numbers lasted.

    Raises
    ------
    ValueError
        If a state is reached for which `chance` is too high.

    Examples
    --------
    >>> import math
    >>> import numpy as np
    >>> from mrip.algorithms import loss_system_cycles
    >>> cycles = loss_system_cycles(
    ...     np.random.default_rng(1),
    ...     rate=0.5,
    ...     servers=2,
    ...     service=lambda rng: rng.exponential(),
    ...     survival=lambda x: math.exp(-x),
    ...     chance=0.2,
    ... )
    >>> counts, durations = next(cycles)
    >>> int(counts[0]), len(counts) == len(durations)
    (0, True)
    """
    while True:
        busy: list[tuple[float, float]] = []
        changes = [(0.0, 0)]
        clock = 0
        quiet = False
        odds = 1.0
        # As printed it asks only for an empty system, which regenerates too often.
        while busy or not quiet or rng.random() * odds >= chance:
            ages = (clock - began for _, began in busy)
            odds = math.exp(-rate) * math.prod(1 - survival(u + 1) / survival(u) for u in ages)
            if odds < chance * (1 - 1e-12):
                raise ValueError(f"chance must be at most {odds:g}, the chance from one state")
            arrivals = sorted(clock + rng.random(rng.poisson(rate)))
            clock += 1
            quiet = not arrivals
            for time in (*arrivals, clock):
                while busy and busy[0][0] <= time:
                    changes.append((heapq.heappop(busy)[0], len(busy)))
                if time < clock and len(busy) < servers:
                    heapq.heappush(busy, (time + service(rng), time))
                    changes.append((time, len(busy)))
        times, counts = np.array(changes).T
        yield counts, np.diff(times, append=clock)
