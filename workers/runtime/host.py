"""Sharing one process among the cohorts that have replications in it."""

import time
from collections.abc import Sequence

from mrip.workers.messages import AdvanceRequest, Cohort, RecoveryPoint, Reply, Report

from .terminating import TerminatingWorker
from .worker import Worker

# While several cohorts have work, each runs for at most this long at a time.
TURN_SECONDS = 0.1


class Host:
    """The cohorts in one process. Each gets equal time, so a long one holds no other back."""

    def __init__(self, running: "list[int] | memoryview | None" = None) -> None:
        """Keep the number of the replication that is running as the one item of `running`."""
        self.running = [0] if running is None else running
        self._workers: dict[str, Worker] = {}
        self._used: dict[str, float] = {}

    def open(self, cohort: Cohort, numbers: Sequence[int], recovery: RecoveryPoint | None) -> None:
        kind = Worker if cohort.axes.until is None else TerminatingWorker
        self._workers[cohort.name] = kind(cohort, numbers, recovery, self.running)
        self._used[cohort.name] = 0.0

    def queue(self, name: str, request: AdvanceRequest) -> None:
        """A cohort that has failed takes no more requests."""
        if name in self._workers:
            requests = self._workers[name].requests
            if not requests and self._busy():  # idle time earns no credit
                self._used[name] = max(self._used[name], self._used[self._busy()[0]])
            requests.append(request)

    def release(self, name: str, numbers: Sequence[int]) -> None:
        """Let go of some of a cohort's replications, after the next report."""
        if name in self._workers:
            self._workers[name].leaving = set(numbers)

    def retire(self, name: str) -> None:
        if name in self._workers:
            del self._used[name]
            self._workers.pop(name).close()

    def work(self, seconds: float, most: int = 1, *, careful: bool = False) -> Reply:
        """Work until the `most` requests are finished or the time is up.

        A `careful` slice runs one replication only, so that a crash can be blamed on it.
        """
        began = time.monotonic()
        simulated = 0
        reports: list[Report] = []
        while (busy := self._busy()) and len(reports) < most:
            name = busy[0]
            now = time.monotonic()
            deadline = min(began + seconds, now + TURN_SECONDS) if busy[1:] else began + seconds
            finished, records = self._workers[name].work(
                deadline, most - len(reports), careful=careful
            )
            self._used[name] += time.monotonic() - now
            reports += finished
            simulated += records
            if finished and finished[-1].failure:
                self.retire(name)
            if careful or time.monotonic() >= began + seconds:
                break
        current = next(((name, self._workers[name].current) for name in self._busy()), None)
        replaying = any(worker.replaying for worker in self._workers.values())
        return Reply(reports, simulated, current, time.monotonic() - began, replaying)

    def close(self) -> None:
        for name in list(self._workers):
            self.retire(name)

    def _busy(self) -> list[str]:
        """The cohorts that have work, beginning with the one that has had the least time."""
        return sorted(
            (name for name, worker in self._workers.items() if worker.requests),
            key=self._used.__getitem__,
        )
