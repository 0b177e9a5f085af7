"""The outcome of a comparison, put into words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.orchestrator.comparison import Comparison, ScenarioResult
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.result import RunWarning, Status, worst
from mrip.orchestrator.study.comparing.outcome import (
    ANSWERS,
    ComparisonOutcome,
    Conclusion,
    Lack,
    ScenarioOutcome,
)
from mrip.orchestrator.study.outcome import UNFINISHED, Ending
from mrip.orchestrator.views import activities, messages, words

ASKED = ("minimize", "maximize", "require", "tolerance")
_LACKS = {
    Lack.START: "No data yet",
    Lack.ESTIMATE: "Too little data for an estimate of every output",
    Lack.SCOUT: "Waiting for a scout",
    Lack.PRECISION: "More data needed",
}


def comparison(outcome: ComparisonOutcome) -> Comparison:
    options = outcome.options
    scenarios = tuple(_scenario(scenario, outcome.interruption) for scenario in outcome.scenarios)
    status: Status = "converged" if outcome.conclusion.code in ANSWERS else "imprecise"
    if outcome.conclusion.code is Conclusion.NO_STEADY_STATE and not outcome.terminating:
        status = "not_stationary"
    stopped = outcome.interruption is Ending.STOPPED
    message = messages.STOPPED if stopped else _decision(outcome, scenarios)
    warnings = [messages.warning(note, about) for about, note in outcome.warnings]
    studies = [scenario.study for scenario in outcome.scenarios if scenario.study]
    return Comparison(
        status=UNFINISHED.get(outcome.interruption, status),
        message=str(outcome.error) if outcome.error else message,
        warnings=(*warnings, *_warnings_of(outcome.scenarios)),
        method="terminating" if outcome.terminating else options.method,
        confidence=options.confidence,
        seed=options.seed or 0,
        replications=max(int(study.options.replications) for study in studies),
        observations=sum(scenario.observations for scenario in scenarios),
        best=outcome.best,
        baseline=outcome.baseline,
        scenarios=scenarios,
        _asked={name: getattr(options, name) for name in ASKED if hasattr(options, name)},
    )


def _scenario(outcome: ScenarioOutcome, interruption: Ending | None) -> ScenarioResult:
    studied = outcome.study.outputs if outcome.study else {}
    outputs = {name: messages.output(output) for name, output in studied.items()}
    name = worst({name: output.status for name, output in outputs.items()})
    status: Status = "imprecise" if name is None else outputs[name].status
    if outcome.failed:
        status = "failed"
    elif not outcome.retired and interruption is not Ending.FAILED:
        status = UNFINISHED.get(interruption, status)
    differences = defaultdict[str, dict[str, Estimate]](dict)
    for measure, difference in outcome.differences.items():
        differences[measure.output][measure.estimate] = difference.estimate
    return ScenarioResult(
        params=outcome.params,
        name=outcome.name,
        verdict=outcome.verdict,
        status=status,
        observations=outcome.observations,
        outputs=outputs,
        differences=differences,
        replications=int(outcome.study.options.replications) if outcome.study else None,
        warnings=tuple(messages.warning(note, output) for output, note in outcome.warnings),
    )


def _decision(outcome: ComparisonOutcome, scenarios: Sequence[ScenarioResult]) -> str:
    code, facts = outcome.conclusion
    sure = f"with {words.percent(outcome.options.confidence)} confidence"
    required = " and ".join(
        f"{requirement} (to within {requirement.tolerance:.3g})"
        for requirement in outcome.question.requirements
    )
    about = scenarios[facts.get("scenario", 0)]
    name = about.label
    limit = "--max-replications" if outcome.terminating else "--max-length"
    unsteady = [_instability(scenario) for scenario in outcome.scenarios if scenario.unstable]
    among = words.count(len(scenarios), "scenario")
    apart = f" No steady state was found for {words.first_few(unsteady)}." if unsteady else ""
    match code:
        case Conclusion.CHOSEN:
            best = scenarios[outcome.best or 0].label
            merit = _merit(outcome.question, exact=facts["exact"])
            meets = f" among those that meet {required}" if required else ""
            return f"of {among}, {best} {merit}{meets}, {sure}.{apart}"
        case Conclusion.SORTED | Conclusion.NONE_FEASIBLE:
            feasible = sum(scenario.verdict == "feasible" for scenario in scenarios)
            some = f"{feasible:,}" if feasible else "none"
            meet = "meet" if feasible > 1 else "meets"
            return f"{some} of the {among} {meet} {required}, {sure}.{apart}"
        case Conclusion.ESTIMATED:
            return f"{words.count(len(scenarios) - len(unsteady), 'scenario')} estimated.{apart}"
        case Conclusion.DIFFERENCES_FOUND:
            baseline = scenarios[outcome.baseline or 0].label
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
            so_far = _leader(outcome)
            trouble = f" With {name}, {_trouble(about)}." if _is_obstructed(about) else ""
            return (
                f"a limit came before {name} could be judged.{so_far} Try a higher {limit}, or a "
                f"wider --tolerance.{trouble}"
            )
        case Conclusion.CUT_SHORT:
            return _cut_short(outcome)
        case Conclusion.NO_STEADY_STATE if outcome.scenarios[facts["scenario"]].halted:
            return f"{name} was seen to stop for good, and the others are infeasible or unstable."
    chosen = f"{name} is the best, but " if outcome.best is not None else f"with {name}, "
    can_leave_out = about.verdict == "unstable" and len(about.outputs) > 1
    advice = " To leave an output out, use --only." if can_leave_out else ""
    return f"{chosen}{_trouble(about)}.{advice}"


def _cut_short(outcome: ComparisonOutcome) -> str:
    """The verdicts that were reached, and what the other scenarios lack."""
    cause = "--timeout came" if outcome.interruption is Ending.TIMEOUT else "it ended"
    left = words.count(sum(not scenario.retired for scenario in outcome.scenarios), "scenario")
    silent = f"; {activities.SILENT_PROGRAM}" if outcome.silent else ""
    verdicts = defaultdict(list)
    lacks = defaultdict(list)
    for scenario in outcome.scenarios:
        if scenario.verdict not in (None, "undecided"):
            verdicts[scenario.verdict].append(scenario.label)
        if scenario.lack:
            lacks[scenario.lack].append(scenario.label)
    sentences = [
        f"{cause} while {left} had yet to be settled{silent}.{_leader(outcome)}",
        *(f"Found {verdict}: {words.first_few(names)}." for verdict, names in verdicts.items()),
        *(f"{_LACKS[lack]}: {words.first_few(names)}." for lack, names in lacks.items()),
    ]
    return " ".join(sentences)


def _leader(outcome: ComparisonOutcome) -> str:
    leader = outcome.conclusion.facts.get("leader")
    return "" if leader is None else f" So far {outcome.scenarios[leader].label} leads."


def _instability(scenario: ScenarioOutcome) -> str:
    """An unstable scenario, with what makes it so."""
    if not scenario.drifting:
        return f"{scenario.label}, which was seen to stop for good"
    verb = "keep" if scenario.drifting[1:] else "keeps"
    return f"{scenario.label}, where {' and '.join(scenario.drifting)} {verb} drifting"


def _merit(question: Question, *, exact: bool) -> str:
    most = "least" if question.sign > 0 else "greatest"
    objective = question.objective
    if not isinstance(objective, Measure):
        return f"has the {most} value of {objective}"
    tolerance = question.indifference
    margin = words.percent(tolerance.amount) if tolerance.relative else f"{tolerance.amount:.10g}"
    of_output = "" if objective.output == "value" else f" of {objective.output}"
    nearness = "has" if exact else f"is within {margin} of"
    return f"{nearness} the {most} {words.estimand(objective.estimate)}{of_output}"


def _is_obstructed(scenario: ScenarioResult) -> bool:
    """Whether some output has no estimate of what was asked, so that its message is of use."""
    estimates = (output.estimates for output in scenario.outputs.values())
    return any(all(name in ("at0", "at1") for name in shown) for shown in estimates)


def _trouble(scenario: ScenarioResult) -> str:
    outputs = scenario.outputs
    # An output that was followed far ahead has the trouble that ended its scenario.
    order = sorted(outputs, key=lambda name: -(outputs[name].checked_to or 0))
    name = worst({name: outputs[name].status for name in order})
    return "nothing was analysed" if name is None else f"{name}: {outputs[name].message}"


def _warnings_of(scenarios: Sequence[ScenarioOutcome]) -> list[RunWarning]:
    """Each kind of warning that the scenarios had, in the words of the first that had it."""
    kinds: dict[object, list[tuple[ScenarioOutcome, str | None, Note]]] = {}
    for scenario in scenarios:
        for output, note in scenario.warnings:
            kinds.setdefault((output, note.code), []).append((scenario, output, note))
    warnings = []
    for (scenario, output, note), *others in kinds.values():
        warning = messages.warning(note, output)
        if note.facts or len(others) + 1 < len(scenarios):
            likewise = f" (and likewise {len(others):,} more)" if others else ""
            message = f"with {scenario.label}{likewise}, {warning.message}"
            warning = replace(warning, message=message)
        warnings.append(warning)
    return warnings
