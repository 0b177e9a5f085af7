"""Finding the time of each row of a table, and leaving out its other columns of times."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.recording import Recording, are_uneven
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column
from mrip.workers.errors import UsageError

from .clock import seconds, with_spans
from .roles import Roles
from .runs import FEWEST_TIMES, Runs

# The events of one row lie within this fraction of the run of each other. So many rows show it.
NEARBY = 0.05
SAMPLE = 1000


def find_times(roles: Roles, recording: Recording, *, ask: bool) -> None:
    """Settle the roles' `time`, `times` and `event`. If `ask`, a doubt about them is an error."""
    _join_date_and_time(roles)
    named = {column: _seconds(column, roles, recording) for column in roles.named(names.EVENT)}
    events = {
        column: times
        for column, times in named.items()
        if times is not None and _grows(times, roles.runs)
    }
    _leave_out(events, roles, recording)
    if roles.time:
        roles.times = _expect_times(roles.time, roles, recording)
    else:
        _take_time(roles, recording, ask=ask)
    if roles.times is None:
        events = events or _unnamed_event(roles, recording)
        for column, times in events.items():
            if roles.runs.first_fall(times) is None:
                roles.times = times
                roles.event = column if len(events) == 1 else None
                break

    clocks = [times for times in (*events.values(), roles.times) if times is not None]
    if clocks:
        # In an overloaded system the later events run away, and the waits keep beside them.
        _leave_out(_beside(min(clocks, key=np.fmax.reduce), roles), roles, recording)
    if roles.time is None:
        _doubt_rising_columns(roles, ask=ask, only_named=bool(events or roles.steps))
    else:
        stopwatches = [
            column
            for column in roles.spare
            if column.is_named(names.STOPWATCH) and roles.runs.rises(column.numbers)
        ]
        _leave_out(stopwatches, roles, recording)
    speeds = [column for column in roles.spare if column.is_named(names.PERFORMANCE)]
    _leave_out(speeds, roles, recording, "the computer's speed")

    read = {column: with_spans(column, recording) for column in (*roles.chosen, *roles.free)}
    roles.chosen = [read[column] for column in roles.chosen]
    roles.free = [read[column] for column in roles.free]
    roles.wanted = {read.get(column, column) for column in roles.wanted}


def _join_date_and_time(roles: Roles) -> None:
    dates = (column for column in roles.free if column.name == "date" and column.worded.all())
    date = next(dates, None)
    clock = roles.time or next(
        (column for column in roles.free if column.is_named(names.TIME)), None
    )
    if date and clock and re.match(r"\d\d?:\d\d", clock.text(0)):
        joined = replace(clock, words=date.texts.str.strip_suffix(" 00:00:00") + " " + clock.texts)
        roles.free = [
            joined if column is clock else column for column in roles.free if column is not date
        ]
        roles.time = joined if roles.time else None


def _seconds(column: Column, roles: Roles, recording: Recording) -> Floats | None:
    """A column's numbers, dates or clock times, if those are all that it holds."""
    if column.worded.any() or column.blank.all():
        return seconds(column, roles.runs, recording)
    return column.numbers


def _possible_times(column: Column, roles: Roles) -> Floats | None:
    """A column's numbers, or else its dates or clock times, with no note on how they were read."""
    return seconds(column, roles.runs, Recording()) if column.blank.all() else column.numbers


def _expect_times(column: Column, roles: Roles, recording: Recording) -> Floats:
    times = _seconds(column, roles, recording)
    if times is not None:
        return times
    if not column.blank.all():
        roles.table.refuse_cells(column, column.blank)
    raise UsageError(
        f"{roles.table.name}: {column.title} is not all numbers, dates or clock times of one "
        "form. Write them as 2024-01-31 09:30:00, or give --time-column none to count rows."
    )


def _leave_out(
    columns: Collection[Column],
    roles: Roles,
    recording: Recording,
    what: str = "the time of an event",
) -> None:
    if not roles.are_all_values(columns):
        for column in columns:
            roles.free.remove(column)
            recording.note(f"{column.title} is {what}, so it is left out")


