"""The rule that decides: which scenarios meet the requirements, and which of those is the best.

The *incumbent* is the best-looking scenario that has passed every check and is feasible. It is
chosen once no other can be better by more than the tolerance. That is tested again at the end for
the eliminated and the undecided, so eliminating one too soon costs only time. The verdicts
"infeasible" and "unstable" are final.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrip.algorithms.estimator.measurement import TO_STOP, Measurement
from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.algorithms.selection.bounds import alone, difference
from mrip.orchestrator.comparison import Verdict
from mrip.orchestrator.options.question import Measure, Question, Requirement
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Ending

from .effects import all_alike
from .outcome import Conclusion
from .rule import Rule, to_advance
from .scenario import Scenario
from .sizes import EventSizes

# When a parameter is optimised, so many scenarios are opened at a time, from its best value on.
IN_ORDER = 12
# No one-sided bound is allowed to fail more often, whatever the confidence.
GREATEST_RISK = 1 / 4


class _Shortfall(NamedTuple):
    """A scenario's shortfall, with the two measurements from which it was worked out."""

    amount: float
    measurements: tuple[Measurement, Measurement]


class Choice(Rule):
    def __init__(
        self, question: Question, options: Options, scenarios: Sequence[Scenario], look: int
    ) -> None:
        super().__init__(question, options, scenarios, look)
        objective = question.objective
        self._measure = objective if isinstance(objective, Measure) else None
        self._parameter = objective if isinstance(objective, str) else None
        self.at_once = IN_ORDER if self._parameter else None
        risk = 1 - options.confidence
        if self._measure and question.requirements:
            risk /= 2
        # A wrong choice needs the true best to look too bad beside one of the others.
        self._choice_risk = min(risk / max(len(scenarios) - 1, 1), GREATEST_RISK)
        judgements = max(len(scenarios) * len(question.requirements), 1)
        self._requirement_risk = min(risk / judgements, GREATEST_RISK)
        self._incumbent: Scenario | None = None
        self._unjudged: list[int] = []
        """The unstable ones that cannot be said to fail a requirement."""
        self._sizes = EventSizes(question.measures, options.confidence)
        self._shortfalls: dict[int, _Shortfall] = {}

    def order(self) -> list[Scenario]:
        if self._parameter:
            return sorted(self.scenarios, key=self._score)
        # A random order soon brings a good incumbent, which saves work on all that follow.
        rng = np.random.default_rng([self.options.seed or 0, 2])
        others = [index for index in rng.permutation(len(self.scenarios)).tolist() if index]
        return [self.scenarios[index] for index in (0, *others)]

    def cannot_matter(self, scenario: Scenario) -> bool:
        return bool(self._parameter) and self._shortfall(scenario) > 0

    def review(self, open_: Sequence[Scenario], *, more_to_come: bool) -> None:
        self._sizes.learn(open_)
        contenders = [scenario for scenario in open_ if not self._drop_if_unfit(scenario)]
        contenders = self._without_halted(contenders)
        eligible = [scenario for scenario in contenders if self._is_eligible(scenario)]
        if self.question.objective is None:
            self._judge_feasibility(contenders, eligible)
            return
        incumbent = min(eligible, key=self._score, default=None)
        self._incumbent = incumbent
        if incumbent and self._measure and all_alike(self.scenarios):
            self.obstacle = Note(Conclusion.NO_EFFECT)
            return

        rivals = []
        for scenario in contenders:
            if scenario is incumbent:
                continue
            if self._shortfall(scenario) > 0:
                self._screen_and_drop(scenario, "eliminated", self._measure, self.question.sign)
            else:
                rivals.append(scenario)
        rivals.sort(key=self._score)
        challenged = self._advance_challengers(rivals)
        if incumbent and not challenged and not more_to_come:
            self._separate(incumbent, [rival for rival in rivals if self._may_win(rival)])

    def settle_rest(self, open_: Sequence[Scenario]) -> None:
        for scenario in open_:
            if scenario is self._incumbent:
                continue
            if self._may_win(scenario):
                scenario.retire("undecided")
            else:
                self._screen_and_drop(scenario, "eliminated", self._measure, self.question.sign)

    def reconsider(self) -> list[Scenario]:
        if self.question.objective is None:
            return []
        doubtful = []
        for scenario in self.scenarios:
            set_aside = scenario.retired and scenario.verdict in ("eliminated", "undecided")
            if not set_aside or scenario.failure:
                continue
            can_reopen = scenario.verdict == "eliminated" and scenario.could_advance
            scenario.verdict = "undecided" if self._may_win(scenario) else "eliminated"
            if can_reopen and scenario.verdict == "undecided":
                doubtful.append(scenario)
        return doubtful

    def cut_short(self, open_: Sequence[Scenario]) -> Note:
        judged = [scenario for scenario in open_ if scenario.had_first_look]
        self._sizes.learn(judged)
        for scenario in judged:
            if scenario.drifting:
                scenario.retire("unstable")
            elif self.question.requirements and not scenario.halted and self._is_eligible(scenario):
                scenario.verdict = "feasible"
                if self.question.objective is None and not self._needs_precision(scenario):
                    scenario.retire("feasible")
        for scenario in self.scenarios:
            if not scenario.attempts and self.cannot_matter(scenario):
                scenario.retire("eliminated")
        leader = self._incumbent.index if self._incumbent else None
        return Note(Conclusion.CUT_SHORT, {"leader": leader})

    def conclude(self, open_: Sequence[Scenario]) -> Note:
        incumbent = self._incumbent
        undecided = [scenario for scenario in self.scenarios if scenario.verdict == "undecided"]
        if undecided:
            if incumbent:
                incumbent.retire("feasible" if self.question.requirements else "undecided")
            estimated = incumbent or any(scenario.shown for scenario in undecided)
            code = Conclusion.UNDECIDED if estimated else Conclusion.NO_STEADY_STATE
            leader = incumbent.index if incumbent else None
            return Note(code, {"scenario": undecided[0].index, "leader": leader})
        if incumbent:
            self.best = incumbent
            incumbent.retire("best")

        kept = [scenario for scenario in self.scenarios if scenario.verdict in ("best", "feasible")]
        imprecise = [scenario for scenario in kept if not self._is_precise(scenario)]
        if imprecise:
            return Note(Conclusion.IMPRECISE, {"scenario": imprecise[0].index})
        if incumbent:
            rivals = (scenario for scenario in self.scenarios if scenario.verdict == "eliminated")
            return Note(
                Conclusion.CHOSEN, {"exact": all(map(self._is_exact, [incumbent, *rivals]))}
            )
        if kept:
            return Note(Conclusion.SORTED)
        if self._unjudged:
            return Note(Conclusion.NO_STEADY_STATE, {"scenario": self._unjudged[0]})
        return Note(Conclusion.NONE_FEASIBLE)

    # What is known of a scenario

    def _is_eligible(self, scenario: Scenario) -> bool:
        """Whether it could be chosen."""
        if not (scenario.pacer.checked and self._is_feasible(scenario)):
            return False
        if self._measure is None:
            return True
        objective = self._sizes.measurement(scenario, self._measure)
        if objective is None or objective.provisional:
            return False
        can_advance = scenario.pacer.can_advance([self._measure.output])
        return objective.rare or objective.size >= TO_STOP.size or not can_advance

    def _is_feasible(self, scenario: Scenario) -> bool:
        return all(self._meets(scenario, required) for required in self.question.requirements)

    def _meets(self, scenario: Scenario, required: Requirement) -> bool:
        """Whether its checked estimate meets the bound, and is sure to within the tolerance."""
        measurement = self._sizes.measurement(scenario, required.measure)
        if measurement is None or measurement.provisional:
            return False
        excess = self._excess(measurement, required)
        return excess.value <= 0 and excess.high <= required.tolerance

    def _fails(self, scenario: Scenario, required: Requirement) -> bool:
        """Whether its estimate, provisional or not, misses the bound, to within the tolerance."""
        measurement = self._sizes.measurement(scenario, required.measure)
        if measurement is None:
            return False
        excess = self._excess(measurement, required)
        return excess.value > 0 and excess.low >= -required.tolerance

    def _excess(self, measurement: Measurement, required: Requirement) -> Estimate:
        """How far a measurement lies on the wrong side of the required bound."""
        bounds = alone(measurement).sequential(self._requirement_risk, required.tolerance)
        ends = (required.sign * (end - required.bound) for end in (bounds.low, bounds.high))
        return Estimate(required.sign * (bounds.value - required.bound), *sorted(ends))

    def _is_precise(self, scenario: Scenario) -> bool:
        outcome = scenario.outcome(Ending.RETIRED)
        outputs = outcome.outputs if outcome else {}
        asked = filter(self.options.asks_precision_of, outputs)
        return all(outputs[name].status == "converged" for name in asked)

    def _needs_precision(self, scenario: Scenario) -> bool:
        pacer = scenario.pacer
        return self.options.has_precision and not pacer.done and pacer.can_advance()

    def _can_resolve(self, scenario: Scenario) -> bool:
        """Whether more data could make it eligible, or rule it out."""
        if not scenario.pacer.checked:
            return scenario.pacer.can_advance()
        requirements = self.question.requirements
        unknown = [one.measure for one in requirements if not self._meets(scenario, one)]
        measures = unknown or self.question.measures
        if any(self._has_no_value(scenario, measure) for measure in measures):
            return False
        return scenario.pacer.can_advance(measure.output for measure in measures)

    def _has_no_value(self, scenario: Scenario, measure: Measure) -> bool:
        """Whether a derived measure has none, though its sources have all the data they need."""
        if measure.output not in scenario.derived:
            return False
        derived = (one for one in scenario.pacer.study.derived() if one.name == measure.output)
        return any(one.is_undefined for one in derived)

    def _score(self, scenario: Scenario) -> float:
        """Its objective, signed so that less is better. One that shows none may be the best."""
        if self._parameter:
            return self.question.sign * scenario.known(self._parameter)
        objective = self._sizes.measurement(scenario, self._measure) if self._measure else None
        return self.question.sign * objective.estimate.value if objective else -math.inf

    def _shortfall(self, scenario: Scenario) -> float:
        """The least by which it is worse than the incumbent. A tie of parameters is worse."""
        incumbent = self._incumbent
        if incumbent is None:
            return -math.inf
        if self._measure is None:
            return math.inf if self._score(scenario) >= self._score(incumbent) else -math.inf
        rival = self._sizes.measurement(scenario, self._measure)
        leader = self._sizes.measurement(incumbent, self._measure)
        if rival is None or leader is None:
            return -math.inf
        known = self._shortfalls.get(scenario.index)
        if known is None or known.measurements != (rival, leader):
            bounds = difference(rival, leader).sequential(self._choice_risk, self._tolerance)
            amount = bounds.low if self.question.sign > 0 else -bounds.high
            known = self._shortfalls[scenario.index] = _Shortfall(amount, (rival, leader))
        return known.amount

    def _may_win(self, scenario: Scenario) -> bool:
        """Whether it may be better than the incumbent by more than the tolerance."""
        tolerance = 0.0 if self._is_exact(scenario) else self._tolerance
        return self._shortfall(scenario) < -tolerance

    def _is_exact(self, scenario: Scenario) -> bool:
        """Whether it and the incumbent have objectives with no noise, and no tolerance is given."""
        measure = self._measure
        if not measure or not self._incumbent or self.question.tolerance(measure.output):
            return False
        both = (self._sizes.measurement(one, measure) for one in (scenario, self._incumbent))
        return all(objective and objective.exact for objective in both)

    @property
    def _tolerance(self) -> float:
        """The tolerance of the choice. A share is of the least that the incumbent may be."""
        size = 0.0
        if self._incumbent and self._measure:
            objective = self._sizes.measurement(self._incumbent, self._measure)
            if objective:
                size = max(abs(objective.estimate.value) - objective.estimate.half_width, 0.0)
        return self.question.indifference.around(size)

    # What is done with a scenario

    def _drop_if_unfit(self, scenario: Scenario) -> bool:
        """Drop it if it is unstable or infeasible, and say whether it is."""
        requirements = self.question.requirements
        failed = [one for one in requirements if self._fails(scenario, one)]
        drifting = scenario.drifting
        if drifting:
            required = (source for one in requirements for source in scenario.sources(one.measure))
            if not failed and not any(source.output in drifting for source in required):
                self._unjudged.append(scenario.index)
            scenario.retire("unstable")
        elif failed:
            self._screen_and_drop(scenario, "infeasible", failed[0].measure, failed[0].sign)
        return bool(drifting or failed)

    def _without_halted(self, contenders: Sequence[Scenario]) -> list[Scenario]:
        """The contenders, less any that stop for good while another scenario goes on.

        Those wait until another has been seen to go on, and are then dropped.
        """
        halted = [scenario for scenario in contenders if scenario.halted]
        going = [scenario for scenario in contenders if not scenario.halted]
        if not halted:
            return going
        dropped = (scenario for scenario in self.scenarios if scenario.retired and scenario.shown)
        witnesses = [*dropped, *(scenario for scenario in going if scenario.pacer.checked)]
        if any(not witness.halted for witness in witnesses):
            for scenario in halted:
                self._unjudged.append(scenario.index)
                scenario.retire("unstable")
            return going
        return going or halted

    def _screen_and_drop(
        self, scenario: Scenario, why: Verdict, measure: Measure | None, sign: int
    ) -> None:
        """Retire it, once a scout has seen that the measure does not improve later.

        While the scout is out the scenario is busy, and the next round comes back to it.
        """
        if measure:
            scenario.screen(measure, sign)
        if not scenario.busy:
            scenario.retire("unstable" if scenario.drifting else why)

    def _judge_feasibility(
        self, contenders: Sequence[Scenario], eligible: Sequence[Scenario]
    ) -> None:
        """With no objective, advance each scenario until it is found feasible or not."""
        for scenario in contenders:
            if scenario in eligible and not self._needs_precision(scenario):
                scenario.retire("feasible")
            elif scenario in eligible or self._can_resolve(scenario):
                scenario.advance(check=True)
            else:
                scenario.retire("undecided")

    def _advance_challengers(self, rivals: Sequence[Scenario]) -> bool:
        """Advance the rivals that look better than the incumbent, and say if there were any.

        Only the best-looking is taken through the checks. Without an incumbent nothing can be
        eliminated, so the others then wait, unless they have shown nothing yet.
        """
        bar = self._score(self._incumbent) if self._incumbent else math.inf
        challengers = [
            rival
            for rival in rivals
            if self._score(rival) < bar
            and self._can_resolve(rival)
            and (self._may_win(rival) or self._is_feasible(rival))
        ]
        scored = [rival for rival in challengers if self._score(rival) > -math.inf]
        for rival in challengers:
            leads = scored[:1] == [rival]
            if leads or rival not in scored or (self._incumbent and self._may_win(rival)):
                rival.advance(check=leads)
        return bool(challengers)

    def _separate(self, incumbent: Scenario, rivals: Sequence[Scenario]) -> None:
        """Advance the rivals that look worse and may yet win, and the incumbent with them."""
        measure = self._measure
        if not rivals and (self._needs_precision(incumbent) or incumbent.pacer.may_yet_fail):
            incumbent.advance()
        if not rivals or measure is None:
            return
        leader = self._sizes.measurement(incumbent, measure)
        if leader and self._near_zero(incumbent, leader.estimate, self.question.indifference):
            facts = {"scenario": incumbent.index, "measure": measure}
            self.obstacle = Note(Conclusion.NEAR_ZERO, facts)
            return
        due = []
        for rival in rivals:
            objective = self._sizes.measurement(rival, measure)
            if objective and not objective.provisional:
                due += to_advance(rival, incumbent, [measure.output])
            elif rival.pacer.can_advance([measure.output]):
                due.append(rival)
        for scenario in dict.fromkeys(due):
            scenario.advance()
