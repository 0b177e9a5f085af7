"""An exact stationary draw of a finite chain, from its step function alone: Algorithms A to C.

S. Asmussen, P. W. Glynn and H. Thorisson (1992). "Stationarity detection in the initial transient
problem". ACM Transactions on Modeling and Computer Simulation 2(2).

The chain is given exponential holding times and watched only on F and G, two sets of states. In
the steady state as much flows from F to G as back. So if the flows out of F and out of G race, each
from its own conditional law, then G's wins with exactly the probability of F.

    Paper        Code               Meaning
    s            states             the number of states
    F, G         halves             the two sets, which together are `among`
    Z(F)         draw(F)            a stationary draw, given that it lies in F
    T(i), Y(i)   _next_jump(i, F)   the holding time in i and the next state, watched on F
"""

import heapq
import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrip.algorithms.arrays import Seed, holds_times

from .budget import Budget, Unfinished

Step = Callable[[np.random.Generator, int], int]


@dataclass
class Chain:
    """A finite Markov chain, known only by its `transition`, which draws the next state."""

    transition: Step
    states: int
    rng: np.random.Generator
    budget: Budget
    birth_death: bool

    def draw(self, among: range) -> int:
        """Algorithm C, by doubling up. Two single states make it Algorithm A."""
        if len(among) == 1:
            return among[0]
        halves = among[: len(among) // 2], among[len(among) // 2 :]
        # A birth-death chain can cross between the halves only at their border.
        sources = (halves[0][-1], halves[1][0]) if self.birth_death else among
        streams = [(*self._next_jump(state, among), state) for state in sources]
        heapq.heapify(streams)
        while True:
            time, target, source = streams[0]
            home, away = halves if source in halves[0] else halves[::-1]
            # Thinning leaves each state's jumps in proportion to its stationary probability.
            if target in away and self.draw(home) == source:
                return self.draw(away)
            wait, target = self._next_jump(source, among)
            heapq.heapreplace(streams, (time + wait, target, source))

    def step(self, state: int) -> int:
        following = self.transition(self.rng, state)
        whole = type(following) is int or (
            isinstance(following, numbers.Integral) and not holds_times(following)
        )
        if not (whole and 0 <= following < self.states):
            raise Unfinished(
                f"the step from state {state} gave {following!r}, "
                f"which is not a whole number from 0 to {self.states - 1}"
            )
        if self.birth_death and abs(following - state) > 1:
            raise Unfinished(f"it is no birth-death chain: it stepped from {state} to {following}")
        return int(following)

    def _next_jump(self, source: int, among: range) -> tuple[float, int]:
        """Algorithm B: the holding time and the next state, of the chain watched on `among`."""
        state = source
        stays = 0
        while state == source or state not in among:
            stays += state == source
            self.budget.spend()
            state = self.step(state)
            if self.birth_death and state not in among:
                state = source  # it can only come back the way that it left
        return float(self.rng.standard_gamma(stays)), state


def stationary_state(
    step: Step, states: int, *, birth_death: bool = False, budget: int = 10**7, seed: Seed = None
) -> int:
    """Draw one state exactly from the stationary distribution of a finite Markov chain.

    It needs only a way to simulate one step. The cost grows about as `states` to the power
    log2(`states`), so it suits small chains.

    Parameters
    ----------
    step : callable
        `step(rng, state)` draws the next state. Every state must be reachable from every other.
    states : int
        The number of states, which are numbered from 0.
    birth_death : bool, default False
        A promise that each step moves by one at most, which saves work.
    budget : int, default 10,000,000
        The most steps that the draw may take.
    seed : int or Generator, optional
        Seeds the draw. By default each call is independent.

    Returns
    -------
    int
        The state.

    Raises
    ------
    ValueError
        If the budget runs out, or a step gives a state that it may not. Do not just try again:
        keeping only the draws that finish would bias them.

    Examples
    --------
    This chain spends 80% of its time in state 1.

    >>> from mrip.algorithms import stationary_state
    >>> def step(rng, state):
    ...     return int(rng.random() < (0.9 if state else 0.4))
    >>> draws = [stationary_state(step, states=2, seed=seed) for seed in range(500)]
    >>> 0.7 < sum(draws) / 500 < 0.9
    True
    """
    if states < 1:
        raise ValueError("a chain needs one state or more")
    rng = np.random.default_rng(seed)
    return Chain(step, states, rng, Budget(budget), birth_death).draw(range(states))
