"""Curves in the summary: a transient, and the profile through a period."""

from mrip.orchestrator.result import Document

from . import plot, words

WIDTH = 60
HEIGHT = 8
MOST_ROWS = 12
PROFILE_HEIGHT = 5


def describe(transient: Document, unit: str, confidence: float) -> list[str]:
    """The lines of the summary that are about one output's transient."""
    lines = []
    points = sorted(transient["curve"], key=lambda point: point["time"])
    if transient["duration"] is not None:
        best, low, high = words.transient_duration(transient)
        lines += [
            f"  The mean is within {transient['epsilon']:g} of its limit after {best} "
            f"{words.unit(unit)}",
            f"  ({words.percent(confidence)} interval {low} to {high}).",
            "",
        ]
    if len(points) > 1:
        lines += [*_plot(points, transient["duration"]), ""]
    rows = [["TIME", "MEAN", "INTERVAL", "RESAMPLED"]]
    for point in points[:: 1 if len(points) <= MOST_ROWS else len(points) // 6]:
        value, low, high, _ = words.figures({**point, "value": point["mean"]})
        other = "" if point["resampled"] is None else f"{point['resampled']:.4g}"
        rows.append([words.amount(point["time"]), value, f"{low} to {high}", other])
    return lines + [f"  {line}" for line in words.columns(rows)]


def _plot(points: list[Document], duration: float | None) -> list[str]:
    import numpy as np

    times, means = ([point[key] for point in points] for key in ("time", "mean"))
    columns = np.linspace(times[0], times[-1], WIDTH)
    rows, margin = plot.bars(np.interp(columns, times, means).tolist(), HEIGHT)
    first = words.amount(times[0])
    last = words.amount(times[-1])
    rows.append(" " * margin + first + last.rjust(WIDTH - len(first)))
    if duration is not None and times[0] <= duration <= times[-1]:
        rows.append(" " * (margin + int(columns.searchsorted(duration))) + "↑ within ε")
    return rows


def profile(bins: list[Document]) -> list[str]:
    """A plot of the mean through the period, and where it is highest and lowest."""
    known = [part for part in bins if part["value"] is not None]
    if not known:
        return []
    width = len(bins) * (WIDTH // len(bins)) or WIDTH
    columns = [bins[column * len(bins) // width]["value"] for column in range(width)]
    rows, margin = plot.bars(columns, PROFILE_HEIGHT)
    end = f"{bins[-1]['stop']:,.10g}"
    rows.append(" " * margin + "0" + "through the period".center(width - len(end) - 1) + end)
    for label, pick in (("highest", max), ("lowest", min)):
        extreme = pick(known, key=lambda part: part["value"])
        rows.append(f"  {label} from {words.span(extreme)}: {words.briefly(extreme)}")
    return [row.rstrip() for row in rows]
