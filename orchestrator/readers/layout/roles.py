"""The part that each column of a table plays (docs/analyze.md)."""

import re
from collections.abc import Collection

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import NONE, quoted
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column, Table
from mrip.workers.errors import UsageError

from .runs import Runs, kinds


class Roles:
    """The columns of a table, sorted by their parts. `find_times` completes those of the times."""

    def __init__(self, table: Table, options: AnalysisOptions) -> None:
        self.table = table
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
        """Further columns whose names say that they label the replication."""
        if options.replication_column is None:
            self.run = self._finest_label() or (None if options.columns else self._unnamed_label())
        if self.run:
            table.refuse_cells(self.run, self.run.blank & ~self.run.worded)
        self.runs = Runs(table, self.groups, self.run)

        self.steps = self._take(names.STEP)
        self.indices = self._take(names.INDEX)
        first = table.columns[0]
        if table.named and not first.name and first in self.free[:-1] and first.is_whole:
            self.indices.append(self.free.pop(0))
        self.agent = next(iter(self._take(names.AGENT)), None)
        self.times: Floats | None = None
        """The time of each row, if it has one."""
        self.event: Column | None = None
        """The column of those times, if each row seems to be about one customer or job."""

    @property
    def spare(self) -> list[Column]:
        """The free columns that need not be outputs."""
        has_choice = self.chosen or len(self.free) > 1
        return [column for column in self.free if has_choice and column not in self.wanted]

    def are_all_values(self, columns: Collection[Column]) -> bool:
        """Whether these free columns are the only ones left for the values."""
        return len(columns) == len(self.free) + len(self.chosen)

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

    def named(self, pattern: re.Pattern[str]) -> list[Column]:
        """The free columns with such a name, unless none would be left for the values."""
        columns = [
            column for column in self.free if column.is_named(pattern) and column not in self.wanted
        ]
        return columns if self.chosen or len(columns) < len(self.free) else []

    def _take(self, pattern: re.Pattern[str], *, unique: bool = False) -> list[Column]:
        columns = self.named(pattern)
        if unique and len({column.name for column in columns}) < len(columns):
            return []
        self.free = [column for column in self.free if column not in columns]
        return columns

    def _finest_label(self) -> Column | None:
        """The label that tells apart all the rows which the others do."""
        finest = next(iter(self.labels), None)
        if len(self.labels) > 1:
            scenario = [column.keys for column in self.groups]
            counts = [kinds([*scenario, column.keys]).max() for column in self.labels]
            if kinds([*scenario, *(column.keys for column in self.labels)]).max() > max(counts):
                titles = " or ".join(column.title for column in self.labels)
                raise UsageError(
                    f"{self.table.name}: {titles} may name the replication. Choose one with "
                    "--replication-column."
                )
            finest = self.labels[int(np.argmax(counts))]
        self.labels = [column for column in self.labels if column is not finest]
        return finest

    def _unnamed_label(self) -> Column | None:
        """With no header: a first column that counts up slowly, or goes round and round."""
        if self.table.named or not self.spare or len(self.free) > 3:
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
