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
from .markup import Markup, tag

MOST_LISTED, MOST_CHARTS = 100, 24
_LOOKS = {"best": ORANGE, "infeasible": GREY, "unstable": GREY, "eliminated": MID_BLUE}


def answer(result: Document, asked: Document) -> Markup:
    """The decision in a sentence, and the scenarios in a table."""
    question = table.question_of(result, asked)
    rows = table.cells(result, question, table.listed(result, question, MOST_LISTED))
    head = tag("thead", tag("tr", *(tag("th", each, scope="col") for each in rows[0])))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows[1:]))
    notes = tag("p", " ".join(table.notes(result, question, rows)))
    decided = result["status"] == "converged"
    sentence = (
        result["message"][:1].upper() + result["message"][1:]
        if decided
        else "The question has no answer yet."
    )
    status = f"Converged: {table.tally(result)}." if decided else None
    return framed(
        result, sentence, [tag("div", tag("table", head, body), class_="scroll"), notes], status
    )


def charts(result: Document, asked: Document) -> list[Chart]:
    """Each measure against each parameter that differs among the scenarios."""
    question, scenarios = table.question_of(result, asked), result["scenarios"]
    names = list(scenarios[0]["params"])
    names = [n for n in names if len({str(each["params"][n]) for each in scenarios}) > 1] or names
    pairs = [(measure, name) for measure in table.measures(result, question) for name in names]
    drawn = (_chart(result, question, *pair, wide=len(names) == 1) for pair in pairs[:MOST_CHARTS])
    return [found for chart in drawn if (found := drawable(chart))]


def methods(result: Document, settings: Document) -> str:
    """What was done, as a paragraph for a paper. Keep it true to docs/comparing.md."""
    question = table.question_of(result, settings["options"])
    tool = f"mrip {settings.get('versions', {}).get('mrip', '')}".strip()
    recorded = settings["command"].startswith(("mrip analyze", "mrip.analyze"))
    source = "from recorded output of" if recorded else "on common random numbers, from"
    said = [
        f"We compared {words.count(len(result['scenarios']), 'scenario')} with {tool} (seed "
        f"{result['seed']}), {source} {result['observations']:,} observations."
    ]
    if result["method"] == "terminating":
        said.append(f"Each had up to {result['replications']:,} independent replications.")
    else:
        each = "up to " * recorded + words.count(result["replications"], "independent replication")
        said.append(f"Each had {each}, and a warm-up of its own, which was chosen from its data.")
    said += ["The intervals come from batch means."] * (result["method"] == "batch-means")
    if question.decides:
        said.append(
            "Scenarios were run in steps, and dropped by successive elimination on paired "
            f"differences. An error rate of {words.percent(round(1 - result['confidence'], 12))} "
            "was shared among the scenarios, the requirements and the steps."
        )
    said.append(
        f"Differences from the baseline are {table.pairing(result)}, and their intervals hold "
        "together over the scenarios by Bonferroni's inequality."
    )
    return " ".join(said)


def _chart(
    result: Document, question: Question, measure: Measure, name: str, *, wide: bool
) -> Chart:
    scenarios = result["scenarios"]
    places, ticks = _places([each["params"][name] for each in scenarios])
    groups: dict[str, list[tuple[float, ...]]] = {}
    for each, place in zip(scenarios, places, strict=True):
        if found := table.estimate_of(each, measure):
            point = (place, found["value"], found["low"], found["high"])
            groups.setdefault(each["verdict"] or "", []).append(point)
    series = [
        Series("intervals", verdict or "estimate", _LOOKS.get(verdict, BLUE), points)
        for verdict, points in sorted(groups.items(), key=lambda group: group[0] == "best")
    ]
    required = (each for each in question.requirements if each.measure == measure)
    rules = [Rule("y", f"required: {each}", ORANGE, each.bound) for each in required]
    caption = f"Each bar is that scenario's own {words.percent(result['confidence'])} interval."
    if missing := len(scenarios) - sum(map(len, groups.values())):
        caption += f" {words.count(missing, 'scenario')} had no estimate."
    if result["best"] is not None:
        caption += f" The choice is {label(scenarios[result['best']]['params'])}."
    return Chart(
        f"{measure} by {name}", caption, name, str(measure), series, rules, wide=wide, ticks=ticks
    )


def _places(values: Sequence[Any]) -> tuple[list[float], list[tuple[float, str]]]:
    """Where each value stands on an axis, and the axis's marks if it needs its own."""
    if all(type(each) in (int, float) and abs(each) < 1e15 for each in values):
        marks = sorted(set(values))
        whole = len(marks) <= 12 and all(each == int(each) for each in marks)
        even = whole and marks[-1] - marks[0] <= 24
        return list(values), [(each, f"{each:g}") for each in marks] if even else []
    texts = {text: place for place, text in enumerate(dict.fromkeys(map(str, values)))}
    marked = list(texts.items())[:: len(texts) // 8 + 1]
    return [texts[str(each)] for each in values], [(place, text) for text, place in marked]
