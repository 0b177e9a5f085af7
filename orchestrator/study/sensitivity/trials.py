"""The short study of one draw of the inputs. It needs a value, and no interval of its own."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mrip.algorithms.estimator.estimands import estimand
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.estimator.safeguards import measure as measure_of
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.algorithms.steady_state.units import Windows
from mrip.algorithms.terminating.units import FEWEST
from mrip.algorithms.uncertainty.settling import GROWTH, KEPT, has_settled
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.base import Study
from mrip.orchestrator.study.comparing.pacer import edge_above
from mrip.orchestrator.study.derived import measured
from mrip.orchestrator.study.steady.requests import FIRST_CHECKPOINT
from mrip.orchestrator.study.steady.stopping import LIMIT
from mrip.orchestrator.study.steady.study import SteadyStudy
from mrip.orchestrator.study.terminating.study import TerminatingStudy
from mrip.workers.messages import Command, Delivery
from mrip.workers.models.model import Model

# A draw has this part of the data that a run needs to stop, and so many records at the least.
PART_OF_A_RUN = 1 / 4
FEWEST_RECORDS = 512
# By this checkpoint most outputs have appeared, and so can be cut on the way to the target.
SECOND_CHECKPOINT = 64
# One that has not is looked for again each time that the study has grown by this factor.
STRIDE = 4


class Reading(NamedTuple):
    measurement: Measurement
    settled: bool
    """Whether its data look free of the warm-up, and long beside their correlation time."""


class Trial(ABC):
    """A study that goes to a fixed `target`. The `measures` are those that it is read for."""

    study: Study

    def __init__(self, target: int, measures: Iterable[Measure]) -> None:
        self.failure: Exception | None = None
        self._target = target
        self._measures = list(measures)

    @property
    def busy(self) -> bool:
        return self.failure is None and self.study.checkpoint < self._target

    def commands(self) -> list[Command]:
        return self.study.commands()

    def receive(self, delivery: Delivery) -> None:
        self.study.receive(delivery)
        self.study.step()

    def fail(self, cohort: str, failure: Exception) -> None:
        self.study.fail(cohort, failure)

    def readings(self) -> dict[Measure, Reading]:
        """A reading of each measure that it has a value of."""
        options = self.study.options
        readings = {}
        with np.errstate(all="ignore"):
            for measure in self._measures:
                reading = None if measure.output in options.derived else self._reading(measure)
                if reading and math.isfinite(reading.measurement.estimate.value):
                    readings[measure] = reading
        for name, expression in options.derived.items():
            if not readings.keys() >= set(expression.measures):
                continue
            sources = {measure: readings[measure].measurement for measure in expression.measures}
            derived = measured(expression, sources, options.confidence)
            if isinstance(derived, Measurement):
                settled = all(readings[measure].settled for measure in sources)
                readings[Measure(name)] = Reading(derived, settled)
        return readings

    @abstractmethod
    def _reading(self, measure: Measure) -> Reading | None: ...


class SteadyTrial(Trial):
    study: SteadyStudy

    def __init__(
        self, model: Model, options: Options, name: str, target: int, measures: Iterable[Measure]
    ) -> None:
        super().__init__(edge_above(target), measures)
        # Its target stands for all that the user has said of lengths.
        own = dataclasses.replace(
            options,
            replications=FEWEST_REPLICATIONS,
            ks_alpha=Options.ks_alpha,
            length=None,
            min_length=0,
            max_length=None,
            min_time=None,
            max_time=None,
        )
        self.study = SteadyStudy(model, own, name)
        self._outputs = own.sources(measure.output for measure in self._measures)
        self.study.advance(FIRST_CHECKPOINT)

    @staticmethod
    def first_target(given: SteadyStudy) -> int:
        """The checkpoint of a draw, from what the model as given has needed."""
        targets: list[float] = [FEWEST_RECORDS]
        replications = given.options.replications / FEWEST_REPLICATIONS
        for output in given.outputs.values():
            if output.phase.steady:
                spare = max(output.assessment.sufficiency(chosen=True), 1.0)
                warmup = (output.assessment.warmup or 0.0) / output.length
                fractions = (
                    PART_OF_A_RUN * replications / spare / KEPT,
                    warmup / (1 - KEPT),
                    2 / output.least_progress,
                )
                targets.append(given.checkpoint * max(fractions))
        return math.ceil(max(targets))

    def receive(self, delivery: Delivery) -> None:
        super().receive(delivery)
        if not self.busy:
            return
        study = self.study
        following = max(STRIDE * study.checkpoint, SECOND_CHECKPOINT)
        outputs = (study.outputs.get(name) for name in self._outputs)
        if all(output and output.collector for output in outputs):
            following = self._target
        study.advance(min(following, self._target))

    def _reading(self, measure: Measure) -> Reading | None:
        output = self.study.outputs.get(measure.output)
        if output is None or output.evidence is None:
            return None
        table = output.table
        kept = table.since(table.window_at((1 - KEPT) * table.length))
        units = Windows(kept, self.study.options.confidence)
        return Reading(measure_of(estimand(measure.estimate), units), has_settled(kept))


class TerminatingTrial(Trial):
    study: TerminatingStudy

    def __init__(
        self, model: Model, options: Options, name: str, target: int, measures: Iterable[Measure]
    ) -> None:
        super().__init__(min(target, Options.MOST), measures)
        own = dataclasses.replace(options, replications=self._target, max_replications=None)
        self.study = TerminatingStudy(model, own, name)
        self.study.advance(self._target)

    @staticmethod
    def first_target(given: Study) -> int:
        """The replications of a draw, from what the model as given has needed."""
        assessments = given.assessments().values()
        spare = min(assessment.sufficiency(chosen=True) for assessment in assessments)
        return max(math.ceil(PART_OF_A_RUN * given.checkpoint / max(spare, 1.0)), FEWEST)

    def _reading(self, measure: Measure) -> Reading | None:
        output = self.study.outputs.get(measure.output)
        measurement = output.assessment.measurements.get(measure.estimate) if output else None
        return Reading(measurement, settled=True) if measurement else None


def targets(given: Study, last_level: int) -> list[int]:
    """The checkpoint, or the replications, of a draw at each level. Limits may leave fewer."""
    if isinstance(given, SteadyStudy):
        first = SteadyTrial.first_target(given)
        most = min(given.within_limits(name, LIMIT) for name in given.outputs)
    else:
        first = TerminatingTrial.first_target(given)
        most = given.options.most_replications
    return sorted({min(first * GROWTH**level, most) for level in range(last_level + 1)})
