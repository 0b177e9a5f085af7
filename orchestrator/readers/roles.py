"""The part that each column of a table plays (docs/analyze.md)."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.workers.errors import UsageError

from . import names
from .clock import seconds, with_spans
from .names import is_named
from .recording import NONE, Recording, are_uneven, quoted
from .runs import Runs, kinds
from .table import Column, Table

# So many different values do not come in rising order by chance.
FEWEST_TIMES = 10
# The events of one row lie within this share of the run of each other. So many rows show it.
NEARBY = 0.05
SAMPLE = 1000


class Roles:
    def __init__(self, table: Table, options: AnalysisOptions, recording: Recording) -> None:
        self.table = table
        self._recording = recording
        self.chosen = list(dict.fromkeys(map(table.find, options.value_column)))
        wanted = {name.lower() for name in options.named_outputs}
        self.wanted = {*self.chosen, *(column for column in table.columns if column.name in wanted)}
        """The columns that the user named as outputs."""
        used = (
            column
            for column in table.columns
            if column.name or column.words is not None or not column.blank.all()
        )
        self.free = [column for column in used if column not in self.chosen]
        """The columns that have no other part."""
        self.groups = [self._claim(name) for name in options.groups]
        self.run = self._claim_if_given(options.replication_column)
        self.time = self._claim_if_given(options.time_column)
        self.labels = self._take(names.REPLICATION, unique=True)
        """Further columns that are named as labels of the replication are."""
        if options.replication_column is None:
            self.run = self._finest_label() or (None if options.columns else self._unnamed_label())
        if self.run:
            unlabelled = self.run.blank & ~self.run.worded
            if unlabelled.any():
                raise UsageError(f"{table.fault(int(unlabelled.argmax()), self.run)}.")
        self.runs = Runs(table, self.groups, self.run)

        self.steps = self._take(names.STEP)
        self.indices = self._take(names.INDEX)
        first = table.columns[0]
        if table.named and not first.name and first in self.free[:-1] and is_whole(first):
            self.indices.append(self.free.pop(0))
        self.agent = next(iter(self._take(names.AGENT)), None)
        self.times: Floats | None = None
        """The time of each row, if it has one."""
        self.event: Column | None = None
        """The column of those times, if each row seems to be about one customer or job."""
        self._join_date_and_time()
        self._find_times(ask=options.time_column is None and not options.columns)
        self._read_spans()

    def _claim_if_given(self, name: str | None) -> Column | None:
        return None if name is None or name == NONE else self._claim(name)

    def _claim(self, name: str) -> Column:
        if name in ("file", "row") and all(column.name != name for column in self.table.columns):
            rows = Column(0, name, np.arange(1.0, self.table.rows + 1))
            return self.table.files() if name == "file" else rows
        column = self.table.find(name)
        if column not in self.free:
            raise UsageError(f"{self.table.name}: column {quoted(name)} is given two parts.")
        self.free.remove(column)
        return column

    def _named(self, pattern: re.Pattern[str]) -> list[Column]:
        """The free columns with such a name, unless none would be left for the values."""
        columns = [c for c in self.free if is_named(c, pattern) and c not in self.wanted]
        return columns if self.chosen or len(columns) < len(self.free) else []

    def _take(self, pattern: re.Pattern[str], *, unique: bool = False) -> list[Column]:
        columns = self._named(pattern)
        if unique and len({column.name for column in columns}) < len(columns):
            return []
        self.free = [column for column in self.free if column not in columns]
        return columns

    def _finest_label(self) -> Column | None:
        """The label that tells apart all the rows which the others do."""
        columns = self.labels
        if len(columns) > 1:
            shared = [column.keys for column in self.groups]
            counts = [kinds([*shared, column.keys]).max() for column in columns]
            if kinds([*shared, *(column.keys for column in columns)]).max() > max(counts):
                titles = " or ".join(column.title for column in columns)
                raise UsageError(
                    f"{self.table.name}: {titles} may name the replication. Choose one with "
                    "--replication-column."
                )
            columns = [columns[int(np.argmax(counts))]]
        self.labels = [column for column in self.labels if column not in columns]
        return next(iter(columns), None)

    def _unnamed_label(self) -> Column | None:
        """With no header: a first column that counts up slowly, or goes round and round."""
        if self.table.named or not (not self.chosen) < len(self.free) <= 3:
            return None
        labels = self.free[0].keys
        if (labels != np.rint(labels)).any():
            return None
        count = len(np.unique(labels))
        in_blocks = np.count_nonzero(np.diff(labels)) == count - 1
        in_turns = (labels[count:] == labels[:-count]).all()
        return (
            self.free.pop(0) if 1 < count <= len(labels) / 2 and (in_blocks or in_turns) else None
        )

    def _join_date_and_time(self) -> None:
        date = next((c for c in self.free if c.name == "date" and c.worded.all()), None)
        clocks = (c for c in self.free if is_named(c, names.TIME))
        clock = self.time or next(clocks, None)
        if date and clock and re.match(r"\d\d?:\d\d", clock.text(0)):
            joined = replace(
                clock, words=date.texts.str.strip_suffix(" 00:00:00") + " " + clock.texts
            )
            self.free = [joined if c is clock else c for c in self.free if c is not date]
            self.time = self.time and joined

    def _seconds(self, column: Column) -> Floats | None:
        """Its numbers, dates or clock times, if those are all that it holds."""
        if column.worded.any():
            return seconds(column, self.runs, self._recording)
        return None if column.blank.all() else column.numbers

    def _spare(self) -> list[Column]:
        """The free columns that need not be outputs."""
        if not self.chosen and len(self.free) < 2:
            return []
        return [column for column in self.free if column not in self.wanted]

    def _find_times(self, *, ask: bool) -> None:
        """Settle the time of each row, and leave out every other column of times."""
        events = {}
        for column in self._named(names.EVENT):
            times = self._grows(column)
            if times is not None:
                events[column] = times
        self._leave_out_times(events)
        if self.time:
            self.times = self._expect_times(self.time)
        else:
            self._take_time(ask=ask)

        if self.times is None:
            events = events or self._unnamed_event()
            self._time_by_events(events)
        clocks = list(events.values())
        if self.times is not None:
            clocks.append(self.times)
        if clocks:
            # In an overloaded system the later events run away, and the waits keep beside them.
            clock = min(clocks, key=np.fmax.reduce)
            self._leave_out_times([c for c in self._spare() if self._is_beside(c, clock)])
        if self.time is None:
            self._doubt_rising_columns(ask=ask, only_named=bool(events or self.steps))
        else:
            stopwatches = [c for c in self._spare() if is_named(c, names.STOPWATCH)]
            self._leave_out_times([c for c in stopwatches if self._rises(c.numbers)])
        speeds = [c for c in self._spare() if is_named(c, names.PERFORMANCE)]
        self._leave_out_times(speeds, "the computer's speed")

    def _leave_out_times(
        self, columns: Collection[Column], what: str = "the time of an event"
    ) -> None:
        if not self.chosen and len(columns) == len(self.free):
            return
        for column in columns:
            self.free.remove(column)
            self._recording.note(f"{column.title} is {what}, so it is left out")

    def _take_time(self, *, ask: bool) -> None:
        """A column that is named or written as a time is; or else an uneven step."""
        for column in sorted(self._spare(), key=lambda column: not is_named(column, names.TIME)):
            self.times = self._as_time(column, ask=ask)
            if self.times is not None:
                self.time = column
                self.free.remove(column)
                return
        for column in self.steps:
            if self._rises(column.numbers) and self._is_mostly_uneven(column.numbers):
                self.time = column
                self.times = column.numbers
                self.steps.remove(column)
                return

    def _unnamed_event(self) -> dict[Column, Floats]:
        """A column that rises unevenly, if another keeps beside it as a later event would."""
        spare = self._spare()
        first = next(
            (c for c in spare if self._rises(c.numbers) and self._is_mostly_uneven(c.numbers)), None
        )
        if first is None:
            return {}
        beside = [column for column in spare if self._is_beside(column, first.numbers)]
        if len(beside) < 2 or len(beside) == len(self.free) + len(self.chosen):
            return {}
        self._leave_out_times([first])
        return {first: first.numbers}

    def _time_by_events(self, events: Mapping[Column, Floats]) -> None:
        for column, times in events.items():
            if self.runs.first_fall(times) is None:
                self.times = times
                self.event = column if len(events) == 1 else None
                return

    def _is_beside(self, column: Column, clock: Floats) -> bool:
        """Whether it is always a little after the clock, or always a little before."""
        times = seconds(column, self.runs, Recording()) if column.blank.all() else column.numbers
        if times is None:
            return False
        rows = next(self.runs.each())
        clock = clock[rows]
        stride = len(clock) // SAMPLE + 1
        lags = times[rows][::stride] - clock[::stride]
        known = ~np.isnan(lags)
        lags = lags[known]
        if len(lags) < FEWEST_TIMES or lags.min() < 0 < lags.max():
            return False
        return bool(np.quantile(np.abs(lags), 0.75) < NEARBY * np.ptp(clock[::stride][known]))

    def _doubt_rising_columns(self, *, ask: bool, only_named: bool) -> None:
        """Beside a step or an event, a rising column is a running total unless named as a time."""
        rising = [
            column
            for column in self._spare()
            if not only_named or is_named(column, names.PERHAPS_TIME)
            if self._rises(column.numbers)
        ]
        if rising and not self.table.named and not self.chosen and rising == self.free[:1]:
            self.time = self.free.pop(0)
            self.times = self.time.numbers
            return
        if not ask or len(rising) == len(self.free) + len(self.chosen):
            return
        for column in rising:
            labels_blocks = (self.runs.steps(column.numbers) == 0).mean() > 0.9
            if is_uneven(self.runs, column.numbers) and not labels_blocks:
                raise UsageError(
                    f"{self.table.name}: {column.title} only ever rises, so it may be the time. "
                    f"To weight each value by how long it lasted, give --time-column "
                    f"{column.argument}. To count each row once, give --time-column none."
                )

    def _read_spans(self) -> None:
        read = {
            column: with_spans(column, self._recording) for column in (*self.chosen, *self.free)
        }
        self.chosen = [read[column] for column in self.chosen]
        self.free = [read[column] for column in self.free]
        self.wanted = {read.get(column, column) for column in self.wanted}

    def _expect_times(self, column: Column) -> Floats:
        times = self._seconds(column)
        if times is not None:
            return times
        if not column.blank.all():
            return self.table.expect_numbers(column)
        raise UsageError(
            f"{self.table.name}: {column.title} is not all numbers, dates or clock times of one "
            "form. Write them as 2024-01-31 09:30:00, or give --time-column none to count rows."
        )

    def _as_time(self, column: Column, *, ask: bool) -> Floats | None:
        if is_named(column, names.TIME):
            if not ask and 3 * (self.runs.steps(column.numbers) < 0).sum() > self.table.rows:
                return None  # a duration
            meant = ask and re.search(r"\d", column.text(0))
            return self._expect_times(column) if meant else self._seconds(column)
        if column.blank.all() or is_named(column, names.TIME_IF_RISING):
            times = (
                seconds(column, self.runs, Recording()) if column.blank.all() else column.numbers
            )
            if times is not None and self._rises(times):
                return self._seconds(column)
        return None

    def _grows(self, column: Column) -> Floats | None:
        """Its times, if they grow through the replications, in whatever order they finish."""
        times = self._seconds(column)
        if times is None or self.runs.single_rows:
            return None
        run = times[next(self.runs.each())]
        early, _, _, late = np.array_split(run[~np.isnan(run)], 4)
        grows = len(late) and np.quantile(early, 0.9) < np.median(late)
        return times if grows else None

    def _is_mostly_uneven(self, numbers: Floats) -> bool:
        """Whether it is so even without a few odd gaps, such as that before a run's last step."""
        gaps = self.runs.steps(numbers)
        gaps = np.sort(gaps[gaps > 0])
        odd = len(gaps) // 8
        return are_uneven(gaps[odd : len(gaps) - odd])

    def _rises(self, numbers: Floats) -> bool:
        if self.runs.first_fall(numbers) is not None:
            return False
        return int((self.runs.steps(numbers) > 0).sum()) >= FEWEST_TIMES - 1


def is_uneven(runs: Runs, times: Floats) -> bool:
    """Whether averaging over time would differ from averaging the rows."""
    return any(are_uneven(np.diff(times[rows])) for rows in runs.each())


def is_whole(column: Column) -> bool:
    numbers = column.numbers[~column.blank]
    return bool(len(numbers) and (numbers == np.rint(numbers)).all())
