"""A comparison as a table of its scenarios: in the summary, the report and the live view."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, get_args

from mrip.orchestrator.comparison import Verdict, label
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.result import Document
from mrip.orchestrator.study.progress import Leaderboard
from mrip.orchestrator.views import words
from mrip.orchestrator.views.summary import headline

# With more scenarios than this, only the leading ones are listed.
MOST_LISTED = 20
MOST_MEASURES = 4
NONE = "–"


def question_of(result: Document, asked: Document) -> Question:
    return Question.of(asked, result["scenarios"][0]["params"])


def measures(result: Document, question: Question) -> list[Measure]:
    """The measures to show: what was decided on, or else the first few that were estimated."""
    estimated = (
        Measure(name, what)
        for scenario in result["scenarios"]
        for name, output in scenario["outputs"].items()
        for what in output["estimates"].keys() - words.distribution(output["estimates"]).keys()
    )
    wanted = sorted(
        set(estimated), key=lambda measure: (not question.tolerance(measure.output), measure)
    )
    return list(question.measures or wanted[:MOST_MEASURES])


def estimate_of(scenario: Document, measure: Measure) -> Document | None:
    output = scenario["outputs"].get(measure.output)
    return output["estimates"].get(measure.estimate) if output else None


def ranked(result: Document, question: Question) -> list[Document]:
    """The scenarios by their verdicts, and then from the best-looking down."""

    def place(scenario: Document) -> tuple[Any, ...]:
        objective = question.objective
        value = math.inf
        if isinstance(objective, str):
            value = question.sign * float(scenario["params"][objective])
        elif objective and (estimate := estimate_of(scenario, objective)):
            value = question.sign * estimate["value"]
        verdict = get_args(Verdict).index(scenario["verdict"] or "undecided")
        return not scenario["observations"], math.isinf(value) and bool(objective), verdict, value

    return sorted(result["scenarios"], key=place)


def listed(result: Document, question: Question, most: int) -> Sequence[Document]:
    scenarios: Sequence[Document] = result["scenarios"]
    return scenarios if len(scenarios) <= most else ranked(result, question)[:most]


def cells(result: Document, question: Question, scenarios: Sequence[Document]) -> list[list[str]]:
    """A row of headings, and one for each of these scenarios."""
    shown = measures(result, question)
    names = list(result["scenarios"][0]["params"])
    differing = [] if question.decides else shown[:1]
    heads = [*names, "verdict" if question.decides else "status", *map(str, shown)]
    rows = [[*heads, *(f"difference in {measure}" for measure in differing), "observations"]]
    for scenario in scenarios:
        row = [str(scenario["params"][name]) for name in names] + [_state(scenario)]
        row += [_cell(scenario, measure) for measure in shown]
        for output, what in differing:
            row.append(_span(scenario["differences"].get(output, {}).get(what)))
        rows.append([*row, f"{scenario['observations']:,}"])
    return rows


def tally(result: Document) -> str:
    counts = Counter(map(_state, result["scenarios"])).most_common()
    states = ", ".join(f"{count:,} {state}" for state, count in counts)
    return f"{words.count(len(result['scenarios']), 'scenario')}: {states}"


def pairing(result: Document) -> str:
    unpaired = [
        warning["output"] for warning in result["warnings"] if warning["code"] == "unpaired"
    ]
    if None in unpaired:
        return "unpaired"
    return "paired except where a warning says not" if unpaired else "paired"


def unseen(result: Document) -> list[str]:
    """How rare an event could have been missed: in the best scenario, or else in any."""
    scenarios = result["scenarios"]
    best = result["best"]
    kept = [
        one for one in scenarios if one["verdict"] in (None, "feasible") and one["observations"]
    ]
    shortest = min(kept or scenarios, key=lambda scenario: scenario["observations"])
    scenario = shortest if best is None else scenarios[best]
    replications = scenario.get("replications")
    if not replications:
        return []
    if result["method"] == "terminating":
        fewest = min(one["replications"] or math.inf for one in scenarios)
        dropped = f" Some scenarios had only {fewest:,}." if fewest < replications else ""
        return [words.unseen(replications) + dropped]
    reaches = (words.reach(output, replications) for output in scenario["outputs"].values())
    reach = next(filter(None, reaches), None)
    return [f"An event rarer than 1 in {reach[1]} could have been missed."] if reach else []


def notes(result: Document, question: Question, rows: Sequence[Sequence[str]]) -> list[str]:
    """What a reader of the table should know."""
    level = words.percent(result["confidence"])
    sentences = []
    if len(rows) <= len(result["scenarios"]):
        sentences.append(f"These are the leading {len(rows) - 1} of {tally(result)}.")
    sentences.append(f"Each ± is that scenario's own {level} interval.")
    if not question.decides and result["baseline"] is not None:
        baseline = label(result["scenarios"][result["baseline"]]["params"])
        sentences.append(
            f"Differences are from {baseline}, {pairing(result)}, and hold together at {level}."
        )
    elif any(NONE in row for row in rows):
        sentences.append(f"A {NONE} stands where a scenario was left before it had an estimate.")
    return sentences + unseen(result)


def summary(result: Document, asked: Document, wrapped: Callable[[str], str] = str) -> list[str]:
    """The lines that the command prints at the end of a comparison. Only prose is `wrapped`."""
    question = question_of(result, asked)
    rows = cells(result, question, listed(result, question, MOST_LISTED))
    after = [words.printable(" ".join(notes(result, question, rows))), *words.warnings(result)]
    return [wrapped(headline(result)), "", *words.columns(rows), "", *map(wrapped, after)]


def leaderboard(result: Document, asked: Document) -> Leaderboard:
    question = question_of(result, asked)
    rows = cells(result, question, ranked(result, question)[: 3 * MOST_LISTED])
    idle = [warning["message"] for warning in result["warnings"] if warning["code"] == "no_effect"]
    status = "; ".join([tally(result), *idle])
    return Leaderboard(count=len(result["scenarios"]), tally=status, rows=rows)


def _state(scenario: Document) -> str:
    status: str = scenario["status"]
    if status == "running":
        return "running" if scenario["observations"] else "waiting"
    return status if status == "failed" else scenario["verdict"] or status.replace("_", " ")


def _cell(scenario: Document, measure: Measure) -> str:
    estimate = estimate_of(scenario, measure)
    if estimate:
        return words.briefly(estimate)
    for value in (0, 1):
        unmoved = estimate_of(scenario, Measure(measure.output, f"at{value}"))
        if unmoved and unmoved["value"] == 1:
            return f"{value} so far"
    return NONE


def _span(difference: Document | None) -> str:
    if difference is None:
        return NONE
    value, low, high, _ = words.figures(difference)
    return value if low == high else f"{value} ({low} to {high})"
