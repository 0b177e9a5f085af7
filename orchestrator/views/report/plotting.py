"""Drawing charts with matplotlib: as SVG for the report, and as a figure for `Result.plot`."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from mrip.orchestrator.views import words

from .chart import GREY, INK, Chart, Panels, Rule, legend
from .markup import Markup, tag

# A line with this few points shows each of them.
FEW_POINTS = 12
# The characters that fit along a narrow chart's two axes.
ACROSS = 50
UP = 28
# The width of the page, in points.
PAGE = 930
ROW_INCHES = 2.9
# A name may hold dollar signs and backslashes, which must not be read as mathematics.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_REPORT_STYLE: dict[str, Any] = {
    **dict.fromkeys(["axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"], GREY),
    **{"axes.grid": True, "axes.axisbelow": True, "grid.color": "#e6e9ed", "font.size": 12},
    **{"xtick.bottom": False, "ytick.left": False, "svg.fonttype": "none"},
}


class SvgCanvas:
    """Draws the charts of one page. It reuses its axes, which cost more to make than to draw."""

    def __init__(self) -> None:
        self._count = 0
        with style.context(["default", _REPORT_STYLE]):
            self._figure = Figure()
            self._axes = self._figure.add_subplot()

    def svg(self, chart: Chart) -> Markup:
        if chart.sideways:
            # The page has the title already, and a panel leaves out one that its axis repeats.
            untitled = replace(chart, title=chart.y_label)
            return self.panels(Panels(chart.title, chart.caption, [untitled]))
        width, height = (PAGE, 290) if chart.wide else (450, 250)
        axes = self._axes
        with self._styled():
            axes.set_position((70 / width, 42 / height, 1 - 92 / width, 1 - 58 / height))
            for artist in [*axes.lines, *axes.collections, *axes.patches]:
                artist.remove()
            axes.relim()
            _draw(chart, axes)
            return _svg(self._figure, width, height, chart.title)

    def panels(self, panels: Panels) -> Markup:
        with self._styled():
            figure = Figure(layout="constrained")
            _draw_panels(panels, figure)
            return _svg(figure, PAGE, _height(panels), panels.title)

    @contextmanager
    def _styled(self) -> Iterator[None]:
        self._count += 1
        # The salt makes the ids the same every time, and different in each figure.
        rc = _REPORT_STYLE | {"svg.hashsalt": str(self._count)}
        with style.context(["default", rc]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a browser sets text
            yield


def _svg(figure: Figure, width: int, height: int, title: str) -> Markup:
    file = io.StringIO()
    figure.set_size_inches(width / 72, height / 72)
    FigureCanvasSVG(figure).print_svg(file)  # type: ignore[no-untyped-call]
    # What precedes the first group is a file's header, and groups' ids repeat in each figure.
    groups = re.sub(r'<g id="\w[^"]*"', "<g", file.getvalue()[file.getvalue().index("<g ") :])
    body = Markup(re.sub(r"\s*\n\s*", " ", groups).removesuffix("</svg> "))
    return tag("svg", body, viewBox=f"0 0 {width} {height}", role="img", aria_label=title)


def plot(outputs: Mapping[str, Sequence[Chart]]) -> Figure:
    """One figure with the charts of each output, the narrow ones two to a row."""
    from matplotlib import pyplot

    rows = [(name, row) for name, charts in outputs.items() for row in _rows(charts)]
    heights = [_inches(row[0]) for _, row in rows]
    figure = pyplot.figure(figsize=(10, sum(heights) or ROW_INCHES), layout="constrained")
    if not rows:
        figure.text(0.5, 0.5, "There are no data to draw.", ha="center")
        return figure
    grid = figure.add_gridspec(len(rows), 2, height_ratios=heights)
    for number, (name, row) in enumerate(rows):
        for column, chart in enumerate(row):
            axes = figure.add_subplot(grid[number, :] if chart.wide else grid[number, column])
            about = f"{words.shortened(name, ACROSS // 2)}: " if name else ""
            title = about + words.printable(chart.title)
            axes.set_title(title, loc="left", fontsize="medium", **_LITERAL)
            draw = _draw_sideways if chart.sideways else _draw
            draw(chart, axes)
            pyplot.setp(axes.legend(loc="best", fontsize="small").get_texts(), **_LITERAL)
    return figure


def _inches(chart: Chart) -> float:
    """The height of a chart in `plot`."""
    return max(ROW_INCHES, 1 + len(chart.ticks) / 4) if chart.sideways else ROW_INCHES


def plot_panels(figures: Sequence[Panels]) -> Figure:
    """One figure that holds these, one above another."""
    from matplotlib import pyplot

    if not figures:
        return plot({})
    heights = [_height(panels) / 72 + 0.7 for panels in figures]  # with a title and a legend
    figure = pyplot.figure(figsize=(PAGE / 72, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(figures), 1, height_ratios=heights)
    for number, panels in enumerate(figures):
        part = figure.add_subfigure(grid[number])
        part.suptitle(words.printable(panels.title), **_LITERAL)
        _draw_panels(panels, part)
        marks = legend(panels.charts)
        keys = [
            Line2D([], [], color=mark.colour, linestyle="--")
            if isinstance(mark, Rule)
            else Line2D([], [], color=mark.colour, marker="o")
            for mark in marks
        ]
        labels = [words.printable(mark.label) for mark in marks]
        texts = part.legend(keys, labels, loc="outside lower center", ncols=6).get_texts()
        pyplot.setp(texts, **_LITERAL)
    return figure


def _shape(panels: Panels) -> tuple[int, int]:
    """The numbers of rows and columns."""
    count = len(panels.charts)
    rows = math.ceil(count / (4 if panels.charts[0].sideways or count > 9 else 3))
    return rows, math.ceil(count / rows)


def _height(panels: Panels) -> int:
    """The height in points."""
    rows, _ = _shape(panels)
    if panels.charts[0].sideways:
        return rows * (62 + 18 * len(panels.charts[0].ticks))
    return 290 if rows == 1 else 170 * rows


def _draw_panels(panels: Panels, figure: Figure | SubFigure) -> None:
    rows, columns = _shape(panels)
    grid = figure.add_gridspec(rows, columns, wspace=0.06, hspace=0.06)
    for number, chart in enumerate(panels.charts):
        axes = figure.add_subplot(grid[divmod(number, columns)])
        if chart.sideways:
            _draw_sideways(chart, axes)
            axes.tick_params(labelleft=number % columns == 0)
        else:
            _draw(replace(chart, wide=columns == 1), axes)
        if chart.title != chart.y_label:
            lines = textwrap.wrap(words.printable(chart.title), 96 // columns)
            axes.set_title(
                "\n".join(lines), loc="left", fontsize="medium", weight="bold", **_LITERAL
            )


def _draw_sideways(chart: Chart, axes: Axes) -> None:
    rows = {place: row for row, (place, _) in enumerate(chart.ticks)}
    for rule in chart.rules:
        axes.axvline(rule.at, color=rule.colour, label=rule.label, linestyle="--", linewidth=1)
    for series in chart.series:
        places, values, lows, highs = zip(*series.points, strict=True)
        ys = [rows[place] for place in places]
        if series.kind == "bars":
            axes.use_sticky_edges = False
            axes.barh(ys, values, color=series.colour, label=series.label)
            axes.hlines(ys, lows, highs, color=INK, linewidth=1.5)
        else:
            axes.hlines(ys, lows, highs, color=series.colour, linewidth=2)
            axes.plot(values, ys, ".", color=series.colour, markersize=10)
    labels = [words.shortened(text, ACROSS) for _, text in chart.ticks]
    axes.set_yticks(range(len(rows)), labels, **_LITERAL)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(9 if chart.wide else 3, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", scilimits=(-5, 6))
    axes.set_xlabel(chart.y_label, **_LITERAL)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _rows(charts: Sequence[Chart]) -> list[list[Chart]]:
    narrow = [chart for chart in charts if not chart.wide]
    pairs = [narrow[start : start + 2] for start in range(0, len(narrow), 2)]
    return [[chart] for chart in charts if chart.wide] + pairs


def _draw(chart: Chart, axes: Axes) -> None:
    axes.set(
        xscale="log" if chart.log_x else "linear",
        yscale="log" if chart.log_y else "linear",
        autoscale_on=True,
        xmargin=0.02,
    )
    if chart.log_x:
        _widen_around_one_value(chart, axes)
    for series in chart.series:
        xs, *ys = zip(*series.points, strict=True)
        look: dict[str, Any] = {"color": series.colour, "label": series.label, "linewidth": 1.5}
        if series.kind == "band":
            axes.fill_between(xs, ys[0], ys[1], **look)
        elif series.kind == "intervals":
            axes.vlines(xs, ys[1], ys[2], color=series.colour, linewidth=1.5)
            axes.plot(xs, ys[0], ".", markersize=10, **look)
        else:
            line = "-" if len(xs) > FEW_POINTS else ".-"
            axes.plot(xs, ys[0], "." if series.kind == "dots" else line, markersize=8, **look)
    for rule in chart.rules:
        draw = axes.axhline if rule.kind == "y" else axes.axvline
        draw(rule.at, color=rule.colour, label=rule.label, linestyle="--", linewidth=1.5)
    axes.autoscale_view()
    low, high = axes.get_xlim()
    axes.set_xlim(low, high)
    for rule in chart.rules:
        if rule.kind == "cut":
            axes.axvspan(low, rule.at, color=rule.colour, alpha=0.08, linewidth=0, zorder=0)
    most = 9 if chart.wide else 5
    axes.xaxis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))
    axes.minorticks_off()
    if chart.log_y:
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
    else:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="y", scilimits=(-3, 5))
    if not chart.log_x:
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
    else:
        axes.xaxis.set_major_formatter(lambda x, _: words.amount(x) if x < 1e7 else f"{x:g}")
        if high > 10 * low:
            digits = (1, 2, 5) if high < 300 * low else (1,)
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=digits, numticks=most + 2))
    if chart.ticks:
        labels = [words.shortened(text, UP // 2) for _, text in chart.ticks]
        axes.set_xticks([place for place, _ in chart.ticks], labels, **_LITERAL)
        axes.set_xlim(chart.ticks[0][0] - 0.5, max(chart.ticks[-1][0] + 0.5, high))
    axes.set_xlabel(_axis_label(chart.x_label, ACROSS, log=chart.log_x), **_LITERAL)
    axes.set_ylabel(_axis_label(chart.y_label, UP, log=chart.log_y), **_LITERAL)
    axes.spines[["top", "right"]].set_visible(False)


def _widen_around_one_value(chart: Chart, axes: Axes) -> None:
    """matplotlib widens a log axis around one value, but not around two that differ by rounding."""
    xs = [point[0] for series in chart.series for point in series.points]
    xs += [rule.at for rule in chart.rules if rule.kind != "y"]
    if max(xs) < min(xs) * (1 + 1e-9):
        axes.set_xlim(min(xs) / 2, max(xs) * 2)


def _axis_label(label: str, most: int, *, log: bool) -> str:
    text = words.shortened(label, most)
    return f"{text} (log scale)" if log else text
