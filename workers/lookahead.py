"""Running a model further than is needed yet, without learning anything else early."""

import itertools
import time
from collections import deque
from collections.abc import Container, Iterator

from .channel import is_sound_array
from .yields import PAUSE, REGENERATE, Batch


class Lookahead:
    """A model's items. What was read too soon, even an error or the end, waits for its turn."""

    def __init__(self, items: Iterator[object]) -> None:
        self._items = items
        self._early: deque[object] = deque()
        self._errors: list[BaseException] = []

    @property
    def waiting(self) -> bool:
        return bool(self._early or self._errors)

    def __iter__(self) -> "Lookahead":
        return self

    def __next__(self) -> object:
        if self._early:
            return self._early.popleft()
        if self._errors:
            raise self._errors.pop()
        return next(self._items)

    def arrays(self) -> Iterator[object]:
        """The next items for as long as they are sound arrays, and then only pauses."""
        while not self.waiting:
            self._read()
            if self._early and is_sound_array(self._early[0]):
                yield self._early.pop()
        yield from itertools.repeat(PAUSE)

    def stock(self, outputs: Container[str], steps: int, deadline: float) -> int:
        """Put batches by until they make so many steps, and count their records of `outputs`."""
        records = 0
        while self._read():
            if type(item := self._early[-1]) is Batch:
                sizes = [len(each) for name, each in item.items() if name in outputs]
                records, steps = records + sum(sizes), steps - max(sizes, default=1)
            elif item is not REGENERATE:  # the model might change it, if it ran on
                break
            if steps <= 0 or time.monotonic() > deadline:
                break
        return records

    def close(self) -> None:
        getattr(self._items, "close", lambda: None)()

    def _read(self) -> bool:
        try:
            self._early.append(next(self._items))
        except (Exception, SystemExit) as error:
            self._errors.append(error)
        return not self._errors
