"""An interval for a function of several means, from independent groups of replications."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .intervals import around, mean_interval
from .results import Estimate

MOST_GROUPS = 128


class Groups(NamedTuple):
    """An estimate, and how much it changes when each group of replications is left out."""

    mean: float
    changes: list[float]

    @classmethod
    def of(cls, value: float, terms: Floats) -> "Groups":
        """The groups of an estimate, from what each replication adds to its error."""
        sums = np.bincount(np.arange(len(terms)) % MOST_GROUPS, terms)
        count = len(sums)
        return cls(float(value), (-sums * count / max(count - 1, 1)).tolist())


def jackknife(
    function: Callable[[Mapping[str, float]], float],
    groups: Callable[[str], Groups],
    names: list[str],
    count: int,
    confidence: float,
) -> Estimate:
    """The function's value and interval. `groups` is asked only for the names that it reads."""

    class Means(Mapping[str, float]):
        def __init__(self, without: int | None) -> None:
            self._without = without

        def __getitem__(self, name: str) -> float:
            mean, changes = groups(name)
            return mean if self._without is None else mean + changes[self._without]

        def __contains__(self, name: object) -> bool:
            return name in names

        def __iter__(self) -> Iterator[str]:
            return iter(names)

        def __len__(self) -> int:
            return len(names)

    count = min(count, MOST_GROUPS)
    value, *others = (float(function(Means(left))) for left in (None, *range(count)))
    if not np.isfinite([value, *others]).all():
        raise FloatingPointError("it does not give a finite number")
    pseudovalues = (count - 1) * (value - np.array(others))
    return around(value, mean_interval(pseudovalues, confidence).half_width)