def _take_time(roles: Roles, recording: Recording, *, ask: bool) -> None:
    """Take a column that is named or written like a time; or else a step that is uneven."""
    for column in sorted(roles.spare, key=lambda column: not column.is_named(names.TIME)):
        roles.times = _as_time(column, roles, recording, ask=ask)
        if roles.times is not None:
            roles.time = column
            roles.free.remove(column)
            return
    roles.time = _first_rising_unevenly(roles.steps, roles.runs)
    if roles.time:
        roles.times = roles.time.numbers
        roles.steps.remove(roles.time)


def _as_time(column: Column, roles: Roles, recording: Recording, *, ask: bool) -> Floats | None:
    if column.is_named(names.TIME):
        if not ask and 3 * (roles.runs.steps(column.numbers) < 0).sum() > roles.table.rows:
            return None  # a duration
        read = _expect_times if ask and re.search(r"\d", column.text(0)) else _seconds
        return read(column, roles, recording)
    if column.blank.all() or column.is_named(names.TIME_IF_RISING):
        times = _possible_times(column, roles)
        if times is not None and roles.runs.rises(times):
            return _seconds(column, roles, recording)
    return None


def _unnamed_event(roles: Roles, recording: Recording) -> dict[Column, Floats]:
    """A column that rises unevenly, if another keeps beside it as a later event would."""
    first = _first_rising_unevenly(roles.spare, roles.runs)
    beside = _beside(first.numbers, roles) if first else []
    if first is None or len(beside) < 2 or roles.are_all_values(beside):
        return {}
    _leave_out([first], roles, recording)
    return {first: first.numbers}


def _beside(clock: Floats, roles: Roles) -> list[Column]:
    """The spare columns that are always a little after the clock, or always a little before."""
    rows = next(iter(roles.runs))
    stride = len(clock[rows]) // SAMPLE + 1
    sample = clock[rows][::stride]
    readings = ((column, _possible_times(column, roles)) for column in roles.spare)
    return [
        column
        for column, times in readings
        if times is not None and _keeps_near(times[rows][::stride], sample)
    ]


def _keeps_near(times: Floats, clock: Floats) -> bool:
    known = ~np.isnan(times - clock)
    lags = (times - clock)[known]
    if len(lags) < FEWEST_TIMES or lags.min() < 0 < lags.max():
        return False
    return bool(np.quantile(np.abs(lags), 0.75) < NEARBY * np.ptp(clock[known]))


def _doubt_rising_columns(roles: Roles, *, ask: bool, only_named: bool) -> None:
    """Ask whether a rising column is the time. Beside a step or an event it is a running total."""
    rising = [
        column
        for column in roles.spare
        if not only_named or column.is_named(names.PERHAPS_TIME)
        if roles.runs.rises(column.numbers)
    ]
    if rising and not roles.table.named and not roles.chosen and rising == roles.free[:1]:
        roles.time = roles.free.pop(0)
        roles.times = roles.time.numbers
    elif ask and not roles.are_all_values(rising):
        for column in rising:
            labels_blocks = (roles.runs.steps(column.numbers) == 0).mean() > 0.9
            if roles.runs.is_uneven(column.numbers) and not labels_blocks:
                raise UsageError(
                    f"{roles.table.name}: {column.title} only ever rises, so it may be the time. "
                    f"To weight each value by how long it lasted, give --time-column "
                    f"{column.argument}. To count each row once, give --time-column none."
                )


def _grows(times: Floats, runs: Runs) -> bool:
    """Whether times grow through a replication, in whatever order its customers finish."""
    run = times[next(iter(runs))]
    early, _, _, late = np.array_split(run[~np.isnan(run)], 4)
    return bool(len(late) and np.quantile(early, 0.9) < np.median(late))


def _first_rising_unevenly(columns: Collection[Column], runs: Runs) -> Column | None:
    """The first that does so even without a few odd gaps, such as that before a run's last step."""
    for column in columns:
        if runs.rises(column.numbers):
            gaps = runs.steps(column.numbers)
            gaps = np.sort(gaps[gaps > 0])
            odd = len(gaps) // 8
            if are_uneven(gaps[odd : len(gaps) - odd]):
                return column
    return None
