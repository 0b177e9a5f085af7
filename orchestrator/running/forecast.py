"""How fast the workers go, and so how long the rest of a run will take."""

from collections import deque
from typing import NamedTuple

from mrip.orchestrator.study.progress import Workload
from mrip.workers.engines.base import Activity

# The present rate is that over so many readings.
READINGS = 25
# A rate is trusted once it rests on this long.
RATE_SECONDS = 3.0
# The shortest run is slow if it needs longer than this.
SLOW_SECONDS = 300.0


class Reading(NamedTuple):
    time: float
    simulated: int
    busy_seconds: float
    workers: int


class Forecaster:
    """Rates count from the first record, and anew when workers join, so no start is in them."""

    def __init__(self) -> None:
        self._first = Reading(0.0, 0, 0.0, 0)
        self._recent = deque([self._first], maxlen=READINGS)

    def read(self, activity: Activity, now: float) -> None:
        reading = Reading(now, activity.simulated, activity.busy_seconds, activity.workers)
        if not self._first.busy_seconds:
            self._recent = deque([reading], maxlen=READINGS)
        if not self._first.busy_seconds or reading.workers != self._first.workers:
            self._first = reading
        self._recent.append(reading)

    @property
    def rate(self) -> float:
        """The records that all workers together have lately made in a second."""
        first = self._recent[0]
        last = self._recent[-1]
        seconds = last.time - first.time
        return (last.simulated - first.simulated) / seconds if seconds else 0.0

    def seconds_left(self, workload: Workload, fraction_done: float) -> float | None:
        """The time until the replications have the rest of their data, and the scout is done."""
        if not self.rate or self._made <= 0:
            return None
        if fraction_done == 1:
            return self._scout_seconds(workload)
        return self._seconds_until(workload.replicated / fraction_done, workload, self.rate)

    def slow(self, workload: Workload) -> float | None:
        """The seconds that even the shortest run would still take, if they are many."""
        seconds = self._recent[-1].time - self._first.time
        if self._made <= 0 or seconds < RATE_SECONDS or workload.replicated >= workload.least:
            return None
        left = self._seconds_until(workload.least, workload, self._made / seconds)
        return left if left > SLOW_SECONDS else None

    @property
    def _made(self) -> int:
        """The records that the present workers have made."""
        return self._recent[-1].simulated - self._first.simulated

    def _seconds_until(self, replicated: float, workload: Workload, rate: float) -> float:
        left = replicated + workload.besides - self._recent[-1].simulated
        return max(left / rate, self._scout_seconds(workload))

    def _scout_seconds(self, workload: Workload) -> float:
        """A scout goes at the pace of one busy worker, however many are idle."""
        busy_seconds = self._recent[-1].busy_seconds - self._first.busy_seconds
        return workload.scout_left * busy_seconds / self._made
