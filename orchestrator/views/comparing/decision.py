"""The outcome of a comparison, put into words."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.orchestrator.comparison import Comparison, ScenarioResult, label
from mrip.orchestrator.options.question import Measure, Question, Tolerance
from mrip.orchestrator.result import RunWarning, Status, worst
from mrip.orchestrator.study.comparing.outcome import (
    ANSWERS,
    ComparisonOutcome,
    Conclusion,
    ScenarioOutcome,
)
from mrip.orchestrator.study.outcome import UNFINISHED, Ending
from mrip.orchestrator.views import messages, words

ASKED = ("minimize", "maximize", "require", "tolerance")
MOST_NAMED = 3
NO_EFFECT_ADVICE = "Check its spelling, and that the model uses it"


def comparison(outcome: ComparisonOutcome) -> Comparison:
    options, interruption, code = outcome.options, outcome.interruption, outcome.conclusion.code
    scenarios = tuple(_scenario(each, interruption) for each in outcome.scenarios)
    status: Status = "converged" if code in ANSWERS else "imprecise"
    if code is Conclusion.NO_STEADY_STATE and not outcome.terminating:
        status = "not_stationary"
    said = messages.STOPPED if interruption is Ending.STOPPED else _decision(outcome, scenarios)
    warnings = [_own_warning(note, about) for about, note in outcome.warnings]
    warnings += [_warning(*each, scenarios) for each in outcome.remarks]
    return Comparison(
        status=UNFINISHED.get(interruption, status),
        message=str(outcome.error) if outcome.error else said,
        warnings=tuple(warnings),
        method="terminating" if outcome.terminating else options.method,
        confidence=options.confidence,
        seed=options.seed or 0,
        replications=outcome.replications,
        observations=sum(each.observations for each in scenarios),
        best=outcome.best,
        baseline=outcome.baseline,
        scenarios=scenarios,
        _asked={name: getattr(options, name) for name in ASKED if hasattr(options, name)},
    )


def _own_warning(note: Note, output: str | None) -> RunWarning:
    if note.code is not Conclusion.NO_EFFECT:
        return messages.warning(note, output)
    return RunWarning(
        "no_effect", None, f"{no_effect(note.facts['parameter'])}. {NO_EFFECT_ADVICE}"
    )


def no_effect(parameter: str) -> str:
    return f"{parameter} changed nothing in any replication"


def _scenario(outcome: ScenarioOutcome, interruption: Ending | None) -> ScenarioResult:
    outputs = {name: messages.output(each) for name, each in outcome.outputs.items()}
    name = worst({name: each.status for name, each in outputs.items()})
    status: Status = "imprecise" if name is None else outputs[name].status
    if not outcome.retired and interruption is not Ending.FAILED:
        status = UNFINISHED.get(interruption, status)
    differences = defaultdict[str, dict[str, Estimate]](dict)
    for measure, estimate in outcome.differences.items():
        differences[measure.output][measure.estimate] = estimate
    status = "failed" if outcome.failed else status
    return ScenarioResult(
        outcome.params, outcome.verdict, status, outcome.observations, outputs, differences
    )


def _decision(outcome: ComparisonOutcome, scenarios: Sequence[ScenarioResult]) -> str:
    (code, facts), question = outcome.conclusion, outcome.question
    sure = f"with {words.percent(outcome.options.confidence)} confidence"
    count, verdicts = len(scenarios), Counter(each.verdict for each in scenarios)
    required = " and ".join(
        f"{each} (to within {each.tolerance:.3g})" for each in question.requirements
    )
    about = scenarios[facts.get("scenario", 0)]
    name, limit = (
        label(about.params),
        "--max-" + ("replications" if outcome.terminating else "length"),
    )
    unsteady = [scenarios[i] for i, each in enumerate(outcome.scenarios) if each.unstable]
    among = words.count(count, "scenario")
    apart = f" No steady state was found for {_some(unsteady)}." if unsteady else ""
    match code:
        case Conclusion.CHOSEN:
            best = label(scenarios[outcome.best or 0].params)
            meets = f" among those that meet {required}" * bool(required)
            return f"of {among}, {best} {_merit(question)}{meets}, {sure}.{apart}"
        case Conclusion.SORTED | Conclusion.NONE_FEASIBLE:
            some = f"{verdicts['feasible']:,}" if verdicts["feasible"] else "none"
            meet = "meet" if verdicts["feasible"] > 1 else "meets"
            return f"{some} of the {among} {meet} {required}, {sure}.{apart}"
        case Conclusion.ESTIMATED:
            return f"{words.count(count - len(unsteady), 'scenario')} estimated.{apart}"
        case Conclusion.DIFFERENCES_FOUND:
            baseline = label(scenarios[outcome.baseline or 0].params)
            return f"each difference from {baseline} is known to its tolerance, {sure}.{apart}"
        case Conclusion.NEAR_ZERO:
            return (
                f"with {name}, {facts['measure']} is too close to zero for a tolerance that is a "
                f"share of it. Give an absolute one, as --tolerance {facts['measure'].output}=D."
            )
        case Conclusion.NO_EFFECT:
            varied = " and ".join(about.params)
            return (
                f"{no_effect(varied)}, so no scenario is better than another. {NO_EFFECT_ADVICE}."
            )
        case Conclusion.WIDE_DIFFERENCE:
            return (
                f"with {name}, a limit came before the difference in {facts['measure']} was "
                f"known to its tolerance. Try a higher {limit}, or a wider --tolerance."
            )
        case Conclusion.UNDECIDED:
            leader = facts["leader"]
            so_far = "" if leader is None else f" So far {label(scenarios[leader].params)} leads."
            trouble = f" With {name}, {_trouble(about)}." * (about.status == "not_stationary")
            return (
                f"a limit came before {name} could be judged.{so_far} Try a higher {limit}, or a "
                f"wider --tolerance.{trouble}"
            )
        case Conclusion.CUT_SHORT:
            cause = "--timeout came" if outcome.interruption is Ending.TIMEOUT else "it ended"
            left = words.count(sum(not each.retired for each in outcome.scenarios), "scenario")
            silent = f"; {messages.SILENT_PROGRAM}" * outcome.silent
            return f"{cause} while {left} had yet to be settled{silent}."
    chosen = f"{name} is the best, but " if outcome.best is not None else f"with {name}, "
    aside = about.verdict == "unstable" and len(about.outputs) > 1
    return f"{chosen}{_trouble(about)}." + " To leave an output out, use --only." * aside


def _merit(question: Question) -> str:
    most = "least" if question.sign > 0 else "greatest"
    if not isinstance(objective := question.objective, Measure):
        return f"has the {most} value of {objective}"
    return f"is within {_amount(question.indifference)} of the {most} {_named(objective)}"


def _named(measure: Measure) -> str:
    return words.estimand(measure.estimate) + f" of {measure.output}" * (measure.output != "value")


def _amount(tolerance: Tolerance) -> str:
    return words.percent(tolerance.amount) if tolerance.relative else f"{tolerance.amount:.10g}"


def _trouble(scenario: ScenarioResult) -> str:
    outputs = scenario.outputs
    # An output that was followed far ahead has the trouble that ended its scenario.
    order = sorted(outputs, key=lambda name: -(outputs[name].checked_to or 0))
    name = worst({name: outputs[name].status for name in order})
    return "nothing was analysed" if name is None else f"{name}: {outputs[name].message}"


def _some(scenarios: Sequence[ScenarioResult]) -> str:
    named = "; ".join(label(each.params) for each in scenarios[:MOST_NAMED])
    return named + f"; and {len(scenarios) - MOST_NAMED:,} more" * (len(scenarios) > MOST_NAMED)


def _warning(
    output: str | None, note: Note, indices: Sequence[int], scenarios: Sequence[ScenarioResult]
) -> RunWarning:
    found = messages.warning(note, output)
    if len(indices) == len(scenarios) and not note.facts:
        return found
    others = f" (and likewise {len(indices) - 1:,} more)" * (len(indices) > 1)
    message = f"with {label(scenarios[indices[0]].params)}{others}, {found.message}"
    return RunWarning(found.code, output, message)
