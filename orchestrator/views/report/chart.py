"""A figure as plain data, so that deciding what to draw needs no matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from mrip.orchestrator.result import Document

# Told apart with any of the common kinds of colour blindness.
INK = "#1c2733"
GREY = "#66717d"
ORANGE = "#c4520a"
BLUE = "#1766a8"
MID_BLUE = "#9cc3e4"
PALE_BLUE = "#d8e8f5"
PALE_ORANGE = "#eba877"
# Beyond this power of ten, either way, the arithmetic of drawing would leave the floats' range.
EXTREME = 100


class Series(NamedTuple):
    """Points that are drawn in one way, under one label."""

    kind: Literal["line", "dots", "band", "intervals", "bars"]
    label: str
    colour: str
    points: Sequence[Sequence[float]]
    """Each is x and y; for a band, x and its ends; for intervals and bars, x, y and the ends."""


class Rule(NamedTuple):
    """A dashed line at a value of x or y. A cut is one at x that also shades what precedes it."""

    kind: Literal["x", "y", "cut"]
    label: str
    colour: str
    at: float


@dataclass(frozen=True)
class Chart:
    """A series or rule with an empty label is left out of the legend."""

    title: str
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    log_x: bool = False
    wide: bool = False
    log_y: bool = False
    ticks: Sequence[tuple[float, str]] = ()
    """The marks along x, where they are not the usual round numbers."""
    sideways: bool = False
    """Whether x runs down the page, with a row for each tick. It is for intervals and bars."""


class Panels(NamedTuple):
    """Charts that make one figure, with one legend and one caption."""

    title: str
    caption: str
    charts: Sequence[Chart]


def point_at(x: float, estimate: Document) -> tuple[float, ...]:
    """An estimate as a point of intervals or bars."""
    return x, estimate["value"], estimate["low"], estimate["high"]


def legend(charts: Sequence[Chart]) -> list[Series | Rule]:
    """One series or rule for each label that these charts have."""
    marks: list[Series | Rule] = [series for chart in charts for series in chart.series]
    marks += [rule for chart in charts for rule in chart.rules]
    return list({mark.label: mark for mark in marks if mark.label}.values())


def drawable(chart: Chart) -> Chart | None:
    """The chart less what its axes cannot show, with extreme values rescaled. None if empty."""
    least = 0 if chart.log_x else -math.inf
    series = [s._replace(points=[p for p in s.points if p[0] > least]) for s in chart.series]
    rules = [rule for rule in chart.rules if rule.kind == "y" or rule.at > least]
    points = [point for one_series in series for point in one_series.points]
    if not points:
        return None
    x_unit = _unit([p[0] for p in points] + [r.at for r in rules if r.kind != "y"])
    y_unit = _unit([y for p in points for y in p[1:]] + [r.at for r in rules if r.kind == "y"])
    return replace(
        chart,
        x_label=_scaled(chart.x_label, x_unit),
        y_label=_scaled(chart.y_label, y_unit),
        series=[
            s._replace(points=[(x / x_unit, *(y / y_unit for y in ys)) for x, *ys in s.points])
            for s in series
            if s.points
        ],
        rules=[r._replace(at=r.at / (y_unit if r.kind == "y" else x_unit)) for r in rules],
    )


def _scaled(label: str, unit: float) -> str:
    return label if unit == 1 else f"{label} ÷ {unit:g}"


def _unit(values: Sequence[float]) -> float:
    """The power of ten by which to divide these values, which is 1 unless they are extreme."""
    power = math.floor(math.log10(max(map(abs, values)) or 1))
    return 10.0 ** max(power, -300) if abs(power) > EXTREME else 1.0
