"""Reading a model's arrays before they are needed, without learning anything else early."""

import itertools
from collections.abc import Iterator

from .channel import is_sound_array
from .yields import PAUSE


class Lookahead:
    """A model's items. Whatever stops `arrays`, even an error or the end, waits for its turn."""

    def __init__(self, items: Iterator[object]) -> None:
        self._items = items
        self._early: list[object] = []
        self._errors: list[BaseException] = []

    @property
    def stalled(self) -> bool:
        return bool(self._early or self._errors)

    def __iter__(self) -> "Lookahead":
        return self

    def __next__(self) -> object:
        if self._errors:
            raise self._errors.pop()
        return self._early.pop() if self._early else next(self._items)

    def arrays(self) -> Iterator[object]:
        """The next items for as long as they are sound arrays, and then only pauses."""
        while not self.stalled:
            try:
                item = next(self._items)
            except (Exception, SystemExit) as error:
                self._errors.append(error)
                break
            if is_sound_array(item):
                yield item
            else:
                self._early.append(item)
        yield from itertools.repeat(PAUSE)

    def close(self) -> None:
        getattr(self._items, "close", lambda: None)()
