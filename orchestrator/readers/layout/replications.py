"""Finding the replications and the outputs in a table (docs/analyze.md)."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import (
    LOPSIDED,
    NONE,
    Label,
    Recording,
    Replication,
    are_uneven,
    counted,
    held,
)
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column, Table
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath
from mrip.workers.models.yields import PLAIN

from . import mixing
from .outputs import candidates, outputs_among
from .roles import Roles
from .runs import Rows
from .times import find_times

# A few columns that are numbered under another name, as queue1 and queue2 are, may be outputs.
_NO_NAME = re.compile(r"|r|v|x|var|col|column|sim|simulation|path|sample|series")
# A level that is missing from more rows than this is probably written only when it changes.
MOST_GAPS = 0.05
# A count may change by more than one so many times, and at a tenth of its other changes.
JUMPS = 10


def arrange(table: Table, options: AnalysisOptions, recording: Recording) -> None:
    """Add the replications that a table holds."""
    roles = Roles(table, options)
    find_times(roles, recording, ask=options.time_column is None and not options.columns)
    columns = candidates(roles, recording)
    kind = options.columns or _guess_kind(roles, columns)
    mixing.check(roles, options, has_outputs=kind == "outputs")
    layout = _Layout(roles, options, recording, mixing.agents_steps(roles, options, recording))
    if kind == "outputs":
        layout.add_outputs(outputs_among(columns, roles, options, recording))
        return
    for column in columns:
        table.refuse_cells(column, column.worded)
    add = layout.add_columns if kind == "replications" else layout.add_rows
    add(columns)


@dataclass
class _Layout:
    """The three ways in which the values of a table make up replications."""

    roles: Roles
    options: AnalysisOptions
    recording: Recording
    agents_steps: Floats | None
    """The step of each row, if the rows of a step are to be averaged."""
    held: bool = False
    """Whether each value lasts until the next row's time."""

    def add_outputs(self, outputs: Mapping[str, Column]) -> None:
        self._settle_time(outputs.values())
        table = self.roles.table
        if self.roles.run:
            self.recording.note(f"{self.roles.run.title} names the replication")
        else:
            self.recording.note(f"{'each' if table.sources[1:] else 'the'} file is one replication")
        for run, (rows, seed) in enumerate(zip(self.roles.runs, _seeds(self.roles), strict=True)):
            paths = {name: self._path(column, rows) for name, column in outputs.items()}
            self.recording.add(
                Replication(self.roles.runs.label(run), paths, self._params(run), seed)
            )
        for name, column in outputs.items():
            if self.held:
                self.recording.omit_gaps(name)
            else:
                self.recording.omit_missing(name, [column.numbers])

    def add_columns(self, columns: Sequence[Column]) -> None:
        self._settle_time(columns)
        self.recording.note("each column is a replication")
        series = []
        for (run, rows), column in product(enumerate(self.roles.runs), columns):
            label = f"{self.roles.runs.label(run)}, {column.title}"
            values = _trimmed(column.numbers[rows])
            if len(values):
                places = slice(len(values)) if isinstance(rows, slice) else rows[: len(values)]
                paths = {PLAIN: self._path(column, places)}
                self.recording.add(Replication(label, paths, self._params(run)))
                series.append(values)
            elif len(self.roles.table.sources) == 1:
                self.recording.omit(f"{label} is empty, and is left out")
        self.recording.omit_missing(PLAIN, series)

    def add_rows(self, columns: Sequence[Column]) -> None:
        if self.options.time_column not in (None, NONE):
            raise UsageError("where the columns are observations, there can be no time column.")
        self.recording.note("each row is a replication")
        series = [_trimmed(row) for row in np.column_stack([column.numbers for column in columns])]
        numbers = np.arange(len(series))
        for run, rows in enumerate(self.roles.runs):
            for row in numbers[rows]:
                paths = {PLAIN: counted(series[row])}
                self.recording.add(
                    Replication(self.roles.table.where(row), paths, self._params(run))
                )
        self.recording.omit_missing(PLAIN, series)

    def _settle_time(self, columns: Collection[Column]) -> None:
        """Decide whether the values are held. Counts at uneven times are; others may not be."""
        roles = self.roles
        given = self.options.time_column
        time = roles.time or roles.event
        if time is None or roles.times is None:
            return
        self.held = given not in (None, NONE)
        if given is None and self._uneven(roles.times):
            self.held = all(map(self._is_count, columns))
            if self.held == (time is roles.event):
                raise UsageError(
                    f"{roles.table.name}: {time.title} holds uneven times, so there are two "
                    "averages. For a level such as a queue's length, give --time-column "
                    f"{time.argument} to weight each value by how long it lasted. For one value "
                    "from each event, such as a wait, give --time-column none."
                )
        if time is roles.event:
            return
        how = "each row counts once, whatever its time"
        if self.held:
            roles.table.refuse_cells(time, np.isnan(roles.times))
            for column in (column for column in columns if column.blank.mean() > MOST_GAPS):
                raise UsageError(
                    f"{roles.table.fault(int(column.blank.argmax()), column)}, as in many rows. If "
                    "the level is unchanged there, fill it in; or choose other outputs with --only."
                )
            how = "each value is held until the next row's time, and averaged over time"
            how += "" if given else " (--time-column none counts rows)"
        self.recording.note(f"{time.title} is the time; {how}")

    def _is_count(self, column: Column) -> bool:
        """Whether it goes up and down by ones, as the number in a queue does."""
        steps = np.abs(self.roles.runs.steps(column.numbers))
        return column.is_whole and int((steps > 1).sum()) <= JUMPS + int((steps > 0).sum()) / 10

    def _uneven(self, times: Floats) -> bool:
        if self.agents_steps is None:
            return self.roles.runs.is_uneven(times)
        steps = self.roles.runs.steps(times)
        return are_uneven(steps[steps > 0])

    def _path(self, column: Column, rows: Rows) -> RecordedPath:
        values = column.numbers[rows]
        times = None if self.roles.times is None else self.roles.times[rows]
        if self.agents_steps is not None:
            _, firsts, places = np.unique(
                self.agents_steps[rows], return_index=True, return_inverse=True
            )
            totals = np.bincount(places, np.nan_to_num(values))
            counts = np.bincount(places, ~np.isnan(values))
            values = totals / np.where(counts > 0, counts, np.nan)
            times = None if times is None else times[firsts]
        if self.held and times is not None:
            return held(values, times, lambda _: self.roles.table.name)
        if times is None and (self.options.period or self.options.until) and column.blank.any():
            times = np.arange(float(len(values)))  # so that a missing value keeps its place
        return counted(values, times)

    def _params(self, run: int) -> dict[str, Label]:
        row = self.roles.runs.firsts[run]
        return {
            group.heading or f"column {group.number}": group.label(row)
            for group in self.roles.groups
        }


