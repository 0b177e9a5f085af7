"""The size of an event that one scenario never had, from the scenarios that did have it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from mrip.algorithms.estimator.measurement import Measurement
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.derived import measured

from .scenario import Scenario


class EventSizes:
    """Gives each scenario's measurement in a form on which a decision may rest."""

    def __init__(self, measures: Sequence[Measure], confidence: float) -> None:
        self._measures = measures
        self._confidence = confidence
        self._witnesses: dict[Measure, dict[int, Measurement]] = defaultdict(dict)
        """The latest measurement of each scenario in which the output was not always 0 or 1."""
        self._sized: dict[tuple[Measure, int], tuple[Measurement, Measurement]] = {}
        self._derived: dict[tuple[Measure, int], tuple[object, Measurement | None]] = {}

    def learn(self, scenarios: Iterable[Scenario]) -> None:
        for scenario in scenarios:
            for measure in chain.from_iterable(map(scenario.sources, self._measures)):
                measurement = scenario.measurement(measure)
                if measurement and not measurement.unsized:
                    self._witnesses[measure][scenario.index] = measurement

    def measurement(self, scenario: Scenario, measure: Measure) -> Measurement | None:
        """The scenario's measurement. An unsized one is None until something shows its size."""
        if measure.output in scenario.derived:
            return self._of_derived(scenario, measure)
        measurement = scenario.measurement(measure)
        if measurement is None or not measurement.unsized:
            return measurement
        key = measure, scenario.index
        if key not in self._sized or self._sized[key][0] is not measurement:
            sized = self._with_size(measurement, measure, scenario)
            if sized is None:
                return None
            self._sized[key] = measurement, sized
        return self._sized[key][1]

    def _of_derived(self, scenario: Scenario, measure: Measure) -> Measurement | None:
        every = {source: self.measurement(scenario, source) for source in scenario.sources(measure)}
        sources = {source: one for source, one in every.items() if one}
        if len(sources) < len(every):
            return None
        key = measure, scenario.index
        if key not in self._derived or self._derived[key][0] != sources:
            derived = measured(scenario.derived[measure.output], sources, self._confidence)
            self._derived[key] = sources, derived if isinstance(derived, Measurement) else None
        return self._derived[key][1]

    def _with_size(
        self, unsized: Measurement, measure: Measure, scenario: Scenario
    ) -> Measurement | None:
        witnesses = self._witnesses[measure].values()
        varying = [witness for witness in witnesses if witness.deviation]
        if varying:
            value = unsized.estimate.value
            return unsized.sized_like(min(varying, key=lambda one: abs(one.estimate.value - value)))
        # With no sign of an event anywhere, it is a constant: at once, if others are constants too.
        others_constant = witnesses and all(witness.exact for witness in witnesses)
        waited = scenario.is_open and scenario.pacer.has_waited(measure.output)
        return unsized.with_event_size(0.0) if others_constant or waited else None
