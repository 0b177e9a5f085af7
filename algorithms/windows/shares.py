"""The exact share of an output that lies in a range of values, or at each whole number."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mrip.algorithms.arrays import Floats, average

Range: TypeAlias = tuple[float, float]
"""The least and the greatest value in it."""
Key: TypeAlias = Range | float
"""What a share is of: a range, or one whole number of a distribution. One that is 0 is left out."""

MOST_VALUES = 1000
NO_DISTRIBUTION = math.inf
"""The key that stands in for a distribution whose values are not whole, or are too many."""


class Ranges(NamedTuple):
    """The shares that are wanted of an output."""

    listed: tuple[Range, ...] = ()
    distribution: bool = False

    def holding(self, value: float) -> list[Key]:
        keys: list[Key] = [(low, high) for low, high in self.listed if low <= value <= high]
        if self.distribution:
            keys.append(value if value.is_integer() else NO_DISTRIBUTION)
        return keys

    def shares(self, values: Floats, weights: Floats | None) -> dict[Key, float]:
        weights = np.ones(len(values)) if weights is None else weights
        if not any(self) or not weights.any():
            return {}
        total = weights.sum()
        shares: dict[Key, float] = {
            (low, high): float(weights[(low <= values) & (values <= high)].sum() / total)
            for low, high in self.listed
        }
        if self.distribution and (values % 1).any():
            shares[NO_DISTRIBUTION] = 1.0
        elif self.distribution:
            seen, places = np.unique(values, return_inverse=True)
            sums = np.bincount(places, weights)
            shares |= zip(seen.tolist(), (sums / sums.sum()).tolist(), strict=True)
        return _bounded({key: share for key, share in shares.items() if share})


def _bounded(shares: dict[Key, float]) -> dict[Key, float]:
    """The shares, less a distribution that cannot be given."""
    if NO_DISTRIBUTION not in shares and len(whole_numbers(shares)) <= MOST_VALUES:
        return shares
    ranges: dict[Key, float] = {key: shares[key] for key in shares if isinstance(key, tuple)}
    return ranges | {NO_DISTRIBUTION: 1.0}


def all_keys(parts: Iterable[Iterable[Key]]) -> list[Key]:
    """The keys that any of the parts has, less a distribution that cannot be given."""
    return list(_bounded({key: 1.0 for shares in parts for key in shares}))


def whole_numbers(keys: Iterable[Key]) -> list[float]:
    return [key for key in keys if not isinstance(key, tuple)]


def side_by_side(parts: Sequence[Mapping[Key, float]]) -> dict[Key, Floats]:
    """The shares of several stretches, as an array for each key."""
    return {key: np.array([shares.get(key, 0.0) for shares in parts]) for key in all_keys(parts)}


def pooled_shares(parts: Sequence[Mapping[Key, float]], weights: Floats) -> dict[Key, float]:
    return {key: float(average(shares, weights)) for key, shares in side_by_side(parts).items()}
