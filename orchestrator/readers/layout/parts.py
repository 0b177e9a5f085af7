"""Joining the tables that are parts of one run, as those of a restarted simulation are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import NONE, Recording
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column, Source, Table, stacked
from mrip.workers.errors import UsageError

from .clock import seconds
from .runs import Runs

# A joint may be this many times the longest step within the parts, since events come at random.
WIDEST_JOINT = 2
_APART = "If each is a replication, give --replication-column file"


class _Part(NamedTuple):
    table: Table
    times: Floats

    @property
    def middle(self) -> float:
        return float(self.times[0] + self.times[-1]) / 2


@dataclass(frozen=True, eq=False)
class _Joined(Table):
    """A table of one source, whose messages name the part that a row came from."""

    parts: Table
    kept_rows: NDArray[np.intp]

    def where(self, row: int) -> str:
        return self.parts.where(int(self.kept_rows[row]))


def join_parts(
    tables: Sequence[Table], options: AnalysisOptions, recording: Recording
) -> Sequence[Table]:
    """The tables, with those whose times follow on made into one."""
    kept_apart = options.until or "file" in (options.replication_column, *options.group_column)
    if len(tables) == 1 or kept_apart:
        return tables
    parts = _timed(tables, options)
    by_name = _runs(parts)
    by_time = _runs(sorted(parts, key=lambda part: part.times[0]))
    if len(by_name) == len(by_time) == len(parts):
        return tables
    for runs in (by_name, by_time):
        if _start_together(runs):
            return [_joined(run, recording) for run in runs]
    earlier, later, *_ = max(by_name + by_time, key=len)
    raise UsageError(
        f"the times of {later.table.name} follow on from those of {earlier.table.name}, but not "
        "all the files make up whole runs. Give every part, with names that sort run by run, as "
        f"run1.part2 does. {_APART}."
    )


def _timed(tables: Sequence[Table], options: AnalysisOptions) -> list[_Part]:
    """Each table with its times, or none unless all have the same columns and rising times."""
    headers = {tuple(column.name for column in table.columns) for table in tables}
    clock = _clock(tables[0], options)
    if len(headers) > 1 or clock is None:
        return []
    place = tables[0].columns.index(clock)
    numbers = [table.columns[place].numbers for table in tables]
    times = _dates(tables, place) if clock.blank.all() else numbers
    return list(map(_Part, tables, times)) if all(map(_rise, times)) else []


def _clock(table: Table, options: AnalysisOptions) -> Column | None:
    """The column that says how far a run has got. A step comes first: a time may be the wall's."""
    if options.time_column not in (None, NONE, "row"):
        return table.find(options.time_column or "")
    if len(table.columns) == 1:
        return None
    patterns = (names.STEP, names.TIME, names.TIME_IF_RISING)
    clocks = (
        column for pattern in patterns for column in table.columns if column.is_named(pattern)
    )
    return next(clocks, None if table.named else table.columns[0])


def _dates(tables: Sequence[Table], place: int) -> list[Floats]:
    """Each table's dates, as seconds from one origin. A time of day does not say which day."""
    whole = stacked(tables)
    column = whole.columns[place]
    if re.match(r"\d+:", column.text(0)):
        return []
    as_one = Table([Source(whole.name, range(whole.rows))], [column])
    times = seconds(column, Runs(as_one, [], None), Recording())
    return [] if times is None else np.split(times, whole.starts[1:-1])


def _rise(times: Floats) -> bool:
    return bool((np.diff(times) >= 0).all() and np.isfinite(times).all())


def _runs(parts: Sequence[_Part]) -> list[list[_Part]]:
    runs: list[list[_Part]] = []
    for part in parts:
        if runs and _follows(runs[-1][-1], part):
            runs[-1].append(part)
        else:
            runs.append([part])
    return runs


def _follows(earlier: _Part, later: _Part) -> bool:
    """Whether a part starts where another stops, or goes back to a time in its second half."""
    start = later.times[0]
    stop = earlier.times[-1]
    if start <= earlier.middle or later.times[-1] <= stop:
        return False
    if start <= stop:
        return start in earlier.times
    longest_step = max(np.diff(part.times).max(initial=0) for part in (earlier, later))
    return bool(start - stop <= WIDEST_JOINT * longest_step)


def _start_together(runs: Sequence[Sequence[_Part]]) -> bool:
    """Whether no run begins with what may be a later part of another."""
    firsts = [run[0] for run in runs]
    return bool(max(part.times[0] for part in firsts) <= min(part.middle for part in firsts))


def _joined(run: Sequence[_Part], recording: Recording) -> Table:
    """The parts as one table. Where two overlap, the rows of the later one are kept."""
    if len(run) == 1:
        return run[0].table
    masks = [part.times < following.times[0] for part, following in pairwise(run)]
    kept = np.concatenate([*masks, np.ones(run[-1].table.rows, bool)])
    name = f"{run[0].table.name} to {run[-1].table.name}"
    recording.note(f"files whose times follow on are joined, as parts of one run. {_APART}")
    if not kept.all():
        recording.omit(
            f"{name}: {np.count_nonzero(~kept):,} row(s) are at times that the next part has too, "
            "and are left out"
        )

    parts = stacked([part.table for part in run])
    columns = [column.filter(kept) for column in parts.columns]
    source = Source(name, range(1, np.count_nonzero(kept) + 1), "row")
    return _Joined([source], columns, parts, np.flatnonzero(kept))
