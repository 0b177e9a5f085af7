"""Sorting what one replication yields into a buffer for each output."""

from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.workers.messages import Axes
from mrip.workers.models.yields import (
    MOST_OUTPUTS,
    PAUSE,
    PLAIN,
    REGENERATE,
    Hold,
    Remark,
    Timed,
)

from .axes import buffer_for
from .buffer import BadYield, OutputBuffer, is_plain_array

RECORDS_AN_IDLE_STEP = 4
_FLOATS: frozenset[type] = frozenset((float, np.float64))
_PLAIN_KINDS = _FLOATS | {int, bool, np.ndarray, Hold}
_MAPPINGS = (dict, Mapping)  # the first is much faster to check


class OutputRouter:
    def __init__(self, number: int, only: frozenset[str], axes: Axes | None = None) -> None:
        self.buffers: dict[str, OutputBuffer] = {}
        self.ignored: set[str] = set()
        self.remarks: list[Remark] = []
        self.ended = False
        self.records = 0
        self.progress = 0
        """The number of records of the busiest output, or of yields that had none."""
        self.array_size = 0
        """The size of the last yield, if it was a bare array."""
        self._number = number
        self._only = only
        self._axes = axes or Axes()
        self._idle = 0
        self._regenerated = False

    def flush(self) -> None:
        for buffer in self.buffers.values():
            buffer.flush()

    def pull(self, items: Iterator[object], count: int, room: int = 0) -> bool:
        """Take `count` yields, and say whether it did. It stops at a block, which may be enough.

        It goes on past bare arrays for as long as they fit in a `room` of so many records.
        """
        room = min(room, count * self.array_size)
        if room > self.array_size:
            whole = self._gather(items, count, np.empty(room))
        else:
            whole = self._sort(items, count)
        self.records = 0
        self.progress = self._idle
        for buffer in self.buffers.values():
            count = buffer.count
            self.records += count
            self.progress = max(self.progress, count)
        return whole

    def _gather(self, items: Iterator[object], missing: int, joined: Floats) -> bool:
        """Copy arrays side by side, so that they are checked and passed on as one."""
        filled = arrays = size = 0
        try:
            for item in islice(items, missing):
                if not (is_plain_array(item) and 0 < len(item) <= len(joined) - filled):
                    break
                size = len(item)
                arrays += 1
                joined[filled : filled + size] = item
                filled += size
                if len(joined) - filled < size:
                    return arrays == missing
            else:
                self.ended = arrays < missing
                return not self.ended
        finally:
            self.array_size = size
            self.buffers[PLAIN].take_arrays(joined[:filled], arrays, size)
        self._sort(iter([item]), 1)
        return False

    def _sort(self, items: Iterator[object], missing: int) -> bool:
        self.array_size = 0
        for kind, run in groupby(islice(items, missing), type):
            for item in run:
                missing -= 1
                if self._take(item):
                    self.array_size = item.size if type(item) is np.ndarray else 0
                    return not missing
                # The rest of a run of plain numbers needs no looking at.
                if kind in _FLOATS and (buffer := self.buffers.get(PLAIN)):
                    missing -= buffer.take_floats(run)  # noqa: B031
        self.ended |= missing > 0
        return not self.ended

    def _take(self, item: object) -> bool:
        outputs: Mapping[Any, object]
        if type(item) in _PLAIN_KINDS:
            outputs = {PLAIN: item}
        elif isinstance(item, _MAPPINGS):
            outputs = item
        elif item is REGENERATE:
            self._regenerated = True
            outputs = dict.fromkeys(self.buffers, REGENERATE)
        elif type(item) is Remark:
            self.remarks.append(item)
            return False
        elif item is PAUSE:
            return True
        else:
            outputs = {PLAIN: item}

        block = False
        idle = True
        for name, value in outputs.items():
            buffer = self.buffers.get(name) or self._open(name, value)
            if buffer is None:
                if type(value) is Timed and not self.buffers:
                    # One batch holds thousands of records, and a misspelt name must soon show.
                    self._idle += len(value.times) // RECORDS_AN_IDLE_STEP
                continue
            if isinstance(value, float) and not buffer.held:
                buffer.values.append(value)
            elif value is REGENERATE:
                buffer.mark()
                continue
            else:
                count = buffer.count
                block |= buffer.take(value)
                if buffer.count == count:
                    continue
            idle = False
        self._idle += idle
        return block

    def _open(self, name: object, first: object) -> OutputBuffer | None:
        if not isinstance(name, str):
            raise BadYield(f"it yielded a dict with the key {name!r}; output names must be text")
        if self._only and name not in self._only:
            if len(self.ignored) < MOST_OUTPUTS:
                self.ignored.add(name)
            return None
        if first is REGENERATE:
            return None
        if len(self.buffers) == MOST_OUTPUTS:
            raise BadYield(f"it has over {MOST_OUTPUTS} outputs, such as {name!r}; reuse names")
        buffer = self.buffers[name] = buffer_for(name, first, self._number, self._axes)
        if self._regenerated:
            buffer.mark()
        return buffer
