"""Glynn and Iglehart's deletion rule of 1987, for one replication or many.

H. Awad and P. W. Glynn (2006). "On an initial transient deletion rule with rigorous theoretical
support". Proceedings of the 2006 Winter Simulation Conference.

Each replication takes a target: the state of another replication, its donor, at a uniformly random
time. A lone replication is its own donor. All before its first hit of the target is deleted.

    Paper      Code            Meaning
    X, Y       states, values  the Markov state, and the output
    m          replications    the number of replications
    t          length          the length of each
    Z          target          the target state
    T(t)       Hits.times      the first hit of the target, T for short
    α(t)       time_average    the average from 0 to t
    α1(t)      alpha1          the average from T to t, or 0 if T is not before t
    α2(t)      alpha2          the average from T to t + T

The paper draws each donor R independently. Here one random cyclic shift gives all the donors.
"""

import math
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrip.algorithms.arrays import Floats, uniform
from mrip.algorithms.results import Deletion
from mrip.algorithms.windows.path import segment_of

from .first_hits import FirstHits, HitReport, Untraceable


class Hits(NamedTuple):
    """Each replication's T, infinite if it has not come, and the output's integral up to it."""

    length: float
    times: Floats
    integrals: Floats

    @property
    def deleted_share(self) -> float:
        return float(np.minimum(self.times, self.length).mean() / self.length)

    def averages(self, totals: Floats) -> Floats:
        """Each replication's term of α1, from its integral up to t."""
        kept = self.length - self.times
        return np.divide(totals - self.integrals, kept, out=np.zeros(len(kept)), where=kept > 0)

    def deletion(self, totals: Floats, further: Sequence[float | None]) -> Deletion:
        """The estimators, from each replication's integrals up to t and up to t + T."""
        alpha2 = None
        if None not in further:
            alpha2 = float((np.array(further) - self.integrals).mean() / self.length)
        return Deletion(
            time_average=float(totals.mean() / self.length),
            alpha1=float(self.averages(totals).mean()),
            alpha2=alpha2,
            missed=int((self.times >= self.length).sum()),
            deleted_share=self.deleted_share,
        )


class HitTable:
    """Every replication's first hits and randomly sampled states, from which each T is found."""

    def __init__(self, replications: int, seed: int) -> None:
        self.lost: Untraceable | None = None
        self.answers: list[float | None] = [None] * replications
        self._reports: list[list[HitReport]] = [[] for _ in range(replications)]
        self._draws: list[list[tuple[float, Hashable]]] = [[] for _ in range(replications)]
        # One random shift gives each replication a uniformly chosen donor, and each donor one use.
        self._shift = 1 + int(uniform(seed) * (replications - 1))

    def add(self, number: int, report: HitReport) -> None:
        if report.lost:
            self.lost = min(report.lost, self.lost or report.lost)
            self._reports = []
            self._draws = []
        if self.lost:
            return
        if report.states:
            self._reports[number].append(report)
        self._draws[number] += report.draws
        if report.answer is not None:
            self.answers[number] = report.answer

    def hits(self, length: float) -> Hits:
        count = len(self._reports)
        times = np.full(count, math.inf)
        integrals = np.zeros(count)
        for number in range(count):
            draws = self._draws[(number + self._shift) % count]
            target = draws[bisect_left(draws, length, key=lambda draw: draw[0]) - 1][1]
            for report in self._reports[number]:
                if target in report.states:
                    index = report.states.index(target)
                    times[number], integrals[number] = report.times[index], report.integrals[index]
                    break
        return Hits(length, times, integrals)


