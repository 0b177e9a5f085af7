"""Sorting what one replication yields into a channel for each output."""

from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from typing import Any

import numpy as np

from .channel import FLOATS, BadYield, Channel
from .yields import PAUSE, REGENERATE, Hold, Records, Remark

PLAIN = "value"
MOST_OUTPUTS = 256
_PLAIN_KINDS = FLOATS | {int, bool, np.ndarray, Hold}


class Sorter:
    def __init__(self, number: int, only: frozenset[str]) -> None:
        self.channels: dict[str, Channel] = {}
        self.ignored: set[str] = set()
        self.remarks: list[Remark] = []
        self.ended = False
        self.records = 0
        self.progress = 0
        """The number of records of the busiest output, or of yields that had none."""
        self._number, self._only = number, only
        self._idle = 0
        self._regenerated = False

    def flush(self) -> None:
        for channel in self.channels.values():
            channel.flush()

    def pull(self, items: Iterator[object], count: int) -> bool:
        """Take `count` yields, unless a block comes first, which may already be enough."""
        whole = self._sort(items, count)
        self.records, self.progress = 0, self._idle
        for channel in self.channels.values():
            self.records += (count := channel.count)
            self.progress = max(self.progress, count)
        return whole

    def _sort(self, items: Iterator[object], missing: int) -> bool:
        for kind, run in groupby(islice(items, missing), type):
            for item in run:
                missing -= 1
                if self._take(item):
                    return False
                # The rest of a run of plain numbers needs no looking at.
                if kind in FLOATS and (channel := self.channels.get(PLAIN)):
                    before = len(channel.values)
                    channel.values += run  # type: ignore[arg-type]  # noqa: B031
                    missing -= len(channel.values) - before
        self.ended |= missing > 0
        return not self.ended

    def _take(self, item: object) -> bool:
        outputs: Mapping[Any, object]
        if type(item) in _PLAIN_KINDS:
            outputs = {PLAIN: item}
        elif type(item) is dict or isinstance(item, Mapping):
            outputs = item
        elif item is REGENERATE:
            self._regenerated = True
            outputs = dict.fromkeys(self.channels, REGENERATE)
        elif type(item) is Remark:
            self.remarks.append(item)
            return False
        elif item is PAUSE:
            return True
        else:
            outputs = {PLAIN: item}

        block, idle = False, True
        for name, value in outputs.items():
            channel = self.channels.get(name) or self._open(name, value)
            if channel is None:
                continue
            if isinstance(value, float) and not channel.held:
                channel.values.append(value)
            elif value is REGENERATE:
                channel.mark()
                continue
            else:
                count = channel.count
                block |= channel.take(value)
                if channel.count == count:
                    continue
            idle = False
        self._idle += idle
        return block

    def _open(self, name: object, first: object) -> Channel | None:
        if not isinstance(name, str):
            raise BadYield(f"it yielded a dict with the key {name!r}; output names must be text")
        if self._only and name not in self._only:
            if len(self.ignored) < MOST_OUTPUTS:
                self.ignored.add(name)
            return None
        if first is REGENERATE:
            return None
        if len(self.channels) == MOST_OUTPUTS:
            raise BadYield(f"it has over {MOST_OUTPUTS} outputs, such as {name!r}; reuse names")
        held = isinstance(first[0] if type(first) is Records else first, Hold)
        channel = self.channels[name] = Channel(name, self._number, held=held)
        if self._regenerated:
            channel.mark()
        return channel
