"""The size of an event that one scenario never had, from the scenarios that did have it."""

from collections.abc import Iterable, Sequence

from mrip.algorithms.estimator.measurement import Measurement
from mrip.orchestrator.options.question import Measure

from .scenario import Scenario


class EventSizes:
    """Gives each scenario's measurement in a form on which a decision may rest."""

    def __init__(self, measures: Sequence[Measure]) -> None:
        self._witnesses: dict[Measure, dict[int, Measurement]] = {name: {} for name in measures}
        """The latest measurement of each scenario in which the output was not always 0 or 1."""
        self._sized: dict[tuple[Measure, int], tuple[Measurement, Measurement]] = {}

    def learn(self, scenarios: Iterable[Scenario]) -> None:
        for scenario in scenarios:
            for measure, witnesses in self._witnesses.items():
                measurement = scenario.measurement(measure)
                if measurement and not measurement.unsized:
                    witnesses[scenario.index] = measurement

    def measurement(self, scenario: Scenario, measure: Measure) -> Measurement | None:
        """The scenario's measurement. An unsized one is None until something shows its size."""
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