class GlynnIglehart:
    """Glynn and Iglehart's deletion rule, for data that arrive in blocks.

    `glynn_iglehart` describes the rule, and applies it to whole paths. This class keeps the paths
    in memory, so that the result can be asked for at any length.

    Parameters
    ----------
    replications : int, default 1
        The number of independent replications.
    seed : int, default 0
        Seeds the choice of the target states.

    Examples
    --------
    >>> import numpy as np
    >>> from mrip.algorithms import GlynnIglehart
    >>> rng, rule = np.random.default_rng(1), GlynnIglehart(replications=4)
    >>> for number in range(4):
    ...     rule.update(number, rng.integers(5, size=1000))
    >>> round(rule.result().alpha1)
    2
    """

    def __init__(self, replications: int = 1, *, seed: int = 0) -> None:
        if replications < 1:
            raise ValueError("the rule needs at least one replication")
        self._hit_table = HitTable(replications, seed)
        self._paths = [
            FirstHits(number, seed=seed, most_states=math.inf, retain=math.inf)
            for number in range(replications)
        ]
        self._ends = [0.0] * replications
        self._totals = [0.0] * replications

    def update(
        self,
        replication: int,
        values: ArrayLike,
        durations: ArrayLike | None = None,
        states: Sequence[Hashable] | None = None,
    ) -> None:
        """Add the next values of one replication.

        Parameters
        ----------
        replication : int
            The replication's number, counted from 0.
        values : array_like
            Its next values, in order.
        durations : array_like, optional
            How long each value lasted, if time is continuous. By default each counts as 1.
        states : sequence of hashable, optional
            The discrete Markov state at each value. By default the values are the states.

        Raises
        ------
        ValueError
            If the values are continuous and no `states` are given.

        Examples
        --------
        >>> from mrip.algorithms import GlynnIglehart
        >>> rule = GlynnIglehart()
        >>> rule.update(0, [0, 1], durations=[1.0, 3.0])
        >>> rule.update(0, [0, 1], durations=[1.0, 3.0])
        >>> rule.result().time_average
        0.75
        """
        if not 0 <= replication < len(self._ends):
            raise ValueError(f"replications are numbered from 0 to {len(self._ends) - 1}")
        path = self._paths[replication]
        segment = segment_of(values, durations, states, start=self._ends[replication])
        if len(segment.values):
            segment = segment._replace(before=self._totals[replication])
            path.add(segment)
            self._hit_table.add(replication, path.drain())
            self._ends[replication] = segment.stop
            self._totals[replication] = float(segment.integral_at(segment.stop))
        self._require_states()

    def result(self, length: float | None = None) -> Deletion:
        """Apply the rule to the data so far. Every replication must have some.

        Parameters
        ----------
        length : float, optional
            How much of each replication to use. The default, and the most, is the length of the
            shortest. Data beyond it serve only `alpha2`.

        Returns
        -------
        Deletion
            The estimators of the mean, as for `glynn_iglehart`.

        Examples
        --------
        >>> from mrip.algorithms import GlynnIglehart
        >>> rule = GlynnIglehart()
        >>> rule.update(0, [0, 1] * 100)
        >>> rule.result(length=100).alpha2
        0.5
        """
        self._require_states()
        if 0 in self._ends:
            raise ValueError(f"replication {self._ends.index(0)} has no data")
        length = min(self._ends) if length is None else length
        if not 0 < length <= min(self._ends):
            raise ValueError(f"length must be positive, and at most {min(self._ends):g}")
        hits = self._hit_table.hits(length)
        totals = np.array([path.integral_at(length) for path in self._paths])
        further = [
            path.integral_at(length + time)
            for path, time in zip(self._paths, hits.times, strict=True)
        ]
        return hits.deletion(totals, further)

    def _require_states(self) -> None:
        if self._hit_table.lost:
            raise ValueError("the values are continuous, so give the discrete `states` as well")


def glynn_iglehart(
    values: Sequence[ArrayLike] | Floats,
    durations: Sequence[ArrayLike] | Floats | None = None,
    states: Sequence[Sequence[Hashable]] | None = None,
    *,
    length: float | None = None,
    seed: int = 0,
) -> Deletion:
    """Estimate a Markov chain's steady-state mean, with Glynn and Iglehart's deletion rule.

    The state at a random time of a long run is nearly a draw from the steady state. Each
    replication takes such a state as its target, from another replication if there is one, and
    deletes all that comes before it first reaches the target.

    Parameters
    ----------
    values : sequence of array_like
        One path for each replication. For a single one, pass `[path]`.
    durations : sequence of array_like, optional
        How long each value lasted, if time is continuous. By default each counts as 1.
    states : sequence of sequences, optional
        The discrete, hashable Markov state at each value. By default the values are the states,
        and must then not be continuous.
    length : float, optional
        How much of each path to use. The default, and the most, is the length of the shortest.
        Data beyond it serve only `alpha2`.
    seed : int, default 0
        Seeds the choice of the targets.

    Returns
    -------
    Deletion
        `alpha1` is the average of what is kept. Use it only if `missed`, the number of paths that
        did not reach their target, is 0. `alpha2` makes up for the deleted part with data beyond
        `length`, and is None if there are too few. `time_average` deletes nothing, and
        `deleted_share` is the share that the rule deleted.

    Examples
    --------
    The steady-state mean is 2, but the first values are far above it.

    >>> import numpy as np
    >>> from mrip.algorithms import glynn_iglehart
    >>> paths = np.random.default_rng(1).integers(5, size=(20, 1000))
    >>> paths[:, :2] = [600, 400]
    >>> deletion = glynn_iglehart(paths)
    >>> round(deletion.time_average), round(deletion.alpha1), deletion.missed
    (3, 2, 0)
    """
    if not len(values) or np.ndim(values[0]) != 1:
        raise ValueError("give one path for each replication; for a single one, pass [path]")
    for what, given in (("durations", durations), ("states", states)):
        if given is not None and len(given) != len(values):
            raise ValueError(f"there are {len(values)} path(s) but {what} for {len(given)}")
    rule = GlynnIglehart(len(values), seed=seed)
    for number, path in enumerate(values):
        held = None if durations is None else durations[number]
        rule.update(number, path, held, None if states is None else states[number])
    return rule.result(length)
