"""The rule for a comparison with nothing to decide: it estimates each scenario and difference."""

from collections.abc import Sequence

from mrip.algorithms.notes import Note
from mrip.orchestrator.options.question import Measure, difference_risk
from mrip.orchestrator.study.outcome import Ending

from .differences import Difference
from .outcome import Conclusion, conclusion_of_estimates
from .rule import Rule, to_advance
from .scenario import Scenario


class Sweep(Rule):
    _too_wide: Note | None = None
    """The first difference that a limit kept from its tolerance."""

    def review(self, open_: Sequence[Scenario], *, more_to_come: bool) -> None:
        for scenario in open_:
            if scenario.pacer.blocked:
                scenario.retire("unstable" if scenario.drifting else None)
        going = [scenario for scenario in open_ if scenario.is_open]
        due = [one for one in going if not one.pacer.done and one.pacer.can_advance()]
        baseline = min(going, key=lambda scenario: scenario.index, default=None)
        if baseline and baseline not in due:
            estimated = [one for one in going if one is not baseline and one not in due]
            for scenario in estimated:
                due += self._refine(scenario, baseline)
        for scenario in dict.fromkeys(due):
            scenario.advance(check=True)

    def conclude(self, open_: Sequence[Scenario]) -> Note:
        for scenario in open_:
            scenario.retire(None)
        stable = (scenario for scenario in self.scenarios if scenario.verdict != "unstable")
        outcomes = {scenario.index: scenario.outcome(Ending.RETIRED) for scenario in stable}
        conclusion = conclusion_of_estimates({index: one for index, one in outcomes.items() if one})
        if conclusion.code is Conclusion.NO_STEADY_STATE or not self.question.tolerances:
            return conclusion
        if self._too_wide:
            return self._too_wide
        if conclusion.code is Conclusion.IMPRECISE and self.options.has_precision:
            return conclusion
        return Note(Conclusion.DIFFERENCES_FOUND)

    def _refine(self, scenario: Scenario, baseline: Scenario) -> list[Scenario]:
        """Those to advance for a scenario's differences. If there are none, it is retired."""
        risk = difference_risk(self.options.confidence, len(self.scenarios))
        differences = scenario.differences(baseline, risk)
        wide = [
            measure
            for measure in dict.fromkeys([*baseline.shown, *scenario.shown])
            if baseline.has(measure.output)
            and scenario.has(measure.output)
            and self._is_wide(measure, differences.get(measure), baseline)
        ]
        outputs = [measure.output for measure in wide if measure in differences]
        due = to_advance(scenario, baseline, outputs) if outputs else []
        if due:
            return due
        if wide and not self._too_wide:
            facts = {"scenario": scenario.index, "measure": wide[0]}
            self._too_wide = Note(Conclusion.WIDE_DIFFERENCE, facts)
        scenario.settled = baseline.index, differences
        scenario.retire(None)
        return []

    def _is_wide(self, measure: Measure, difference: Difference | None, baseline: Scenario) -> bool:
        """Whether a difference misses its tolerance. If it always would, that is an obstacle."""
        tolerance = self.question.tolerance(measure.output)
        if tolerance is None or difference is None:
            return tolerance is not None
        reference = baseline.shown[measure].estimate
        if difference.estimate.half_width <= tolerance.around(reference.value):
            return False
        if self._near_zero(baseline, reference, tolerance):
            facts = {"scenario": baseline.index, "measure": measure}
            self.obstacle = Note(Conclusion.NEAR_ZERO, facts)
        return True
