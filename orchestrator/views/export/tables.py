"""The kinds of table that a result gives. A new kind is a function, and an entry in `TABLES`."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from mrip.algorithms.results import Estimate
from mrip.orchestrator.comparison import NAME, Comparison, ScenarioResult
from mrip.orchestrator.result import Result
from mrip.workers.errors import UsageError

Row = dict[str, Any]
Cells = tuple[Any, ...]
SCENARIO_COLUMNS = ("scenario", NAME)
"""Those that every table of a comparison begins with. Its parameters come next."""
_INTERVAL = ("value", "low", "high")
_DIFFERENCE = ("difference", "difference_low", "difference_high")


class Layout(NamedTuple):
    """The columns of a table, and the function that lists a run's or a scenario's rows."""

    columns: tuple[str, ...]
    cells: Callable[[Any], Iterator[Cells]]


class Table(NamedTuple):
    of_run: Layout
    of_scenario: Layout
    if_empty: str
    """Why a result may have no rows."""


def rows(result: Result | Comparison, kind: str) -> Iterator[Row]:
    table = table_of(kind)
    if isinstance(result, Result):
        columns, cells = table.of_run
        yield from (dict(zip(columns, row, strict=True)) for row in cells(result))
        return
    columns, cells = table.of_scenario
    for index, scenario in enumerate(result.scenarios):
        params = _renamed(scenario.params, taken={"scenario", *columns})
        # A model that has a parameter `name` has no named scenarios, so that takes the column.
        front = {"scenario": index, NAME: scenario.name, **params}
        yield from (front | dict(zip(columns, row, strict=True)) for row in cells(scenario))


def table_of(kind: str) -> Table:
    if kind not in TABLES:
        raise UsageError(f"there is no table {kind!r}. Choose one of {', '.join(TABLES)}.")
    return TABLES[kind]


def _renamed(params: Mapping[str, Any], taken: Collection[str]) -> Row:
    """The parameters, with `param_` before any that has the name of another column."""
    renamed = {}
    for name, value in params.items():
        column = name
        while column in taken or (column != name and column in params):
            column = f"param_{column}"
        renamed[column] = value
    return renamed


def _estimates_of_run(result: Result) -> Iterator[Cells]:
    """An output without estimates still has a row."""
    for name, output in result.outputs.items():
        about = (result.confidence, output.status, output.unit, output.length, output.warmup)
        for estimand, estimate in output.estimates.items() or [(None, None)]:
            yield name, estimand, *_interval(estimate), *about


def _estimates_of_scenario(scenario: ScenarioResult) -> Iterator[Cells]:
    """A scenario or an output without estimates still has a row."""
    about = (scenario.verdict, scenario.status, scenario.observations)
    if not scenario.outputs:
        yield *about, None, None, *_interval(None), *_interval(None)
    for name, output in scenario.outputs.items():
        for estimand, estimate in output.estimates.items() or [(None, None)]:
            difference = scenario.differences.get(name, {}).get(estimand or "")
            yield *about, name, estimand, *_interval(estimate), *_interval(difference)


def _interval(estimate: Estimate | None) -> Cells:
    return (estimate.value, estimate.low, estimate.high) if estimate else (None, None, None)


def _replications(part: Result | ScenarioResult) -> Iterator[Cells]:
    kept = {name: one._replications for name, one in part.outputs.items() if one._replications}
    count = max((len(means["values"]) for means in kept.values()), default=0)
    for number in range(count):
        for name, means in kept.items():
            yield number, name, _number(means["values"][number]), _number(means["weights"][number])


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _profile(part: Result | ScenarioResult) -> Iterator[Cells]:
    for name, output in part.outputs.items():
        for stretch in output.profile or ():
            yield name, stretch.start, stretch.stop, stretch.value, stretch.low, stretch.high


def _swings(result: Result) -> Iterator[Cells]:
    for name, output in result.outputs.items():
        for estimand, inputs in (output.swings or {}).items():
            for moved, moves in inputs.items():
                for move in moves:
                    yield name, estimand, moved, move.at, *_interval(move.difference)


def _uncertainty(result: Result) -> Iterator[Cells]:
    """An estimate has a row for each input, with the largest share first."""
    for name, output in result.outputs.items():
        for estimand, real in (output.uncertainty or {}).items():
            intervals = (*_interval(output.estimates.get(estimand)), real.low, real.high)
            for drawn, share in sorted(real.shares.items(), key=lambda item: -item[1]):
                yield name, estimand, *intervals, result.unstable_share, drawn, share


def _chances(result: Result) -> Iterator[Cells]:
    for requirement, chance in (result.chances or {}).items():
        yield requirement, chance, result.draws, result.unstable_share


def _of_sensitivity(layout: Layout, needs: str) -> Table:
    """A table for which a comparison has no rows."""
    nothing = layout._replace(cells=lambda _: iter(()))
    return Table(
        layout, nothing, f"only `mrip sensitivity` with {needs} gives that, once it is done."
    )


_ESTIMATE = ("output", "estimate", *_INTERVAL)
_REPLICATIONS = Layout(("replication", "output", "value", "weight"), _replications)
_PROFILE = Layout(("output", "start", "stop", *_INTERVAL), _profile)

TABLES = {
    "estimates": Table(
        Layout((*_ESTIMATE, "confidence", "status", "unit", "length", "warmup"), _estimates_of_run),
        Layout(
            ("verdict", "status", "observations", *_ESTIMATE, *_DIFFERENCE), _estimates_of_scenario
        ),
        if_empty="no output has been analysed.",
    ),
    "replications": Table(
        _REPLICATIONS,
        _REPLICATIONS,
        if_empty="no output has passed its checks, so none has a mean after its warm-up.",
    ),
    "profile": Table(
        _PROFILE,
        _PROFILE,
        if_empty="only an output that has a steady state under --period has a profile.",
    ),
    "swings": _of_sensitivity(
        Layout(("output", "estimate", "input", "at", *_DIFFERENCE), _swings), needs="--swing"
    ),
    "uncertainty": _of_sensitivity(
        Layout(
            (*_ESTIMATE, "real_low", "real_high", "unstable_share", "input", "share"), _uncertainty
        ),
        needs="--uncertain or --data",
    ),
    "chances": _of_sensitivity(
        Layout(("requirement", "chance", "draws", "unstable_share"), _chances), needs="--require"
    ),
}
