"""The tables and the methods of a report on a comparison."""

import math
from collections.abc import Sequence

from mrip.orchestrator.comparison import every_output
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words
from mrip.orchestrator.views.comparing import table
from mrip.orchestrator.views.comparing.changes import measures
from mrip.orchestrator.views.comparing.grid import Cell, Grid, observations, parameters, states

from .answer import framed
from .markup import Markup, table_of, tag
from .paragraph import is_exact, is_recorded, on_derived, tool_of

# What a page has room for.
MOST_LISTED = 100
MOST_CELLS = 3000
MOST_ACROSS = 6
MOST_SIDE_BY_SIDE = 3
MOST_BESIDE_KEY = 2


def answer(result: Document, asked: Document, figures: str = "") -> Markup:
    """The decision in a sentence, what changed, and every measure against every scenario."""
    grid = Grid.of(result, asked, scenarios=MOST_LISTED, cells=MOST_CELLS)
    body = []
    lead, details = table.what_changed(grid)
    if lead:
        body += [tag("p", tag("strong", lead)), tag("ul", *(tag("li", one) for one in details))]
    tables = [tag("div", one, class_="scroll") for one in _tables(grid)]
    notes = tag("p", " ".join(table.notes(grid)))
    # Where the table cannot have every scenario, the figures do, and so they come first.
    if grid.has_every_scenario:
        return tag("div", _framed(result, [*body, *tables, notes]), figures)
    return _framed(result, [*body, tag("div", figures), notes, *tables])


def _framed(result: Document, body: list[Markup]) -> Markup:
    if result["status"] != "converged":
        return framed(result, "The question has no answer yet.", body)
    sentence = result["message"][:1].upper() + result["message"][1:]
    return framed(result, sentence, body, f"Converged: {table.tally(result)}.")


def methods(result: Document, settings: Document) -> str:
    """What was done, as a paragraph for a paper. Keep it true to docs/comparing.md."""
    question = Question.of(settings["options"], parameters(result))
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
    outputs = list(every_output(result))
    sentences += on_derived(output for _, output in outputs)
    exact = {Measure(name) for name, output in outputs if is_exact(output)}
    if question.objective in exact:
        sentences.append(
            f"The objective, {question.objective}, is derived from parameters alone, so it is "
            "exact and has no tolerance."
        )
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
    if len(measures(result, question)) > 1:
        sentences.append(
            "A difference was called clear if its interval left out 0 after being widened, by "
            "the same inequality and a normal approximation, for the number of measures."
        )
    return " ".join(sentences)


def _tables(grid: Grid) -> list[Markup]:
    """Every measure in every scenario, with the longer side down the page, and the scenarios."""
    about = [_plain(column) for column in (*grid.key(), states(grid.question, grid.shown))]
    counts = _plain(observations(grid.shown))
    if len(grid.measures) <= max(len(grid.scenarios), MOST_SIDE_BY_SIDE):
        groups = [(str(measure), grid.of_measure(measure)) for measure in grid.measures]
        if len(groups) <= MOST_BESIDE_KEY:
            return [_table([*about, *_side_by_side(groups), counts])]
        stub = _stub("scenario", [_label(grid, index) for index in grid.scenarios])
    else:
        groups = [(_label(grid, index), grid.of_scenario(index)) for index in grid.scenarios]
        stub = _stub("measure", [str(measure) for measure in grid.measures])
    key = _table([*about, counts])
    if len(groups) <= MOST_SIDE_BY_SIDE:
        return [_table([stub, *_side_by_side(groups)]), key]
    columns = [[heading, *map(_stacked, cells)] for heading, cells in groups]
    across = math.ceil(len(columns) / math.ceil(len(columns) / MOST_ACROSS))
    starts = range(0, len(columns), across)
    tables = [_table([stub, *columns[start : start + across]]) for start in starts]
    if grid.differenced:
        tables.insert(0, tag("small", "Under each value is its difference from the baseline."))
    return [*tables, key]


def _label(grid: Grid, index: int) -> str:
    roles = ", ".join(role for role in ("baseline", "best") if grid.result[role] == index)
    return f"{grid.label(index)} ({roles})" if roles else grid.label(index)


def _table(columns: Sequence[Sequence[str]]) -> Markup:
    """A table from its columns, each of which is a heading and then elements."""
    headings, *rows = zip(*columns, strict=True)
    return table_of(headings, (tag("tr", *row) for row in rows))


def _plain(column: Sequence[str]) -> list[str]:
    return [column[0], *(tag("td", text) for text in column[1:])]


def _stub(heading: str, names: Sequence[str]) -> list[str]:
    return [heading, *(tag("th", name, scope="row") for name in names)]


def _side_by_side(groups: Sequence[tuple[str, Sequence[Cell]]]) -> list[list[str]]:
    """For each group, a column of values, and one of their differences if they have any."""
    columns = []
    for heading, cells in groups:
        columns.append(_plain([heading, *(cell.value for cell in cells)]))
        if any(cell.difference for cell in cells):
            columns.append(["difference", *(_marked(cell, _difference(cell)) for cell in cells)])
    return columns


def _stacked(cell: Cell) -> Markup:
    return _marked(cell, cell.value, " ", tag("div", _difference(cell)))


def _marked(cell: Cell, *content: str) -> Markup:
    return tag("td", *content, class_="cell clear" if cell.clear else "cell")


def _difference(cell: Cell) -> Markup:
    # These elements also set it apart in a notebook, which has no style sheet.
    return tag("strong" if cell.clear else "small", cell.difference)
