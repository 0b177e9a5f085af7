"""The outcome of a comparison, put into words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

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


def comparison(outcome: ComparisonOutcome) -> Comparison:
    options, interruption, code = outcome.options, outcome.interruption, outcome.conclusion.code
    scenarios = tuple(_scenario(each, interruption) for each in outcome.scenarios)
    status: Status = "converged" if code in ANSWERS else "imprecise"
    if code is Conclusion.NO_STEADY_STATE and not outcome.terminating:
        status = "not_stationary"
    said = messages.STOPPED if interruption is Ending.STOPPED else _decision(outcome, scenarios)
    warnings = [messages.warning(note, about) for about, note in outcome.warnings]
    warnings += _warnings_of(outcome.scenarios)
    studies = [scenario.study for scenario in outcome.scenarios if scenario.study]
    return Comparison(
        status=UNFINISHED.get(interruption, status),
        message=str(outcome.error) if outcome.error else said,
        warnings=tuple(warnings),
        method="terminating" if outcome.terminating else options.method,
        confidence=options.confidence,
        seed=options.seed or 0,
        replications=max(study.options.replications for study in studies),
        observations=sum(each.observations for each in scenarios),
        best=outcome.best,
        baseline=outcome.baseline,
        scenarios=scenarios,
        _asked={name: getattr(options, name) for name in ASKED if hasattr(options, name)},
    )


def _scenario(outcome: ScenarioOutcome, interruption: Ending | None) -> ScenarioResult:
    studied = outcome.study.outputs if outcome.study else {}
    outputs = {name: messages.output(output) for name, output in studied.items()}
    name = worst({name: each.status for name, each in outputs.items()})
    status: Status = "imprecise" if name is None else outputs[name].status
    if not outcome.retired and interruption is not Ending.FAILED:
        status = UNFINISHED.get(interruption, status)
    differences = defaultdict[str, dict[str, Estimate]](dict)
    for measure, difference in outcome.differences.items():
        differences[measure.output][measure.estimate] = difference.estimate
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
            return (
                f"{' and '.join(about.params)} changed nothing in any replication, so no scenario "
                "is better than another."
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


def _warnings_of(scenarios: Sequence[ScenarioOutcome]) -> list[RunWarning]:
    """Each kind of warning that the scenarios had, in the words of the first that had it."""
    kinds: dict[object, list[tuple[ScenarioOutcome, str | None, Note]]] = {}
    for scenario in scenarios:
        for output, note in scenario.study.every_warning if scenario.study else ():
            kinds.setdefault((output, note.code), []).append((scenario, output, note))
    warnings = []
    for (scenario, output, note), *others in kinds.values():
        warning = messages.warning(note, output)
        if note.facts or len(others) + 1 < len(scenarios):
            likewise = f" (and likewise {len(others):,} more)" if others else ""
            message = f"with {label(scenario.params)}{likewise}, {warning.message}"
            warning = replace(warning, message=message)
        warnings.append(warning)
    return warnings
