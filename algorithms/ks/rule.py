"""The sequential Kolmogorov-Smirnov (KS) rule for the point at which a transient has ended.

This is Listing 1 of a paper attributed to M. Eickhoff, D. McNickle and K. Pawlikowski, "Efficient
truncation point estimation for arbitrary performance measures". The authors, the title and the
year (probably 2005) are unconfirmed. docs/methods.md lists where mrip departs from it.

A cross-section is the values of all replications at one position. Candidate l is tried when n
reaches (r + 1) l. Its cross-section is compared with one random cross-section from each of the r
later stretches of length l, and with the average of all those stretches' sorted cross-sections.
It is accepted if no test rejects.

    Paper         Code                    Meaning
    p             replications            the number of replications
    n             seen[-1]                the observations of each so far
    l             length, truncation      the candidate, and the one accepted
    r             ratio                   the later data needed, as a multiple of l
    α             alpha                   the level of each test
    x, y          observations, rows      the data, and their sorted cross-sections
    u             wanted, partners        the positions of the random cross-sections
    s / (n - l)   _typical_row            the averaged order statistics
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrip.algorithms.arrays import Floats, Seed, finite

from .rows import SortedRows
from .two_sample import critical_gap, differ, gaps

# From l = 1, as printed, the rule accepts whenever the first r + 1 observations look alike.
FIRST_CANDIDATE = 10
# The paper finds the rule weak below 30 replications. Below 8 its tests can hardly reject.
ADVISED_REPLICATIONS = 30
FEWEST_REPLICATIONS = 8
# Few candidates go in the trace, since those need every test and others stop at a rejection.
TRACE_SPACING = 1.03
# Enough cross-sections for their median to land on an atom that holds most of an order statistic.
ATOM_ROWS = 15
CANDIDATES_AT_ONCE = 512


class KSStep(NamedTuple):
    """One candidate, as in the paper's Figures 1 and 2. Distances are over the critical value."""

    candidate: int
    rejected_share: float
    distance_to_average: float
    largest_distance: float


def check_design(replications: int, ratio: int) -> None:
    """Refuse a p or an r with which neither of the paper's rules can work."""
    if replications < FEWEST_REPLICATIONS:
        raise ValueError(f"the KS rule needs {FEWEST_REPLICATIONS} or more replications")
    if not isinstance(ratio, int | np.integer) or ratio < 1:
        raise ValueError(f"ratio must be a whole number of at least 1, not {ratio}")