def _seeds(roles: Roles) -> Sequence[Label | None]:
    """Each replication's seed. Scenarios whose rows mingle are parts of one run, and have one."""
    runs = roles.runs
    for label in (roles.run, *roles.labels):
        if label and label.is_named(names.SEED):
            return [label.label(row) for row in runs.firsts]
    lasts = runs.row_at(runs.bounds[1:] - 1)
    keys = [
        (roles.table.source_of(row), roles.run.text(row) if roles.run else None)
        for row in runs.firsts
    ]
    spans: dict[object, list[tuple[int, int]]] = {}
    for key, first, last in zip(keys, runs.firsts.tolist(), lasts.tolist(), strict=True):
        spans.setdefault(key, []).append((first, last))
    mingled = all(max(parts)[0] < min(last for _, last in parts) for parts in spans.values())
    return [str(key) if mingled else None for key in keys]


def _guess_kind(roles: Roles, columns: Sequence[Column]) -> str:
    """What the columns of values are: outputs, replications or observations."""
    table = roles.table
    count = len(columns)
    stems = {re.sub(r"[\d\W_]+", "", column.name) for column in columns}
    from_sampler = any(re.search(r"__$|\]$", column.name) for column in table.columns)
    if count == 1 or roles.chosen or from_sampler:
        return "outputs"
    if count >= LOPSIDED * table.rows / len(table.sources) and len(stems) == 1:
        return "observations"
    if roles.run is not None:
        return "outputs"
    if len(stems) == 1 and re.fullmatch(names.RUN, min(stems)):
        return "replications"
    alike = len(stems) == 1 or all(len(stem) <= 2 for stem in stems)
    unnamed = len(stems) == 1 and _NO_NAME.fullmatch(min(stems))
    if table.sources[1:] or not (unnamed or (alike and count >= FEWEST_REPLICATIONS)):
        return "outputs"
    if count > table.rows and not table.named:
        raise UsageError(
            f"{table.name} has {table.rows:,} rows and {count:,} columns, and either may be "
            "the replications. Give --columns replications or --columns observations."
        )
    return "replications"


def _trimmed(values: Floats) -> Floats:
    """The values without the empty cells at their end, where a shorter replication has stopped."""
    return values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]
