"""The figures of a comparison: what its decision rests on, and each measure's differences."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words
from mrip.orchestrator.views.comparing.changes import difference_of, estimate_of
from mrip.orchestrator.views.comparing.grid import Grid, is_named, parameters

from .chart import (
    BLUE,
    GREY,
    INK,
    MID_BLUE,
    ORANGE,
    Chart,
    Panels,
    Rule,
    Series,
    drawable,
    point_at,
)
from .comparing import MOST_CELLS, MOST_LISTED

# Up to this many scenarios each have a labelled row.
MOST_ROWS = 20
MOST_PANELS = 32
MOST_POINTS = 12_000
# Up to this many panels, the measures are drawn against the parameters.
MOST_BY_PARAMETER = 4
_LOOKS = {"best": ORANGE, "infeasible": GREY, "unstable": GREY, "eliminated": MID_BLUE}


class Axis(NamedTuple):
    """What the scenarios are drawn against."""

    name: str
    places: Sequence[float]
    ticks: Sequence[tuple[float, str]] = ()
    sideways: bool = False


def figures(result: Document, asked: Document) -> list[Panels]:
    """Two figures at most. A decision that has no other measures needs only the first."""
    grid = Grid.of(result, asked, scenarios=MOST_LISTED, cells=MOST_CELLS)
    drawn = []
    if grid.question.measures:
        drawn.append(_values(grid, grid.question.measures))
    if len(grid.ordered) > len(grid.question.measures):
        if grid.differenced:
            drawn.append(_differences(grid))
        elif not drawn:
            drawn.append(_values(grid, grid.ordered))
    return [panels for panels in drawn if panels.charts]


def _values(grid: Grid, measures: Sequence[Measure]) -> Panels:
    result = grid.result
    axes = _axes(grid, len(measures))
    shown, omitted = _within_room(grid, measures)
    charts = [_value_chart(grid, measure, axis) for measure in shown for axis in axes]
    caption = f"Each bar is that scenario's own {words.percent(result['confidence'])} interval."
    missing = sum(
        not all(estimate_of(scenario, measure) for measure in shown)
        for scenario in result["scenarios"]
    )
    if missing:
        caption += f" {words.count(missing, 'scenario')} had no estimate."
    if result["best"] is not None:
        caption += f" The choice is {grid.mention(result['best'])}."
    title = f"{', '.join(map(str, shown))} by {' and '.join(axis.name for axis in axes)}"
    return Panels(title, caption + omitted, list(filter(None, map(drawable, charts))))


def _differences(grid: Grid) -> Panels:
    measures = [measure for measure in grid.ordered if measure in grid.differenced]
    shown, omitted = _within_room(grid, measures)
    axes = _axes(grid, len(shown))
    charts = [_difference_chart(grid, measure, axis) for measure in shown for axis in axes]
    caption = (
        "Each bar is the interval of a scenario less the baseline. Those of one measure hold "
        f"together at {words.percent(grid.result['confidence'])}."
    )
    if len(shown) > 1:
        caption += " Each measure has its own scale."
    unknown = [str(measure) for measure in grid.ordered if measure not in grid.differenced]
    if unknown:
        caption += f" No difference is known for {', '.join(unknown)}."
    title = f"Differences from {grid.mention(grid.result['baseline'])}"
    return Panels(title, caption + omitted, list(filter(None, map(drawable, charts))))


def _within_room(grid: Grid, measures: Sequence[Measure]) -> tuple[Sequence[Measure], str]:
    """The measures that a figure has room for, and a sentence on the rest."""
    room = min(MOST_PANELS, MOST_POINTS // len(grid.result["scenarios"]))
    room = max(room, len(grid.question.measures), 1)
    rest = ", ".join(map(str, measures[room:]))
    return measures[:room], f" Not drawn, but given by mrip export: {rest}." if rest else ""


def _value_chart(grid: Grid, measure: Measure, axis: Axis) -> Chart:
    groups: dict[str, list[tuple[float, ...]]] = {}
    for scenario, place in zip(grid.result["scenarios"], axis.places, strict=True):
        estimate = estimate_of(scenario, measure)
        if estimate:
            groups.setdefault(scenario["verdict"] or "", []).append(point_at(place, estimate))
    series = [
        Series("intervals", verdict or "estimate", _LOOKS.get(verdict, BLUE), points)
        for verdict, points in sorted(groups.items(), key=lambda group: group[0] == "best")
    ]
    rules = [
        Rule("y", f"required: {requirement}", ORANGE, requirement.bound)
        for requirement in grid.question.requirements
        if requirement.measure == measure
    ]
    return _chart(measure, axis, str(measure), series, rules)


def _difference_chart(grid: Grid, measure: Measure, axis: Axis) -> Chart:
    clear: list[tuple[float, ...]] = []
    unclear: list[tuple[float, ...]] = []
    for index, scenario in enumerate(grid.result["scenarios"]):
        difference = difference_of(scenario, measure)
        if difference and index != grid.result["baseline"]:
            points = clear if index in grid.changes.get(measure, {}) else unclear
            points.append(point_at(axis.places[index], difference))
    series = [
        Series("intervals", "not clear", GREY, unclear),
        Series("intervals", "clear difference", ORANGE, clear),
    ]
    if axis.sideways:
        axis = axis._replace(ticks=[t for t in axis.ticks if t[0] != grid.result["baseline"]])
    return _chart(measure, axis, "difference", series, [Rule("y", "baseline", INK, 0.0)])


def _chart(
    measure: Measure, axis: Axis, quantity: str, series: list[Series], rules: list[Rule]
) -> Chart:
    return Chart(
        title=str(measure),
        caption="",
        x_label=axis.name,
        y_label="" if axis.sideways else quantity,
        series=series,
        rules=rules,
        ticks=axis.ticks,
        sideways=axis.sideways,
    )


def _axes(grid: Grid, measures: int) -> list[Axis]:
    """The parameters that differ, where they say more than a list of the scenarios would."""
    scenarios = grid.result["scenarios"]
    values = {
        name: [scenario["params"].get(name, "") for scenario in scenarios]
        for name in parameters(grid.result)
    }
    differing = [name for name in values if len(set(map(str, values[name]))) > 1]
    indices = range(len(scenarios))
    if len(scenarios) <= MOST_ROWS:
        numeric = len(differing) == 1 and _are_numbers(values[differing[0]])
        if is_named(grid.result) or not numeric or measures > MOST_BY_PARAMETER:
            return [Axis("scenario", indices, [(i, grid.label(i)) for i in indices], sideways=True)]
    elif not differing or (len(differing) > 1 and len(differing) * measures > MOST_BY_PARAMETER):
        return [Axis("scenario number", indices)]
    return [Axis(name, *_places(values[name])) for name in differing]


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) and abs(value) < 1e15 for value in values)


def _places(values: Sequence[Any]) -> tuple[list[float], list[tuple[float, str]]]:
    """Where each value stands on an axis, and the axis's marks if it needs its own."""
    if _are_numbers(values):
        marks = sorted(set(values))
        whole = len(marks) <= 12 and all(value == int(value) for value in marks)
        even = whole and marks[-1] - marks[0] <= 24
        return list(values), [(value, f"{value:g}") for value in marks] if even else []
    texts = {text: place for place, text in enumerate(dict.fromkeys(map(str, values)))}
    marked = list(texts.items())[:: len(texts) // 8 + 1]
    return [texts[str(value)] for value in values], [(place, text) for text, place in marked]
