"""How fast each worker is, and how many replications each should have. None of it reads a clock."""

import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from mrip.algorithms.arrays import Floats

# A worker is judged by its last requests, once they are so many and have taken so long.
FEWEST_REQUESTS = 4
MOST_REQUESTS = 16
EVIDENCE_SECONDS = 1.5
# Even workers differ by up to this factor, since the coordinator takes its time from one of them.
NOISE = 1.25
# Replications move only if that saves this fraction of the time, and so many seconds.
LEAST_GAIN = 0.2
LEAST_SECONDS = 2.0
# A scout has a worker to itself if no other then needs more than so many times its even share.
MOST_CROWDING = 1.25
# Once the scout is done, that worker takes its share for as little as this fraction of the time.
LEAST_GAIN_IF_SPARED = 0.05


class Pace:
    def __init__(self) -> None:
        self.cost = 1.0
        """How many times as long it takes as a typical worker."""
        self._times: deque[tuple[float, float]] = deque(maxlen=MOST_REQUESTS)

    def note(self, seconds: float, usual: float) -> None:
        """Take its time for a request, and what a typical worker took for the same work.

        A worker is slow, or fast, only if it was so for three quarters of the work.
        """
        if usual <= 0:
            return
        self._times.append((seconds, usual))
        if len(self._times) < FEWEST_REQUESTS or sum(map(max, self._times)) < EVIDENCE_SECONDS:
            return
        times, weights = np.array(self._times).T
        low, middle, high = np.quantile(
            times / weights, [1 / 4, 1 / 2, 3 / 4], weights=weights, method="inverted_cdf"
        )
        self.cost = float(middle) if low > NOISE or 0 < middle <= high < 1 / NOISE else 1.0


def compare(worked: Mapping[Pace, tuple[float, int]]) -> float:
    """Take the seconds and the replications of each worker, for one request.

    Return the seconds that a typical worker takes for one replication.
    """
    if len(worked) == 1:
        [(pace, (seconds, count))] = worked.items()
        return seconds / count / pace.cost
    usual = statistics.median_low(seconds / count for seconds, count in worked.values())
    for pace, (seconds, count) in worked.items():
        pace.note(seconds, usual * count)
    return usual


def dealt(count: int, costs: Sequence[float], backlogs: Sequence[int]) -> list[int]:
    """Deal out new replications by speed. What is left over goes to whoever is the most free."""
    speeds = 1 / np.array(costs)
    counts = np.floor(count * speeds / speeds.sum() + 1e-9).astype(int)
    for _ in range(count - counts.sum()):
        counts[np.argmin((backlogs + counts + 1) / speeds)] += 1
    return list(map(int, counts))


def can_spare(count: int, workers: int, spared: int) -> bool:
    """Whether so many replications can do without some of the workers."""
    if not 0 < spared < workers:
        return False
    return math.ceil(count / (workers - spared)) <= MOST_CROWDING * math.ceil(count / workers)


def changes(
    counts: Sequence[int],
    others: Sequence[int],
    costs: Sequence[float],
    ahead: float,
    replay: float,
    least_gain: float = LEAST_GAIN,
) -> list[int]:
    """How many replications of a cohort each worker should gain or lose, if moving any pays.

    Each has so many of them, and so many of `others`. A typical worker needs `ahead` seconds for
    the rest of one replication, and `replay` seconds first if it takes that one over.
    """
    held = np.array(counts)
    cost = np.array(costs)
    loads = (held + others) * ahead
    now = float((cost * loads)[held > 0].max())

    def within(time: float) -> tuple[Floats, Floats]:
        """How many each must lose to finish in that time, and how many each could take."""
        spare = time / cost - loads
        return np.clip(np.ceil(-spare / ahead), 0, held), np.floor(spare / (ahead + replay)).clip(0)

    def is_possible(time: float) -> bool:
        losses, room = within(time)
        return bool(losses.sum() <= room.sum())

    low = 0.0
    high = min(now * (1 - least_gain), now - LEAST_SECONDS)
    if high <= 0 or not is_possible(high):
        return [0] * len(held)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if is_possible(middle) else (middle, high)
    losses, room = within(high)
    gains = np.diff(np.minimum(room.cumsum(), losses.sum()), prepend=0)
    return list(map(int, gains - losses))
