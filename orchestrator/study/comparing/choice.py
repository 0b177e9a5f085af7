"""The rule that decides: which scenarios meet the requirements, and which of those is the best.

The *incumbent* is the best-looking scenario that has passed every check and is feasible. It is
chosen once no other can be better by more than the tolerance. That is tested at the end for every
scenario, retired or not, so retiring one too soon costs only time.
"""

import math
from collections.abc import Sequence

import numpy as np

from mrip.algorithms.notes import Note
from mrip.algorithms.selection.bounds import alone, difference
from mrip.algorithms.selection.performance import Performance
from mrip.orchestrator.comparison import Verdict
from mrip.orchestrator.options.question import Measure, Question, Requirement
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Ending
from mrip.orchestrator.study.stopping import ENOUGH

from .effects import all_alike
from .outcome import Conclusion
from .rule import Rule, to_advance
from .scenario import Scenario

# When a parameter is optimised, so many scenarios are opened at a time, from its best value on.
IN_ORDER = 12


class Choice(Rule):
    def __init__(
        self, question: Question, options: Options, scenarios: Sequence[Scenario], look: int
    ) -> None:
        super().__init__(question, options, scenarios, look)
        objective, count = question.objective, len(scenarios)
        self._measure = objective if isinstance(objective, Measure) else None
        self._parameter = objective if isinstance(objective, str) else None
        self.at_once = IN_ORDER if self._parameter else None
        risk = (1 - options.confidence) / (2 if self._measure and question.requirements else 1)
        # A wrong choice needs the true best to look too bad beside one of the others.
        self._choice_risk = min(risk / max(count - 1, 1), 1 / 4)
        self._requirement_risk = min(risk / (count * len(question.requirements) or 1), 1 / 4)
        self._incumbent: Scenario | None = None
        self._unjudged: list[int] = []
        """The unstable ones that cannot be said to fail a requirement."""
        self._gaps: dict[int, tuple[Performance, Performance, float]] = {}

    def order(self) -> list[Scenario]:
        """A random order soon brings a good incumbent, which saves work on all that follow."""
        if self._parameter:
            return sorted(self.scenarios, key=self._score)
        others = np.random.default_rng([self.options.seed or 0, 2]).permutation(len(self.scenarios))
        return [self.scenarios[0], *(self.scenarios[index] for index in others.tolist() if index)]

    def cannot_matter(self, scenario: Scenario) -> bool:
        return bool(self._parameter) and self._gap(scenario) > 0

    def review(self, open_: Sequence[Scenario], *, more_to_come: bool) -> None:
        contenders = [each for each in open_ if not self._is_out(each)]
        ready = [each for each in contenders if self._is_ready(each)]
        if self.question.objective is None:
            self._sort(contenders, ready)
            return
        incumbent = self._incumbent = min(ready, key=self._score, default=None)
        if incumbent and self._measure and all_alike(self.scenarios):
            self.obstacle = Note(Conclusion.NO_EFFECT)
            return
        others = [each for each in contenders if each is not incumbent]
        for each in others:
            if self._gap(each) > 0:
                self._drop(each, "eliminated", self._measure, self.question.sign)
        rivals = sorted((each for each in others if self._gap(each) <= 0), key=self._score)
        if not self._promote(rivals) and incumbent and not more_to_come:
            self._separate(incumbent, [each for each in rivals if self._may_win(each)])

    def make_room(self, open_: Sequence[Scenario]) -> None:
        for each in open_:
            if each is self._incumbent:
                continue
            if self._may_win(each):
                each.retire("undecided")
            else:
                self._drop(each, "eliminated", self._measure, self.question.sign)

    def doubts(self) -> list[Scenario]:
        doubts = []
        for each in self.scenarios if self.question.objective else ():
            if each.retired and each.verdict in ("eliminated", "undecided") and not each.failure:
                again = each.verdict == "eliminated" and each.could_advance
                each.verdict = "undecided" if self._may_win(each) else "eliminated"
                doubts += [each] * (again and each.verdict == "undecided")
        return doubts

    def conclude(self, open_: Sequence[Scenario]) -> Note:
        incumbent, required = self._incumbent, self.question.requirements
        undecided = [each for each in self.scenarios if each.verdict == "undecided"]
        if incumbent:
            self.best = None if undecided else incumbent
            incumbent.retire("best" if self.best else "feasible" if required else "undecided")
        if undecided:
            lacks = not incumbent and not any(each.shown for each in undecided)
            code = Conclusion.NO_STEADY_STATE if lacks else Conclusion.UNDECIDED
            leader = incumbent and incumbent.index
            return Note(code, {"scenario": undecided[0].index, "leader": leader})
        kept = [each for each in self.scenarios if each.verdict in ("best", "feasible")]
        if imprecise := [each for each in kept if not self._is_precise(each)]:
            return Note(Conclusion.IMPRECISE, {"scenario": imprecise[0].index})
        if kept:
            return Note(Conclusion.CHOSEN if incumbent else Conclusion.SORTED)
        if self._unjudged:
            return Note(Conclusion.NO_STEADY_STATE, {"scenario": self._unjudged[0]})
        return Note(Conclusion.NONE_FEASIBLE)

    def _is_out(self, scenario: Scenario) -> bool:
        """Whether it is unstable or infeasible. If so it is retired, or is about to be."""
        if drifting := scenario.drifting:
            required = self.question.requirements
            if not any(
                e.measure.output in drifting or self._meets(scenario, e) is False for e in required
            ):
                self._unjudged.append(scenario.index)
            scenario.retire("unstable")
            return True
        for each in self.question.requirements:
            if self._meets(scenario, each) is False:
                self._drop(scenario, "infeasible", each.measure, each.sign)
                return True
        return False

    def _is_ready(self, scenario: Scenario) -> bool:
        """Whether it could be chosen."""
        if not (scenario.study.checked and self._is_feasible(scenario)):
            return False
        if self._measure is None:
            return True
        found = scenario.performance(self._measure)
        if found is None or found.rough:
            return False
        free = scenario.study.can_advance([self._measure.output])
        return found.rare or found.size >= ENOUGH or not free

    def _is_feasible(self, scenario: Scenario) -> bool:
        return all(self._meets(scenario, each) for each in self.question.requirements)

    def _is_precise(self, scenario: Scenario) -> bool:
        found = scenario.found(Ending.RETIRED)
        asked = filter(self.options.asks_precision_of, found.outputs if found else ())
        return found is None or all(found.outputs[name].status == "converged" for name in asked)

    def _needs_precision(self, scenario: Scenario) -> bool:
        study = scenario.study
        return self.options.has_precision and not study.done and study.can_advance()

    def _meets(self, scenario: Scenario, required: Requirement) -> bool | None:
        """None if that is not known yet."""
        if (found := scenario.performance(required.measure)) is None:
            return None
        bounds = alone(found).sequential(self._requirement_risk, required.tolerance)
        least, value, most = sorted(
            required.sign * (x - required.bound) for x in vars(bounds).values()
        )
        if value > 0:
            return False if least >= -required.tolerance else None
        return True if most <= required.tolerance and not found.rough else None

    def _score(self, scenario: Scenario) -> float:
        """Less is better. One that has shown nothing yet may be the best."""
        if self._parameter:
            return self.question.sign * float(scenario.params[self._parameter])  # type: ignore[arg-type]
        found = self._measure and scenario.performance(self._measure)
        return self.question.sign * found.estimate.value if found else -math.inf

    def _gap(self, scenario: Scenario) -> float:
        """How much worse than the incumbent it is, at the least. A tie of parameters is worse."""
        if (incumbent := self._incumbent) is None:
            return -math.inf
        if self._measure is None:
            return math.inf if self._score(scenario) >= self._score(incumbent) else -math.inf
        own, other = (each.performance(self._measure) for each in (scenario, incumbent))
        if own is None or other is None:
            return -math.inf
        if self._gaps.get(scenario.index, ())[:2] != (own, other):
            bounds = difference(own, other).sequential(self._choice_risk, self._tolerance)
            gap = bounds.low if self.question.sign > 0 else -bounds.high
            self._gaps[scenario.index] = own, other, gap
        return self._gaps[scenario.index][2]

    @property
    def _tolerance(self) -> float:
        """A share is taken of the least that the incumbent's value may be."""
        found = self._measure and self._incumbent and self._incumbent.performance(self._measure)
        size = max(abs(found.estimate.value) - found.estimate.half_width, 0.0) if found else 0.0
        return self.question.indifference.around(size)

    def _may_win(self, scenario: Scenario) -> bool:
        return self._gap(scenario) < -self._tolerance

    def _can_resolve(self, scenario: Scenario) -> bool:
        """Whether more data could make it ready, or rule it out."""
        unknown = [e.measure for e in self.question.requirements if not self._meets(scenario, e)]
        if not scenario.study.checked:
            return scenario.study.can_advance()
        return scenario.study.can_advance(e.output for e in unknown or self.question.measures)

    def _sort(self, contenders: Sequence[Scenario], ready: Sequence[Scenario]) -> None:
        """With no objective, each is only to be found feasible or not."""
        for each in contenders:
            if each in ready and not self._needs_precision(each):
                each.retire("feasible")
            elif each in ready or self._can_resolve(each):
                each.study.advance(check=True)
            else:
                each.retire("undecided")

    def _promote(self, rivals: Sequence[Scenario]) -> bool:
        """Advance those that look better than the incumbent, and say whether there were any.

        Without an incumbent nothing can be eliminated, so the effort goes to finding one.
        """
        bar = self._score(self._incumbent) if self._incumbent else math.inf
        ahead = [
            each
            for each in rivals
            if self._score(each) < bar
            and self._can_resolve(each)
            and (self._may_win(each) or self._is_feasible(each))
        ]
        shown = [each for each in ahead if self._score(each) > -math.inf]
        for each in ahead:
            first = shown[:1] == [each]
            if first or each not in shown or (self._incumbent and self._may_win(each)):
                each.study.advance(check=first)
        return bool(ahead)

    def _separate(self, incumbent: Scenario, rivals: Sequence[Scenario]) -> None:
        """Advance the rivals that look worse and may yet win, and the incumbent with them."""
        due = [incumbent] * (not rivals and self._needs_precision(incumbent))
        if (measure := self._measure) and rivals:
            leading = incumbent.performance(measure)
            if leading and self._near_zero(incumbent, leading.estimate, self.question.indifference):
                facts = {"scenario": incumbent.index, "measure": measure}
                self.obstacle = Note(Conclusion.NEAR_ZERO, facts)
                return
            for each in rivals:
                found = each.performance(measure)
                if found is None or found.rough:
                    due += [each] * each.study.can_advance([measure.output])
                else:
                    due += to_advance(each, incumbent, [measure.output])
        for each in dict.fromkeys(due):
            each.study.advance()

    def _drop(self, scenario: Scenario, why: Verdict, measure: Measure | None, sign: int) -> None:
        """Retire it, unless a scout must first see that the measure does not improve later."""
        if measure:
            scenario.study.screen(measure, sign)
        if not scenario.busy:
            scenario.retire(why)
