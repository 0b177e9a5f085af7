"""The engine that runs every replication in this process, for debuggers and tests."""

import time
from collections.abc import Callable

from mrip.workers.messages import Baseline, Job, Order, Report
from mrip.workers.worker import Worker

from .base import Activity

SLICE_SECONDS = 0.1


class InlineEngine:
    def __init__(self, job: Job, baseline: Baseline | None = None) -> None:
        self.activity = Activity(workers=1)
        self._worker = Worker(job, range(job.replications), baseline)
        self._orders: list[Order] = []

    def start(self, cancelled: Callable[[], bool]) -> None:
        self.activity.waits[0] = (0, time.monotonic())

    def submit(self, order: Order) -> None:
        self._orders.append(order)

    def poll(self) -> list[Report] | None:
        orders, self._orders = self._orders, []
        reply = self._worker.work(orders, SLICE_SECONDS)
        self.activity.simulated += reply.simulated
        self.activity.waits[0] = (reply.current, time.monotonic())
        if reply.reports and (failure := reply.reports[0].failure):
            raise failure
        return reply.reports or None

    def stop(self) -> None:
        self.activity.waits.clear()
        self._worker.close()

    def close(self) -> None:
        pass
