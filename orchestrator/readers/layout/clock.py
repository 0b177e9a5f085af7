"""Dates and clock times, as seconds."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import polars as pl

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.recording import Recording
from mrip.orchestrator.readers.tables.cells import SPAN
from mrip.orchestrator.readers.tables.table import Column

from .runs import Runs

DAY = 86_400.0
# As 9:05, 09:05:30.25 and 9:05 PM, or as pandas and Python print a span of days.
_CLOCK = r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?(?: ?([AaPp])[Mm])?"
_ISO = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d|$)"
_DATE = r"^(\d{1,4}[-/. ](?:\d{1,2}|\pL{3,9})[-/. ]\d{1,4}|\pL{3,9} \d{1,2},? \d{4}),?[T ]?(.*)$"
_ORDERS = (
    *("%d %m %y", "%m %d %y", "%Y %m %d", "%d %m %Y", "%m %d %Y"),
    *("%d %B %y", "%d %B %Y", "%B %d %Y"),
)


def seconds(column: Column, runs: Runs, recording: Recording) -> Floats | None:
    """Seconds from the midnight before each replication's first row, or None for other cells."""
    if not column.worded.any() or not column.blank.all():
        return None
    words = column.texts.filter(column.worded)
    dated = not re.fullmatch(_CLOCK, words[0])
    if dated and not words.head(1).str.contains(_DATE).all():
        return None
    possible = _of_dates(words) if dated else [_of_day(words)]
    complete = [reading for reading in possible if not np.isnan(reading).any()]
    if not complete:
        return None
    readings = np.full((len(complete), len(column.numbers)), np.nan)
    readings[:, column.worded] = complete
    times: Floats = min(readings, key=lambda reading: np.nansum(np.abs(runs.steps(reading))))
    recording.note(f"{column.title} holds {'dates' if dated else 'clock times'}, read as seconds")
    if not all(np.array_equal(times, reading, equal_nan=True) for reading in readings):
        recording.note("its days and months are taken in the order that keeps the rows closest")
    for rows in runs:
        run = times[rows]
        midnights = np.diff(run, prepend=run[0]) < -DAY / 2
        if dated:
            times[rows] = run - np.fmin.reduce(run) // DAY * DAY
        elif midnights.any():
            recording.note("where the clock falls back by over 12 hours, a new day has begun")
            times[rows] = run + DAY * midnights.cumsum()
    return times


def with_spans(column: Column, recording: Recording) -> Column:
    """The column in seconds, if most of it is spans of time such as 0:06:33, or else as it is."""
    if column.words is None or not column.blank.all():
        return column
    is_span = column.words.str.contains(f"^{SPAN}$").fill_null(False)
    if 2 * is_span.sum() <= column.worded.sum():
        return column
    recording.note(f"{column.title} holds time spans, which are read as seconds")
    numbers = np.where(is_span.to_numpy(), _of_day(column.words), np.nan)
    return replace(column, numbers=numbers, words=column.words.set(is_span, None))


def _of_day(words: pl.Series) -> Floats:
    parts = words.str.extract_groups(f"^{_CLOCK}$").struct.unnest().get_columns()
    days, hours, minutes, rest = (part.cast(pl.Float64, strict=False) for part in parts[:4])
    afternoon = (parts[4].str.to_lowercase() == "p").cast(pl.Float64)
    hours = (hours % 12 + 12 * afternoon).fill_null(hours)
    return (DAY * days.fill_null(0) + 3600 * hours + 60 * minutes + rest.fill_null(0)).to_numpy()


def _of_dates(words: pl.Series) -> list[Floats]:
    """A reading for each order of the day, month and year."""
    if words.str.contains(_ISO).all():
        with contextlib.suppress(pl.exceptions.PolarsError):
            micros = words.str.to_datetime(time_unit="us").dt.epoch("us")
            # Midnight is that of the first row's own time zone.
            first = words.head(1).str.replace(r"(:\d\d(\.\d+)?) ?(Z|[-+][\d:]+)$", "${1}")
            local = first.str.to_datetime(time_unit="us").dt.epoch("us")[0] % 86_400_000_000
            return [((micros - micros[0] + local) / 1e6).to_numpy()]
    dates, clocks = words.str.extract_groups(_DATE).struct.unnest().get_columns()
    dates = dates.str.replace_all(r"[-/., ]+", " ")
    clock = _of_day(clocks.replace("", "0:00"))
    short = not dates.str.contains(r"\d{4}").any()
    days = (dates.str.to_date(order, strict=False) for order in _ORDERS if ("%y" in order) == short)
    return [DAY * day.cast(pl.Int32).cast(pl.Float64).to_numpy() + clock for day in days]
