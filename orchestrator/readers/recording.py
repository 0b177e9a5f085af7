"""The recording that every reader returns, and helpers for the readers' messages."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath

# Rows are usually replications. They are taken for time if they outnumber the columns this much.
LOPSIDED = 10
MOST_OMISSIONS = 20
LONGEST_FILE_NAME = 255
NONE = "none"
"""The word that an option takes, in place of a column's name, for no such column."""
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
Label: TypeAlias = str | int | float


class Replication(NamedTuple):
    label: str
    """Where it came from."""
    outputs: Mapping[str, RecordedPath]
    params: Mapping[str, Label] = {}
    """The parameters of its scenario."""
    seed: Label | None = None
    """The same in the replications of other scenarios that had its random numbers."""


@dataclass
class Recording:
    replications: list[Replication] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was guessed."""
    _omissions: dict[tuple[str | None, str], None] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The names of the outputs."""
        return list(self.replications[0].outputs)

    @property
    def omissions(self) -> list[tuple[str | None, str]]:
        """What was left out, each with the output that it is about, if any."""
        every = list(self._omissions)
        more = len(every) - MOST_OMISSIONS
        last = (None, f"{more:,} more things were left out. --only narrows the list")
        return [*every[:MOST_OMISSIONS], last] if more > 1 else every

    def add(self, replication: Replication) -> None:
        first = self.replications[0] if self.replications else replication
        for name, path in replication.outputs.items():
            if (first.outputs[name].durations is None) != (path.durations is None):
                raise UsageError(
                    f"{quoted(name)} is averaged over time in only one of {first.label} and "
                    f"{replication.label}."
                )
        self.replications.append(replication)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def omit(self, text: str, output: str | None = None) -> None:
        self._omissions[output, text] = None

    def omit_missing(self, output: str, series: Sequence[Floats]) -> None:
        missing = sum(np.count_nonzero(np.isnan(values)) for values in series)
        if missing:
            self.omit(
                f"{missing:,} of its {sum(map(len, series)):,} values are missing, and are left "
                "out. If those are of the longest cases, which had not finished, the estimates are "
                "too low",
                output,
            )

    def omit_gaps(self, output: str) -> None:
        """Say for how long a held output had no value, once all replications have been added."""
        paths = [replication.outputs[output] for replication in self.replications]
        gaps = sum(path.gaps for path in paths)
        if gaps:
            fraction = gaps / (gaps + sum(path.length for path in paths))
            self.omit(
                f"it has no value for a time of {gaps:,.6g} in all, which is {100 * fraction:.3g}% "
                "of the time. That gap is left out",
                output,
            )


def held(values: Floats, times: Floats, where: Callable[[int], str]) -> RecordedPath:
    """Each value lasts until the next time, so the last only marks the end. A NaN is a gap."""
    durations = np.diff(times)
    if (durations < 0).any():
        row = int(np.argmax(durations < 0)) + 1
        raise UsageError(
            f"{where(row)}: the time goes back, from {times[row - 1]:.10g} to {times[row]:.10g}. "
            "The rows of a replication must be in order."
        )
    known = ~np.isnan(values[:-1])
    last = None if np.isnan(values[-1:]).all() else (float(times[-1]), float(values[-1]))
    gaps = float(durations[~known].sum())
    return RecordedPath(values[:-1][known], durations[known], times[:-1][known], last, gaps)


def counted(values: Floats, times: Floats | None = None) -> RecordedPath:
    """The values that are not NaN, with their times if those are all known and in order."""
    missing = np.isnan(values)
    if missing.any():
        values = values[~missing]
        times = None if times is None else times[~missing]
    ordered = times is not None and (np.diff(times, prepend=-np.inf) >= 0).all()
    return RecordedPath(values, None, times if ordered else None)


def are_uneven(steps: Floats) -> bool:
    """Whether steps of time differ by more than the rounding of times that were written down."""
    return bool(len(steps) and np.ptp(steps) > 0.01 * steps.max())


def label_of(text: str) -> Label:
    """A number, if it is a plain one."""
    if not _PLAIN_NUMBER.fullmatch(text) or math.isinf(float(text)):
        return text
    value = float(text)
    return int(value) if value.is_integer() else value


def quoted(text: str) -> str:
    """A text of the user's, cut to fit in a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Iterable[str]) -> str:
    """Some names for a message, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - 8:,} more" if len(every) > 8 else ""
    return ", ".join(map(quoted, every[:8])) + more


def natural(text: str) -> list[str]:
    """A key that sorts run2 before run10."""
    parts = re.split(r"([0-9]+)", text)
    return [part.zfill(LONGEST_FILE_NAME) if part.isdigit() else part for part in parts]
