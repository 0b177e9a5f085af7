"""A model with its inputs: as given, swung, or drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.uncertainty.inputs import FromData, FromLaw, Uncertain
from mrip.orchestrator.options import laws
from mrip.workers.models.model import Model


class Swing(NamedTuple):
    """One input, moved one way."""

    name: str
    at: float
    """Its value, or the mean of a sample."""
    value: object


@dataclass(frozen=True)
class Inputs:
    model: Model
    """The model as given."""
    swings: list[Swing]
    laws: Mapping[str, object]
    samples: Mapping[str, Floats]


class Draws:
    """The sets of inputs that follow from a seed. Each is made when it is asked for."""

    def __init__(self, inputs: Inputs, count: int, seed: int) -> None:
        self.count = count if inputs.laws or inputs.samples else 0
        self._uncertain: dict[str, Uncertain] = {}
        for place, name in enumerate(sorted([*inputs.laws, *inputs.samples])):
            own_seed = [seed, 3, place]
            if name in inputs.laws:
                self._uncertain[name] = FromLaw(laws.frozen(inputs.laws[name]).ppf, count, own_seed)
            else:
                self._uncertain[name] = FromData(inputs.samples[name], own_seed)
        self._features: dict[str, dict[int, list[float]]] = {name: {} for name in self._uncertain}

    def inputs(self, number: int | None) -> dict[str, object]:
        """The inputs of one draw. With no `number`, none differs from the model as given."""
        values: dict[str, object] = {}
        if number is None:
            return values
        for name, uncertain in self._uncertain.items():
            values[name], self._features[name][number] = uncertain.draw(number)
        return values

    def features(self) -> dict[str, Floats]:
        """For each input, a row for each draw. They must all have been made."""
        return {
            name: np.array([rows[number] for number in range(self.count)])
            for name, rows in self._features.items()
        }
