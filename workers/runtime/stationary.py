"""Wrappers that run a model until it is exactly stationary, for one path or for many draws."""

import contextlib
from collections import abc
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.random import Generator

from mrip.algorithms.exact.budget import Budget, OutOfBudget, Unfinished
from mrip.algorithms.exact.finite import Chain
from mrip.algorithms.exact.times import Rule, checked_age
from mrip.algorithms.windows.path import Segment
from mrip.workers.errors import ModelError
from mrip.workers.models.model import Function, Model
from mrip.workers.models.yields import PAUSE, Hold, Observation, Remark, Topic

from .cycle_reader import CycleReader
from .router import OutputRouter


@dataclass(frozen=True)
class _Stationary(Model):
    model: Model
    quota: tuple[int, int] | None
    """How many draws are wanted, from how many replications; None for a path."""
    budget: int

    def folders(self) -> list[Path]:
        return self.model.folders()

    def sources(self) -> list[Path]:
        files = [file for function in self.functions() for file in function.sources()]
        return [*self.model.sources(), *files]

    def functions(self) -> list[Function]:
        return self.model.functions()

    def within(self, folder: Path) -> Self:
        return replace(self, model=self.model.within(folder))

    def draws(self, number: int) -> range:
        """A replication's fixed draws. Taking the first to finish would favour the quick ones."""
        count, replications = self.quota or (0, 1)
        return range(number, count, replications)


@dataclass(frozen=True)
class FiniteChain(_Stationary):
    model: Function
    states: int
    birth_death: bool

    def start(self, rng: Generator, seed: int, number: int) -> Iterator[object]:
        with _explained("If the chain is not irreducible, no --budget is enough."):
            for _ in self.draws(number) if self.quota else range(1):
                budget = Budget(self.budget)
                chain = Chain(self.model, self.states, rng, budget, self.birth_death)
                state = chain.draw(range(self.states))
                yield Remark(Topic.DRAW, state) if self.quota else Remark(Topic.TIME, budget.spent)
                yield state
            while not self.quota:
                state = chain.step(state)
                yield state


@dataclass(frozen=True)
class Regenerating(_Stationary):
    rule: Rule
    age: Function | None
    state: Hashable
    only: frozenset[str]
    longest: float
    """The bound on a cycle that was promised, if any."""

    def functions(self) -> list[Function]:
        return [*self.model.functions(), *filter(None, [self.age])]

    def within(self, folder: Path) -> Self:
        return replace(super().within(folder), age=self.age and self.age.within(folder))

    def start(self, rng: Generator, seed: int, number: int) -> Iterator[object]:
        (search_rng,) = rng.spawn(1)
        items = self.model.start(rng, seed, number)
        reader = CycleReader(items, OutputRouter(number, self.only), self.state, self.longest)
        with contextlib.closing(reader):
            if self.quota:
                for _ in self.draws(number):
                    time = yield from self._search(reader, search_rng)
                    draw = float(reader.since(time).values[0])
                    yield from (Remark(Topic.DRAW, draw), {reader.name: draw})
                return
            time = yield from self._search(reader, search_rng)
            yield Remark(Topic.TIME, time)
            yield {reader.name: _as_yield(reader.since(time))}
            with _explained():
                for segment in reader.onward():
                    yield from reader.remarks()
                    if isinstance(segment, Segment):
                        yield {reader.name: _as_yield(segment)}
                    else:
                        yield {} if segment else PAUSE

    def _search(self, reader: CycleReader, rng: Generator) -> abc.Generator[object, None, float]:
        """Pause now and then, and return the next stationarity time."""
        with _explained("Check too that the model regenerates."):
            age = checked_age(self.age(rng)) if self.age else 0.0
            for cycle in reader.cycles(Budget(self.budget)):
                if cycle is None:
                    yield from (*reader.remarks(), PAUSE)
                elif (offset := self.rule(cycle[1] - cycle[0], age, rng)) is not None:
                    return min(cycle[0] + offset, float(np.nextafter(cycle[1], 0)))
            raise Unfinished("it ended before it was stationary. Let it run for ever")


def _as_yield(segment: Segment) -> object:
    if segment.ends is not None:
        return Hold(segment.values, segment.durations(), segment.states)
    return segment.values if segment.states is None else Observation(segment.values, segment.states)


@contextlib.contextmanager
def _explained(if_spent: str = "") -> Iterator[None]:
    try:
        yield
    except Unfinished as error:
        advice = if_spent if isinstance(error, OutOfBudget) else ""
        raise ModelError(f"{error}. {advice}".strip()) from None
