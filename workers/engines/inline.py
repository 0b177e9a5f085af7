"""The engine that runs every replication in this process, for debuggers and tests."""

import time
from collections import deque
from collections.abc import Callable

from mrip.workers.messages import Advance, Command, Delivery, Open
from mrip.workers.runtime.host import Host

from .base import Activity

SLICE_SECONDS = 0.1


class InlineEngine:
    def __init__(self) -> None:
        self.activity = Activity(workers=1)
        self._host = Host()
        self._pending: dict[str, deque[Advance]] = {}

    def start(self, cancelled: Callable[[], bool]) -> None:
        self.activity.waits[0] = self._host.running, time.monotonic()

    def submit(self, command: Command) -> None:
        if isinstance(command, Open):
            self._pending[command.cohort.name] = deque()
            self._host.open(command.cohort, command.cohort.numbers, command.recovery)
        elif isinstance(command, Advance):
            self._pending[command.cohort].append(command)
            self._host.queue(*command)
        else:
            del self._pending[command.cohort]
            self._host.retire(command.cohort)

    def poll(self) -> Delivery | None:
        reply = self._host.work(SLICE_SECONDS)
        self.activity.count(reply)
        self.activity.waits[0] = self._host.running, time.monotonic()
        for report in reply.reports:
            return Delivery(*self._pending[report.cohort].popleft(), [report], report.failure)
        return None

    def stop(self) -> None:
        self.activity.waits.clear()
        self._host.close()

    def close(self) -> None:
        pass
