"""Cutting one replication of one output into cells, as its observations arrive.

A cell is summarised in pieces whose bounds depend only on the path. So every sum is taken in the
same order, and gives the same bits, however the observations were grouped when they came.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, uniform
from .grid import Grid, cell_at, part_of
from .layout import Layout, lay_out, next_layout
from .path import Piece, head, join, tail
from .summary import Summary, merge, summarise

MOST_PARTS = 32
CHECKED_RECORDS = 1024


class Follower:
    """Watches the pieces of a track for what a cell's summary leaves out."""

    def follows(self, ahead: Piece) -> bool:
        """Whether it wants the pieces that `ahead` is about to be cut into."""
        return True

    def mark(self, positions: Floats) -> None:
        """Regeneration cycles start at these positions, which no piece has passed yet."""

    def add(self, piece: Piece, first: bool) -> None:
        """Take the next piece, which may be the `first` of its cell."""

    def peek(self, piece: Piece) -> None:
        """See the start of the piece that will be added next."""

    def news(self, number: int, brief: "Brief") -> object:
        """What the coordinator has not been told yet, or None."""


class Brief(NamedTuple):
    """How to cut one output. Only `grid`, `levels` and `followers` stay the same all run."""

    grid: Grid
    levels: tuple[float, ...]
    followers: Sequence[Callable[[int], Follower]]
    dense: bool
    """Whether the KS rule still needs observations."""
    limit: float | None
    """A length at which to report the unfinished cell, without closing it."""
    settled: float = 0.0
    """The coordinator will ask about nothing before this."""
    questions: Floats | None = None
    """For each replication, a position up to which the output's integral is wanted."""


class Cut(NamedTuple):
    """A summary of a cell from its start to `stop`, which is its end unless the run's is sooner."""

    cell: int
    stop: float
    summary: Summary


class Track:
    def __init__(self, number: int) -> None:
        self.end = 0.0
        self.records = 0
        self.backlog = 0
        """How many of the records have not been cut yet."""
        self._number = number
        self._waiting: list[Piece] = []
        self._marks: list[Floats] = []
        self._followers: list[Follower] | None = None
        self._cell = 0
        self._parts: list[Summary] = []
        self._integral = 0.0
        self._peeked: float | None = None
        self._checksums = [0, 0]
        self._pieces = 0

    @property
    def checksum(self) -> int:
        """Differs if the path does: it covers the first records, and the integral so far."""
        return hash((*self._checksums, self.records, self.end, self._integral))

    def typical_duration(self, records: int) -> float | None:
        """The median duration of the first `records`, for as long as nothing has been cut."""
        if self._followers is not None or not self._waiting:
            return None
        return float(np.median(join(self._waiting).durations()[:records]))

    def add(self, piece: Piece) -> None:
        if not len(piece.values):
            return
        if (room := CHECKED_RECORDS - self.records) > 0:
            self._checksums[0] = zlib.crc32(piece.values[:room].data, self._checksums[0])
            if piece.ends is not None:
                self._checksums[1] = zlib.crc32(piece.ends[:room].data, self._checksums[1])
        self._waiting.append(piece)
        self.records += len(piece.values)
        self.backlog += len(piece.values)
        self.end = piece.stop

    def mark(self, positions: Floats) -> None:
        self._marks.append(positions)

    def drain(self) -> tuple[list[Piece], list[Floats]]:
        """Hand over the pieces and marks that are waiting, for a track that is never cut."""
        waiting, self._waiting, self._marks = (self._waiting, self._marks), [], []
        self.backlog = 0
        return waiting

    def cut(self, brief: Brief, *, ended: bool = False) -> list[Cut]:
        """Summarise every piece that is complete, and the last one too if the path has `ended`."""
        if self._followers is None:
            self._followers = [make(self._number) for make in brief.followers]
        for positions in self._marks:
            for follower in self._followers:
                follower.mark(positions)
        self._marks.clear()

        cuts: list[Cut] = []
        if self._waiting:
            rest = join(self._waiting)
            while len(rest.values):
                layout = next_layout(brief.grid, self._cell, rest, dense=brief.dense, ended=ended)
                if layout is None:
                    break
                stop = layout.stretches[-1].stop
                cuts += self._take(brief, head(rest, stop), layout)
                rest = tail(rest, stop)
            cuts += self._peek(brief, rest, rest.start, rest.stop)
            self._waiting = [_detached(rest)] if len(rest.values) else []
            self.backlog = len(rest.values)
        if ended and self._parts:
            # A path that ends at the limit does so only up to rounding.
            if not math.isclose(self.end, self._peeked or 0.0):
                cuts.append(self._close(brief, self.end, self._parts))
            self._parts = []
        return cuts

    def news(self, brief: Brief) -> list[object]:
        return [follower.news(self._number, brief) for follower in self._followers or ()]

    def _take(self, brief: Brief, span: Piece, layout: Layout) -> list[Cut]:
        followers = [follower for follower in self._followers or () if follower.follows(span)]
        limited = brief.limit is not None and brief.limit <= span.stop
        summaries = self._summarise(brief, span, layout)
        cuts = []
        for stretch, summary in zip(layout.stretches, summaries, strict=True):
            if limited:
                cuts += self._peek(brief, span, stretch.start, stretch.stop)
            if followers:
                piece = head(tail(span, stretch.start), stretch.stop, self._integral)
                for follower in followers:
                    follower.add(piece, not self._parts)
            self._integral += summary.mean * summary.width
            self._pieces += 1
            if len(self._parts) == MOST_PARTS:
                self._parts = [self._close(brief, stretch.start, self._parts).summary]
            self._parts.append(summary)
            if stretch.stop == cell_at(brief.grid, self._cell).stop:
                cuts.append(self._close(brief, stretch.stop, self._parts))
                self._cell, self._parts = self._cell + 1, []
        return cuts

    def _peek(self, brief: Brief, span: Piece, start: float, stop: float) -> list[Cut]:
        """The cell up to the limit, if it lies here. Nothing changes, so it can be lifted later."""
        limit = brief.limit
        if limit is None or not start < limit <= stop:
            return []
        cell = cell_at(brief.grid, self._cell)
        if limit in (self._peeked, cell.stop):
            return []
        self._peeked, piece = limit, head(tail(span, start), limit, self._integral)
        for follower in self._followers or ():
            follower.peek(piece)
        layout = lay_out(piece, [part_of(cell, start, limit)], brief.dense)
        return [self._close(brief, limit, self._parts + self._summarise(brief, piece, layout))]

    def _summarise(self, brief: Brief, span: Piece, layout: Layout) -> list[Summary]:
        count = len(layout.stretches) if brief.levels else 0
        return summarise(span, layout, brief.levels, [self._jitter(brief, i) for i in range(count)])

    def _close(self, brief: Brief, stop: float, parts: Sequence[Summary]) -> Cut:
        jitter = self._jitter(brief, 0.5) if brief.levels and len(parts) > 1 else 0.0
        return Cut(self._cell, stop, merge(parts, brief.dense, brief.levels, jitter))

    def _jitter(self, brief: Brief, ahead: float) -> float:
        return uniform(brief.grid.seed, self._number, self._pieces + ahead, 0)


def _detached(piece: Piece) -> Piece:
    """A remainder is copied, so that the block it came from can be freed."""
    base = piece.values.base
    if base is None or base.size < 1.25 * len(piece.values):
        return piece
    ends = None if piece.ends is None else piece.ends.copy()
    return piece._replace(values=piece.values.copy(), ends=ends)
