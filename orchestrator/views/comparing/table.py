"""A comparison as tables and their notes: in the summary, and in the live view."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from mrip.orchestrator.comparison import every_output
from mrip.orchestrator.options.question import Question
from mrip.orchestrator.result import Document
from mrip.orchestrator.study.progress import Leaderboard
from mrip.orchestrator.views import words
from mrip.orchestrator.views.summary import headline

from .changes import difference_of, measures
from .grid import (
    LONGEST_LABEL,
    MARK,
    NONE,
    Cell,
    Grid,
    identities,
    is_named,
    observations,
    parameters,
    ranked,
    signed,
    state,
    states,
    value_text,
)
from .panels import Columns, panels, width

# What a terminal has room for.
MOST_LISTED = 20
MOST_CELLS = 240
MOST_ACROSS = 3
MOST_LIVE_MEASURES = 4
# How many of the measures that changed are put into words.
MOST_TOLD = 5


def summary(result: Document, asked: Document, wrapped: Callable[[str], str] = str) -> list[str]:
    """The lines that the command prints at the end of a comparison. Only prose is `wrapped`."""
    grid = Grid.of(result, asked, scenarios=MOST_LISTED, cells=MOST_CELLS)
    before = [headline(result)]
    lead, details = what_changed(grid)
    if lead:
        before += ["", words.printable(lead), *(f"- {words.printable(one)}" for one in details)]
    after = [words.printable(" ".join(notes(grid))), *words.warnings(result)]
    return [*map(wrapped, before), *_tables(grid), "", *map(wrapped, after)]


def leaderboard(result: Document, asked: Document) -> Leaderboard:
    question = Question.of(asked, parameters(result))
    leading = [result["scenarios"][index] for index in ranked(result, question)[: 3 * MOST_LISTED]]
    values = (
        [str(measure), *(value_text(scenario, measure) for scenario in leading)]
        for measure in question.measures or measures(result, question)[:MOST_LIVE_MEASURES]
    )
    about = [*identities(result, leading), states(question, leading)]
    columns = [*about, *values, observations(leading)]
    idle = [warning["message"] for warning in result["warnings"] if warning["code"] == "no_effect"]
    return Leaderboard(
        count=len(result["scenarios"]),
        tally="; ".join([tally(result), *idle]),
        rows=[list(row) for row in zip(*columns, strict=True)],
    )


def what_changed(grid: Grid) -> tuple[str, list[str]]:
    """How many measures changed, and the largest changes. Nothing if there is only one measure."""
    if len(grid.estimated) < 2 or not grid.differenced:
        return "", []
    baseline = grid.result["baseline"]
    compared = grid.differenced.intersection(grid.estimated)
    among = f"the {words.count(len(compared), 'measure')}"
    if len(compared) < len(grid.estimated):
        among += " that could be compared"
    if not grid.changes:
        return f"None of {among} differs clearly from {grid.mention(baseline)}.", []
    details = []
    for measure, sizes in list(grid.changes.items())[:MOST_TOLD]:
        index, *others = sizes
        difference = difference_of(grid.result["scenarios"][index], measure)
        assert difference is not None
        before = grid.cell(baseline, measure).value.partition(" ")[0]
        more = f" ({len(others):,} more changed it too)" if others else ""
        details.append(
            f"{measure}: {signed(difference)} from {before}, with {grid.mention(index)}{more}"
        )
    verb = "differs" if len(grid.changes) == 1 else "differ"
    most = f". The {MOST_TOLD} that changed most" if len(grid.changes) > MOST_TOLD else ""
    lead = f"{len(grid.changes):,} of {among} {verb} clearly from {grid.mention(baseline)}{most}:"
    return lead, details


def notes(grid: Grid) -> list[str]:
    """What a reader of the tables should know."""
    result = grid.result
    level = words.percent(result["confidence"])
    sentences = [f"The ± of a value is that scenario's own {level} interval."]
    if grid.differenced:
        sentences.append(
            f"Differences are from {grid.mention(result['baseline'])}, {pairing(result)}, and "
            f"those of one measure hold together at {level}."
        )
    if grid.changes:
        count = len(grid.estimated)
        allowing = f", even allowing for there being {count:,} measures" if count > 1 else ""
        sentences.append(f"A {MARK} marks one that is clear of 0{allowing}.")
    cells = (grid.cell(index, measure) for index in grid.scenarios for measure in grid.measures)
    if any(cell.value == NONE for cell in cells):
        sentences.append(f"A {NONE} stands where a scenario has no estimate.")
    derived = {name: output.get("expression") for name, output in every_output(result)}
    sentences += [f"{name} is {expression}." for name, expression in derived.items() if expression]
    return sentences + _left_out(grid) + unseen(result)


def tally(result: Document) -> str:
    counts = Counter(map(state, result["scenarios"])).most_common()
    listed = ", ".join(f"{count:,} {state}" for state, count in counts)
    return f"{words.count(len(result['scenarios']), 'scenario')}: {listed}"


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


def _left_out(grid: Grid) -> list[str]:
    result = grid.result
    sentences = []
    if not grid.has_every_scenario:
        which = f"the leading {len(grid.scenarios)}"
        if not grid.question.decides:
            which = f"the first {len(grid.scenarios)}"
            if grid.changes:
                which += ", by their largest clear difference,"
        sentences.append(f"The table has {which} of {tally(result)}.")
    omitted = grid.ordered[len(grid.measures) :]
    if omitted:
        changed = sum(measure in grid.changes for measure in omitted)
        sentences.append(
            f"There is no room for {words.count(len(omitted), 'measure')}, {changed or 'none'} of "
            f"which clearly changed: {', '.join(map(str, omitted))}."
        )
    outputs = every_output(result)
    spread = {name: None for name, output in outputs if words.distribution(output["estimates"])}
    if spread:
        sentences.append(f"The share at each value is left out for {', '.join(spread)}.")
    if sentences:
        sentences.append("For every estimate of every scenario, use mrip export.")
    cycles = {name: None for name, output in outputs if output.get("profile")}
    if cycles:
        sentences.append(
            f"For the profile of {', '.join(cycles)}, use mrip export --table profile."
        )
    return sentences


def _tables(grid: Grid) -> list[str]:
    """A row for each scenario, or for each measure if there are few scenarios and it is shorter."""
    key = grid.key()
    # Parameters that are the only label stay together in front of every table.
    together = not is_named(grid.result) and not grid.numbered and width(key) <= LONGEST_LABEL
    stub = key if together else key[:1]
    about = [[column] for column in (*key[len(stub) :], states(grid.question, grid.shown))]
    counts = [observations(grid.shown)]
    groups = [_group(str(measure), grid.of_measure(measure)) for measure in grid.measures]
    by_scenario = panels(stub, [*about, *groups, counts])
    groups = [_group(grid.label(index), grid.of_scenario(index)) for index in grid.scenarios]
    names = ["measure", *map(str, grid.measures)]
    by_measure = panels(stub, [*about, counts]) + panels([names], groups)
    if len(grid.scenarios) > MOST_ACROSS or not grid.measures:
        return by_scenario
    return min(by_scenario, by_measure, key=len)


def _group(heading: str, cells: Sequence[Cell]) -> Columns:
    """A column of values, and one of their differences if they have any."""
    columns = [[heading, *(cell.value for cell in cells)]]
    if any(cell.difference for cell in cells):
        columns.append(["difference", *(cell.difference for cell in cells)])
    return columns
