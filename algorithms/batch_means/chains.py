"""Whole recorded paths, cut into windows of equal width. Batches are made of windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.algorithms.windows.path import divide
from mrip.algorithms.windows.sketch import QuantileFunction
from mrip.algorithms.windows.timeline import NUDGE

# Sums that agree to this fraction differ only by the rounding of their times.
ROUNDING = 1e-9
SAMPLED = 2**16
Function = Callable[[Floats], Floats | NDArray[np.bool_]]


class Path(NamedTuple):
    """One replication. It is measured in time if it has either of the last two."""

    values: Floats
    durations: Floats | None = None
    times: Floats | None = None
    """When each observation was made."""


class Chain(NamedTuple):
    values: Floats
    weights: Floats | None
    firsts: NDArray[np.intp]
    """The first record of each window, and the one after the last."""

    def between(self, start: int, stop: int) -> "Chain":
        records = slice(self.firsts[start], self.firsts[stop])
        weights = None if self.weights is None else self.weights[records]
        return Chain(self.values[records], weights, self.firsts[start : stop + 1] - records.start)

    def sums(self, terms: Floats | NDArray[np.bool_]) -> Floats:
        """The weighted sum in each window, given a term for each record."""
        filled = np.diff(self.firsts) > 0
        sums = np.zeros(len(self.firsts) - 1)
        if filled.any():
            weighted = terms if self.weights is None else np.multiply(terms, self.weights)
            sums[filled] = np.add.reduceat(weighted, self.firsts[:-1][filled], dtype=np.float64)
        return sums

    def masses(self) -> Floats:
        """The weight of each window."""
        if self.weights is None:
            return np.diff(self.firsts).astype(float)
        return self.sums(np.ones(len(self.values)))

    def sample(self, most: int) -> Floats:
        """Values at evenly spaced places."""
        if self.weights is None or not len(self.values):
            return self.values[:: len(self.values) // most | 1]
        ends = np.cumsum(self.weights)
        places = ends.searchsorted(ends[-1] * (np.arange(most) + 0.5) / most)
        return np.asarray(self.values[places])


@dataclass(frozen=True, eq=False)
class Chains:
    edges: Floats
    runs: Sequence[Chain]

    @classmethod
    def of(cls, paths: Sequence[Path], edges: Floats) -> "Chains":
        return cls(edges, [_cut(path, edges).between(0, len(edges) - 1) for path in paths])

    @property
    def windows(self) -> int:
        return len(self.edges) - 1

    def since(self, window: int) -> "Chains":
        return Chains(
            self.edges[window:], [chain.between(window, self.windows) for chain in self.runs]
        )

    @cached_property
    def masses(self) -> Floats:
        """The weight of each window, with a row for each replication."""
        return np.array([chain.masses() for chain in self.runs])

    def sums(self, function: Function) -> Floats:
        return np.array([chain.sums(function(chain.values)) for chain in self.runs])

    def series(self, function: Function) -> Floats:
        """A number for each window, whose plain average is the function's over the records.

        Where the windows weigh alike, it is their mean. Else it is a ratio's first-order term.
        """
        sums = self.sums(function)
        later = slice(self.windows // 2, None)
        level = sums[:, later].sum() / (self.masses[:, later].sum() or 1.0)
        return np.asarray(level + self.residuals(function, sums, level))

    def residuals(self, function: Function, sums: Floats, level: float) -> Floats:
        """How far the function's `sums` lie from a level, over the usual weight of a window.

        Windows that differ only by rounding, as the periods of a fixed rota do, lie at the level.
        """
        excess = (sums - level * self.masses) / (self.masses.mean() or 1.0)
        typical = np.abs(function(self.sample).astype(float)).mean() if len(self.sample) else 0.0
        return excess if np.abs(excess).max() > ROUNDING * typical else np.zeros_like(excess)

    @cached_property
    def sample(self) -> Floats:
        """Some of the values, from evenly spaced places."""
        return np.concatenate([chain.sample(SAMPLED // len(self.runs) + 1) for chain in self.runs])

    def inverse(self) -> Callable[[Floats], Floats]:
        """The inverse of the pooled distribution function."""
        values = np.concatenate([chain.values for chain in self.runs])
        weights = [chain.weights for chain in self.runs if chain.weights is not None]
        if weights:
            return QuantileFunction(values, np.concatenate(weights))
        values.sort()
        return lambda ranks: values.take(np.ceil(ranks * len(values)).astype(int) - 1, mode="clip")


def _cut(path: Path, edges: Floats) -> Chain:
    """A held value is divided at any edge that it spans."""
    values, durations, times = path
    if durations is None:
        firsts = np.rint(edges) if times is None else (times * NUDGE).searchsorted(edges)
        return Chain(values, None, firsts.astype(np.intp))
    lasting = durations > 0
    values, ends, firsts = divide(values[lasting], np.cumsum(durations[lasting]), edges)
    return Chain(values, np.maximum(np.diff(ends, prepend=0.0), 0.0), firsts)


def batches(series: Floats, count: int) -> Floats:
    """The means of so many consecutive batches of each row. A window may be shared by two."""
    level = series[:, -1:].mean()
    windows = series.shape[1]
    places = np.linspace(0, windows, count + 1)
    whole = np.minimum(places.astype(np.intp), windows - 1)
    centred = series - level
    integrals = (centred.cumsum(axis=1) - centred)[:, whole] + centred[:, whole] * (places - whole)
    return np.asarray(level + np.diff(integrals, axis=1) * count / windows)
