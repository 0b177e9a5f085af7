"""Reading a model of one output a regeneration cycle at a time."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from itertools import pairwise

from mrip.algorithms.exact.budget import Budget
from mrip.algorithms.exact.times import check_bound
from mrip.algorithms.regenerative.cycles import Starts
from mrip.algorithms.windows.accumulator import PathAccumulator
from mrip.algorithms.windows.path import Segment, join, tail
from mrip.workers.errors import UsageError
from mrip.workers.models.yields import Remark, Topic, block_size

from .router import OutputRouter

SMALLEST_BURST = 32
LARGEST_BURST = 1024
# An output that has not appeared after this many yields is taken to be misnamed.
MOST_EMPTY_YIELDS = 2**16


class CycleReader:
    def __init__(
        self, items: Iterator[object], router: OutputRouter, state: Hashable, longest: float
    ) -> None:
        self.name = ""
        self._items = items
        self._longest = longest
        self._router = router
        self._finder = Starts(state)
        self._segments: deque[Segment] = deque()
        self._starts: deque[tuple[float, int]] = deque()
        """Where each cycle not yet handed out starts, and after how many records."""
        self._records = self._charged = 0
        self._told = False

    def cycles(self, budget: Budget) -> Iterator[tuple[float, float] | None]:
        """The start and the end of each next cycle, and None after each burst of the model."""
        while len(self._starts) > 1 or not self._router.ended:
            if len(self._starts) > 1:
                start, _ = self._starts.popleft()
                stop, records = self._starts[0]
                self._charge(budget, records)
                self._forget(start)
                yield start, stop
            else:
                self._charge(budget, self._router.progress)
                self._forget(self._starts[0][0] if self._starts else math.inf)
                self._read()
                yield None

    def since(self, time: float) -> Segment:
        """What has been read from a time in the last cycle on. A count is rounded down."""
        self._forget(time)
        segment = join(self._segments)
        return tail(segment, time if segment.ends is not None else math.floor(time))

    def onward(self) -> Iterator[Segment | bool]:
        """The rest of the path in bursts. For one with no records, whether the model took steps."""
        while not self._router.ended:
            self._segments.clear()
            self._starts = deque([self._starts[-1]])
            before = self._router.progress
            self._read()
            yield join(self._segments) if self._segments else self._router.progress > before

    def remarks(self) -> list[object]:
        """The path's fingerprint, once. What is passed on is shifted, and could not show a twin."""
        buffer = self._router.buffers.get(self.name)
        if self._told or buffer is None or not buffer.fingerprint.digest:
            return []
        self._told = True
        return [Remark(Topic.PATH, buffer.fingerprint.digest)]

    def close(self) -> None:
        getattr(self._items, "close", lambda: None)()

    def _charge(self, budget: Budget, records: int) -> None:
        budget.spend(max(records - self._charged, 0))
        self._charged = max(records, self._charged)

    def _forget(self, before: float) -> None:
        while self._segments and self._segments[0].stop <= before:
            self._segments.popleft()

    def _read(self) -> None:
        router = self._router
        try:
            router.pull(self._items, block_size(self._records, SMALLEST_BURST, LARGEST_BURST))
        finally:
            router.flush()
        if len(router.buffers) > 1 or (router.progress > MOST_EMPTY_YIELDS and not router.buffers):
            names = ", ".join(sorted(router.buffers.keys() | router.ignored)) or "none"
            raise UsageError(
                f"cycles are measured on one output, so name one with --only. Its outputs: {names}."
            )
        for buffer in router.buffers.values():
            if buffer.rate or buffer.weighted:
                raise UsageError(f"output {buffer.name!r} has counts or weights. Use --method ks.")
            assert isinstance(buffer.accumulator, PathAccumulator)
            self.name = buffer.name
            segments, marks = buffer.accumulator.drain()
            for positions in marks:
                self._finder.mark(positions)
            for segment in segments:
                indices = self._finder.within(segment)
                self._starts += zip(
                    segment.edges()[indices].tolist(),
                    (self._records + indices).tolist(),
                    strict=True,
                )
                self._records += len(segment.values)
            self._segments += segments
            bounds = [*(start for start, _ in self._starts), buffer.accumulator.end]
            check_bound(
                self._longest, max((end - begin for begin, end in pairwise(bounds)), default=0.0)
            )
