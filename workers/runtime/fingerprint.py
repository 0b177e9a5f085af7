"""Recognising replications that follow one random path."""

import hashlib

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.windows.path import Segment

# A stretch is this many changes of value, however far apart, so rare events count as well.
STRETCH = 256
# It is irregular if this fraction of its runs of PATTERN moves are all different. A ramp or
# a cycle has a few patterns, and needs a dozen random slips to pass, too many to share by chance.
PATTERN = 16
DISTINCT = 0.75
# An output that is still regular after this many stretches is no longer examined.
MOST_STRETCHES = 64
# Spells that differ by a smaller fraction than this differ only by the rounding of the clock.
ROUNDING = 1e-6
# Weights that give each run of moves a number of its own.
_MIXERS = np.random.default_rng(0).integers(2**48, size=PATTERN)


class Fingerprint:
    """A digest of the first stretch of a path that is too irregular to be shared by chance."""

    def __init__(self) -> None:
        self.digest: bytes | None = None
        self._changes: Floats = np.empty((2, 0))
        """The values taken, and where, since the last stretch that was examined."""
        self._last = np.nan
        self._stretches = 0

    def add(self, segment: Segment) -> None:
        if self._done or not len(segment.values):
            return
        values = segment.values
        changed = np.flatnonzero(values != np.concatenate(([self._last], values[:-1])))
        self._last = values[-1]
        while len(changed) and not self._done:
            room = STRETCH - self._changes.shape[1]
            some, changed = changed[:room], changed[room:]
            self._changes = np.hstack((self._changes, (values[some], segment.starts_of(some))))
            if len(some) == room:
                stretch, self._changes = self._changes, np.empty((2, 0))
                self._stretches += 1
                if _irregular(*stretch):
                    self.digest = hashlib.blake2b(stretch.tobytes(), digest_size=12).digest()

    @property
    def _done(self) -> bool:
        return self.digest is not None or self._stretches == MOST_STRETCHES


def _irregular(values: Floats, starts: Floats) -> bool:
    """Judged by whether each value is above the last two, and by each spell's ratio to the last."""
    doublings = np.diff(np.log2(np.diff(starts)))
    # Rare events alternate short and long spells, so the direction alone would look regular.
    steps = np.where(abs(doublings) < ROUNDING, 0, np.sign(doublings) + np.rint(doublings * 2))
    # An output that returns to 0 after each event rises and falls in turn, whatever its heights.
    moves = (4 * steps + 2 * (values[2:] > values[1:-1]) + (values[2:] > values[:-2])).astype(int)
    patterns = np.correlate(moves, _MIXERS).tolist()
    return len(set(patterns)) >= DISTINCT * len(patterns)
