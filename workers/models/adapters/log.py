"""Keeping an event-driven model's records until they are yielded, a batch at a time."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from typing import Any

import numpy as np

from mrip.algorithms.notes import Note
from mrip.workers.errors import UsageError
from mrip.workers.models.run_settings import RUN_SETTINGS
from mrip.workers.models.yields import (
    REGENERATE,
    Hold,
    ModelNotice,
    RecordBuffer,
    Records,
    Remark,
    Timed,
    Topic,
)

_NUMBERS = (int, float, np.number, np.bool_)


def snapshot(value: Any) -> Any:
    """A block as it is now, since the model may fill it again before the batch ends."""
    if isinstance(value, _NUMBERS) or not hasattr(value, "copy"):
        return value
    return value.copy()


class RecordLog:
    """The records of one replication that have yet to be yielded, with their times."""

    def __init__(self) -> None:
        self.settings = RUN_SETTINGS.get()
        self.clock: Callable[[], float] = lambda: 0.0
        self.records = RecordBuffer()
        self.times: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self.levels: dict[str, tuple[Any, float, Hashable]] = {}
        """Each level's value, the time from which it has held, and its state."""
        self.counts: dict[str, list[tuple[float, float]]] = {}
        """Each counted output's numbers of events, with their times."""
        self.before_batch: list[Callable[[], None]] = []
        """Functions that bring an output up to the present."""
        self.ended = False
        self._kept_after_end: Collection[str] = ()
        self._batches: list[object] = []
        self._noted: set[object] = set()
        self._claimed: set[str] = set()

    @property
    def beyond_time(self) -> bool:
        """Whether the clock has reached infinity, where nothing that follows really happens."""
        return self.clock() == math.inf

    def add(self, name: str, record: object, time: float) -> None:
        self.records.add(name, record)
        self.times[name].append(time)

    def set_level(self, name: str, value: Any, time: float, state: Hashable = None) -> None:
        if name in self.levels:
            old, since, old_state = self.levels[name]
            if since < time != math.inf:
                self.records.add(name, Hold(old, time - since, old_state))
                self.times[name].append(time)
        if not isinstance(value, _NUMBERS):
            value = snapshot(value)
        self.levels[name] = (value, time, state)

    def suspend(self, name: str) -> None:
        """Leave the time from now until its next level out of an output."""
        if name in self.levels:
            self.set_level(name, 0.0, self.clock())
            del self.levels[name]

    def misses_start(self, name: str, time: float) -> bool:
        """Whether a terminating run needs a level from before this time."""
        if self.settings.until is None or self.ended or not self.settings.wants(name):
            return False
        return time > self.settings.warmup(name)

    def count(self, name: str, number: float, time: float) -> None:
        if time < math.inf:
            self.counts.setdefault(name, []).append((number, time))

    def regenerate(self) -> None:
        if not self.beyond_time:
            self._close_batch()
            self._batches.append(REGENERATE)

    def claim(self, name: str) -> None:
        """Reserve a name. Two things that shared one would overwrite each other's level."""
        if name in self._claimed:
            raise UsageError(
                f"two things are followed as the output {name!r}. Give each a name of its own."
            )
        self._claimed.add(name)

    def declare_share(self, name: str) -> None:
        """Say that an output lies between 0 and 1, so that it has a bound if it never moves."""
        self.note(Note(ModelNotice.SHARE, {"output": name}))

    def note(self, note: Note) -> None:
        """Tell the user something, once."""
        subject = (note.code, note.facts.get("output"))
        if subject not in self._noted:
            self._noted.add(subject)
            self._batches.append(Remark(Topic.NOTE, note))

    def end(self, time: float, kept: Collection[str]) -> None:
        """End a terminating replication at this time. Only the `kept` outputs go on."""
        running_clock = self.clock
        self.clock = lambda: time
        self._close_batch()
        self.clock = running_clock
        self._batches.append(Remark(Topic.END, time))
        self.ended = True
        self._kept_after_end = kept

    def take(self) -> list[object]:
        """Everything to yield since the last call."""
        self._close_batch()
        batches = self._batches
        self._batches = []
        return batches

    def _close_batch(self) -> None:
        # Levels and counts are reported even if unchanged, so that they never fall behind.
        for catch_up in self.before_batch:
            catch_up()
        now = self.clock()
        for name, (value, _, state) in self.levels.items():
            self.set_level(name, value, now, state)
        batch = {
            name: Timed(records, self.times.pop(name))
            for name, records in self.records.take().items()
        }
        for name in self.counts:
            if name in batch:
                raise UsageError(f"output {name!r} is both counted and recorded. Use two names.")
            self.count(name, 0, now)
            if self.counts[name]:
                numbers, times = zip(*self.counts[name], strict=True)
                batch[name] = Timed(Records(numbers), times, rate=True)
                self.counts[name] = []
        if self.ended:
            batch = {name: batch[name] for name in batch if name in self._kept_after_end}
        if batch:
            self._batches.append(batch)
