"""The rule of a choice, on measurements that are made up."""

from types import SimpleNamespace

from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.question import Question
from mrip.orchestrator.study.comparing.choice import Choice
from mrip.orchestrator.study.comparing.pacer import Pacer
from mrip.orchestrator.study.comparing.scenario import Scenario
from tests.orchestrator.study.made_up import measured


class Given(Pacer):
    """A pacer whose measurements never change. It notes what it is told."""

    busy = False
    checked = True
    done = True

    def __init__(self, *, checked=True, **measurements):
        self.checked = checked
        self.measurements = measurements
        self.told = []
        nothing = {"outcome": lambda _: None, "retire": list, "commands": list}
        self.study = SimpleNamespace(checkpoint=64, measurements=dict, assessments=dict, **nothing)

    def measurement(self, measure):
        return self.measurements.get(measure.output)

    def has_waited(self, output):
        return False

    def can_advance(self, outputs=()):
        return True

    def advance(self, *, check=False):
        self.told.append("check" if check else "advance")

    def screen(self, measure, sign):
        self.told.append("screen")

    def _go_on(self):
        raise AssertionError("nothing is received")


def reviewed(*pacers, **asked):
    """After one round: the rule, and each scenario's verdict or else what its pacer was told."""
    scenarios = [Scenario(index, {"staff": index}, None) for index in range(len(pacers))]
    for scenario, pacer in zip(scenarios, pacers, strict=True):
        scenario.open(pacer)
    options = CompareOptions(**asked)
    rule = Choice(Question.of(vars(options), ["staff"]), options, scenarios, 64)
    rule.review(scenarios, more_to_come=False)
    return rule, [one.verdict or pacer.told for one, pacer in zip(scenarios, pacers, strict=True)]


def cost(value, half_width=0.1, **fields):
    return Given(cost=measured(value, half_width, **fields))


def test_a_clear_loser_is_screened_and_dropped_and_the_other_is_chosen():
    loser = cost(20)
    rule, states = reviewed(loser, cost(10), minimize="cost")
    assert (states, loser.told) == (["eliminated", []], ["screen"])
    assert rule.conclude([]).code.name == "CHOSEN"
    assert rule.best.index == 1


def test_a_pair_in_doubt_is_advanced_together():
    assert reviewed(cost(10, 2), cost(11, 2), minimize="cost")[1] == [["advance"], ["advance"]]


def test_a_rival_within_the_tolerance_needs_no_more_data():
    assert reviewed(cost(10, 0.05), cost(10.01, 0.05), minimize="cost")[1] == [[], []]


def test_only_a_scenario_that_has_passed_its_checks_eliminates_another():
    unchecked = Given(cost=measured(10, 0.1), checked=False)
    assert reviewed(unchecked, cost(20), minimize="cost")[1] == [["check"], []]


def test_a_provisional_loser_stays_while_it_may_yet_improve():
    improving = cost(20, leeway=(15.0, 0.0))
    assert reviewed(improving, cost(10), minimize="cost")[1] == [["advance"], []]


def test_a_requirement_is_judged_only_when_its_bound_allows():
    states = reviewed(cost(3), cost(4.9, 1), cost(7), require="cost<=5")[1]
    assert states == ["feasible", ["check"], "infeasible"]


def test_a_parameter_is_minimised_among_the_feasible():
    rule, states = reviewed(cost(7), cost(3), cost(2), minimize="staff", require="cost<=5")
    assert states == ["infeasible", [], "eliminated"]
    assert rule.conclude([]).code.name == "CHOSEN"