class KSRule:
    """Find where the transient ends, from data that arrive in blocks.

    The rule looks for the first position at which the replications' values are distributed as they
    are later. For p replications of n observations it takes O(n p log p) time. `ks_truncation` does
    the same for a whole array.

    Parameters
    ----------
    replications : int
        The number of independent replications: 8 at least, and better 30 or more.
    alpha : float, default 0.05
        The significance level of each Kolmogorov-Smirnov test.
    ratio : int, default 10
        A candidate is compared with this many times its own length of later data.
    seed : int, Generator or None, default 0
        Seeds the choice of the later positions.

    Attributes
    ----------
    truncation : int or None
        The accepted position, counted from 1, or None so far. It is 10 at least.
    trace : list of KSStep
        The tests of every candidate at first, then of candidates 3% apart, and of the accepted one.

    Examples
    --------
    This transient ends at position 100.

    >>> import numpy as np
    >>> from mrip.algorithms import KSRule
    >>> transient = np.maximum(10 - np.arange(2000) / 10, 0)
    >>> runs = transient + np.random.default_rng(1).normal(size=(100, 2000))
    >>> rule = KSRule(replications=100)
    >>> for block in np.split(runs, 20, axis=1):
    ...     if rule.update(block):
    ...         break
    >>> 80 < rule.truncation < 130
    True
    """

    def __init__(
        self, replications: int, *, alpha: float = 0.05, ratio: int = 10, seed: Seed = 0
    ) -> None:
        check_design(replications, ratio)
        self.truncation: int | None = None
        self.trace: list[KSStep] = []
        self._replications = replications
        self._gap = critical_gap(replications, alpha)
        self._ratio = ratio
        self._rng = np.random.default_rng(seed)
        self._rows = SortedRows(replications)
        self._next = FIRST_CANDIDATE - 1

    def update(self, block: ArrayLike, positions: ArrayLike | None = None) -> int | None:
        """Take the next observations of every replication, and try the candidates they allow.

        Parameters
        ----------
        block : array_like
            A row for each replication, and any number of columns. It is ignored once a candidate
            has been accepted.
        positions : array_like, optional
            If only some observations are kept, the position of each column in the run, in order
            and counted from 1. By default the columns follow on from the last block.

        Returns
        -------
        int or None
            The truncation point, or None if more data are needed.

        Examples
        --------
        >>> import numpy as np
        >>> from mrip.algorithms import KSRule
        >>> rng, rule = np.random.default_rng(1), KSRule(replications=50)
        >>> print(rule.update(rng.normal(size=(50, 100))))
        None
        >>> rule.update(rng.normal(size=(50, 900))) >= 10
        True
        """
        if self.truncation is not None:
            return self.truncation
        observations = finite(block, "the observations", dimensions=2)
        if len(observations) != self._replications:
            raise ValueError(f"expected {self._replications} rows, one for each replication")
        self._rows.extend(observations.T, positions)
        seen = self._rows.positions
        ready = int(seen.searchsorted(seen[-1] // (self._ratio + 1), "right")) if len(seen) else 0
        while self._next < ready and self.truncation is None:
            candidates = np.arange(self._next, min(self._next + CANDIDATES_AT_ONCE, ready))
            self._next += len(candidates)
            self._try(candidates)
        if self.truncation is not None:
            self._rows = SortedRows(self._replications)
        return self.truncation

    def _try(self, candidates: NDArray[np.intp]) -> None:
        lengths = self._rows.positions[candidates, None]
        draws = np.floor(self._rng.random((len(candidates), self._ratio)) * lengths)
        wanted = lengths * np.arange(1, self._ratio + 1) + 1 + draws

        alive = np.arange(len(candidates))
        for stretch in reversed(range(self._ratio)):
            others = self._rows.at(wanted[alive, stretch])
            alive = alive[~differ(self._rows.values[candidates[alive]], others, self._gap)]
            if not len(alive):
                break

        survivors = set(alive.tolist())
        for index, length in enumerate(lengths[:, 0].tolist()):
            due = not self.trace or length >= self.trace[-1].candidate * TRACE_SPACING
            if due or index in survivors:
                step = self._test(int(candidates[index]), wanted[index])
                if due or not step.rejected_share:
                    self.trace.append(step)
                if not step.rejected_share:
                    self.truncation = step.candidate
                    return

    def _test(self, candidate: int, partners: Floats) -> KSStep:
        positions = self._rows.positions
        length = int(positions[candidate])
        stop = int(positions.searchsorted(length * (self._ratio + 1), side="right"))
        others = np.vstack((self._typical_row(candidate + 1, stop), self._rows.at(partners)))
        distances = gaps(self._rows.values[candidate], others) / self._gap
        rejected = float((distances >= 1).mean())
        return KSStep(length, rejected, float(distances[0]), float(distances[1:].max()))

    def _typical_row(self, start: int, stop: int) -> Floats:
        """The averaged order statistics, with medians where an order statistic sits on atoms.

        An average falls between atoms, or beside one, and the test would count its whole mass.
        """
        mean = self._rows.total(start, stop) / (stop - start)
        count = min(ATOM_ROWS, stop - start)
        some = np.sort(self._rows.values[start + np.arange(count) * (stop - start) // count], 0)
        tied = (some[1:] == some[:-1]).any(axis=0)
        return np.sort(np.where(tied, some[count // 2], mean))


def ks_truncation(
    observations: ArrayLike, *, alpha: float = 0.05, ratio: int = 10, seed: Seed = 0
) -> int | None:
    """Find where the transient ends, by the sequential Kolmogorov-Smirnov rule.

    It is the first position at which the replications' values are distributed as they are later.
    Take it as a lower bound for the warm-up, since the tests miss a small bias.

    Parameters
    ----------
    observations : array_like
        A row for each independent replication: 8 at least, and better 30 or more.
    alpha : float, default 0.05
        The significance level of each test.
    ratio : int, default 10
        A candidate is compared with this many times its own length of later data.
    seed : int, Generator or None, default 0
        Seeds the choice of the later positions.

    Returns
    -------
    int or None
        The position, counted from 1 and 10 at least. It is None if no candidate was accepted.

    Examples
    --------
    This transient ends at position 100.

    >>> import numpy as np
    >>> from mrip.algorithms import ks_truncation
    >>> transient = np.maximum(10 - np.arange(2000) / 10, 0)
    >>> runs = transient + np.random.default_rng(1).normal(size=(100, 2000))
    >>> 80 < ks_truncation(runs) < 130
    True
    """
    array = finite(observations, "the observations", dimensions=2)
    return KSRule(len(array), alpha=alpha, ratio=ratio, seed=seed).update(array)
