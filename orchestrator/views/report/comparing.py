"""The parts of a report on a comparison."""

from collections.abc import Sequence
from typing import Any

from mrip.orchestrator.comparison import label
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words
from mrip.orchestrator.views.comparing import table

from .answer import framed
from .chart import BLUE, GREY, MID_BLUE, ORANGE, Chart, Rule, Series, drawable
from .markup import Markup, table_of, tag
from .paragraph import is_recorded, tool_of

MOST_LISTED = 100
MOST_CHARTS = 24
_LOOKS = {"best": ORANGE, "infeasible": GREY, "unstable": GREY, "eliminated": MID_BLUE}


def answer(result: Document, asked: Document) -> Markup:
    """The decision in a sentence, and the scenarios in a table."""
    question = table.question_of(result, asked)
    rows = table.cells(result, question, table.listed(result, question, MOST_LISTED))
    scenarios = table_of(
        rows[0], (tag("tr", *(tag("td", cell) for cell in row)) for row in rows[1:])
    )
    notes = tag("p", " ".join(table.notes(result, question, rows)))
    body = [tag("div", scenarios, class_="scroll"), notes]
    if result["status"] != "converged":
        return framed(result, "The question has no answer yet.", body)
    sentence = result["message"][:1].upper() + result["message"][1:]
    return framed(result, sentence, body, f"Converged: {table.tally(result)}.")


def charts(result: Document, asked: Document) -> list[Chart]:
    """Each measure against each parameter that differs among the scenarios."""
    question = table.question_of(result, asked)
    params = [scenario["params"] for scenario in result["scenarios"]]
    differing = [name for name in params[0] if len({str(row[name]) for row in params}) > 1]
    names = differing or list(params[0])
    pairs = [(measure, name) for measure in table.measures(result, question) for name in names]
    drawn = (_chart(result, question, *pair, wide=len(names) == 1) for pair in pairs[:MOST_CHARTS])
    return list(filter(None, map(drawable, drawn)))


def methods(result: Document, settings: Document) -> str:
    """What was done, as a paragraph for a paper. Keep it true to docs/comparing.md."""
    question = table.question_of(result, settings["options"])
    tool = tool_of(settings)
    recorded = is_recorded(settings)
    source = "from recorded output of" if recorded else "on common random numbers, from"
    sentences = [
        f"We compared {words.count(len(result['scenarios']), 'scenario')} with {tool} (seed "
        f"{result['seed']}), {source} {result['observations']:,} observations."
    ]
    if result["method"] == "terminating":
        sentences.append(f"Each had up to {result['replications']:,} independent replications.")
    else:
        count = words.count(result["replications"], "independent replication")
        had = f"up to {count}" if recorded else count
        sentences.append(
            f"Each had {had}, and a warm-up of its own, which was chosen from its data."
        )
    if result["method"] == "batch-means":
        sentences.append("The intervals come from batch means.")
    if question.decides:
        sentences.append(
            "Scenarios were run in steps, and dropped by successive elimination on paired "
            f"differences. An error rate of {words.percent(round(1 - result['confidence'], 12))} "
            "was shared among the scenarios, the requirements and the steps."
        )
    sentences.append(
        f"Differences from the baseline are {table.pairing(result)}, and their intervals hold "
        "together over the scenarios by Bonferroni's inequality."
    )
    return " ".join(sentences)


def _chart(
    result: Document, question: Question, measure: Measure, name: str, *, wide: bool
) -> Chart:
    scenarios = result["scenarios"]
    places, ticks = _places([scenario["params"][name] for scenario in scenarios])
    groups: dict[str, list[tuple[float, ...]]] = {}
    for scenario, place in zip(scenarios, places, strict=True):
        estimate = table.estimate_of(scenario, measure)
        if estimate:
            point = (place, estimate["value"], estimate["low"], estimate["high"])
            groups.setdefault(scenario["verdict"] or "", []).append(point)
    series = [
        Series("intervals", verdict or "estimate", _LOOKS.get(verdict, BLUE), points)
        for verdict, points in sorted(groups.items(), key=lambda group: group[0] == "best")
    ]
    required = (
        requirement for requirement in question.requirements if requirement.measure == measure
    )
    rules = [
        Rule("y", f"required: {requirement}", ORANGE, requirement.bound) for requirement in required
    ]
    caption = f"Each bar is that scenario's own {words.percent(result['confidence'])} interval."
    missing = len(scenarios) - sum(map(len, groups.values()))
    if missing:
        caption += f" {words.count(missing, 'scenario')} had no estimate."
    if result["best"] is not None:
        caption += f" The choice is {label(scenarios[result['best']]['params'])}."
    return Chart(
        f"{measure} by {name}", caption, name, str(measure), series, rules, wide=wide, ticks=ticks
    )


def _places(values: Sequence[Any]) -> tuple[list[float], list[tuple[float, str]]]:
    """Where each value stands on an axis, and the axis's marks if it needs its own."""
    if all(type(value) in (int, float) and abs(value) < 1e15 for value in values):
        marks = sorted(set(values))
        whole = len(marks) <= 12 and all(value == int(value) for value in marks)
        even = whole and marks[-1] - marks[0] <= 24
        return list(values), [(value, f"{value:g}") for value in marks] if even else []
    texts = {text: place for place, text in enumerate(dict.fromkeys(map(str, values)))}
    marked = list(texts.items())[:: len(texts) // 8 + 1]
    return [texts[str(value)] for value in values], [(place, text) for text, place in marked]
