"""How far each replication has got with one output, and whether it will get any further."""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from mrip.workers.messages import OutputReport

# A replication has fallen silent when it has run four times as long as it took to give its last
# record, and would have given this many more at the usual rate.
SILENT_FACTOR = 4
SILENT_RECORDS = 50
# An output that is expected, and has given nothing by this checkpoint, never will.
LATEST_FIRST_RECORD = 2**12


class ReplicationPositions:
    """Each replication's count of records and its position, for one output."""

    def __init__(self, replications: int) -> None:
        self.records = np.zeros(replications)
        self.positions = np.zeros(replications)
        self._progress = np.zeros(replications)
        self._last_record = np.zeros(replications)

    def receive(self, reports: Iterable[OutputReport], checkpoint: int) -> None:
        """A replication that is not mentioned has given nothing new."""
        standing = np.array([self._progress, self.records, self.positions]).T
        for report in reports:
            standing[list(report.standings)] = list(report.standings.values())
        self._progress = np.maximum(standing[:, 0], checkpoint)
        self._last_record = np.where(
            standing[:, 1] > self.records, self._progress, self._last_record
        )
        self.records = standing[:, 1]
        self.positions = standing[:, 2]

    @property
    def pace(self) -> float:
        """How far the output moves on, in its own unit, with each step of the model."""
        return float(self.positions.sum() / max(self._progress.sum(), 1))

    @property
    def records_a_step(self) -> float:
        return float(self.records.sum() / max(self._progress.sum(), 1))

    def exhausted(self, ended: Collection[int]) -> bool:
        """Whether the shortest replication is one whose model has ended."""
        if not ended:
            return False
        others = np.delete(self.positions, list(ended))
        return bool(self.positions[list(ended)].min() < others.min(initial=np.inf))

    def silent(self) -> bool:
        """Whether a shortest replication has stopped giving this output."""
        if not self.records.any():
            return bool(self._progress.max() > LATEST_FIRST_RECORD)
        long_ago = self._progress >= SILENT_FACTOR * self._last_record
        return bool((long_ago & self._overdue()).any())

    def paused(self) -> bool:
        """Whether a shortest replication may be falling silent."""
        return bool(self._overdue().any())

    def _overdue(self) -> NDArray[np.bool_]:
        """Whether each replication is a shortest one, and has missed many records."""
        rate = (self.records / np.maximum(self._last_record, 1)).mean()
        missed = rate * (self._progress - self._last_record)
        shortest = self.positions == self.positions.min()
        overdue: NDArray[np.bool_] = shortest & (missed >= SILENT_RECORDS)
        return overdue
