"""A fixed group of replications, whose actor is replaced whenever it is lost."""

import pickle
import time
from collections import Counter, deque
from typing import Any

from mrip.workers.errors import EngineError, ModelError
from mrip.workers.messages import Baseline, Order, Reply, Report

# Faults at random seldom strike the same replication thrice before the next checkpoint.
MOST_STRIKES = 3
MOST_LOSSES = 10


class Seat:
    def __init__(self, numbers: list[int], baseline: Baseline | None) -> None:
        self.numbers = numbers
        self.actor: Any = None
        self.node: str | None = None
        """None until the actor has started."""
        self.calls: deque[Any] = deque()
        self.reports: deque[Report] = deque()
        self.current = numbers[0]
        self.heard = time.monotonic()
        self.replaying = False
        self._baseline = baseline.of(numbers) if baseline else None
        self._orders: deque[tuple[Order, bytes]] = deque()
        self._sent = 0
        self._long_orders = False
        """Whether the last call ran out of time."""
        self._losses = 0
        self._strikes: Counter[int] = Counter()

    def occupy(self, actor: Any, luggage: Any, job: Any) -> None:
        """Start a new actor from the last checkpoint that the seat reported."""
        self.actor, self.node, self.current, self._sent = actor, None, self.numbers[0], 0
        assignment = pickle.dumps((self.numbers, self._baseline))
        self.calls = deque([actor.start.remote(luggage, job, assignment)])
        self.heard = time.monotonic()

    def queue(self, order: Order, pickled: bytes) -> None:
        self._orders.append((order, pickled))

    def keep_busy(self, seconds: float) -> None:
        while self.node and self._wants_a_call():
            if not self.calls:
                self.heard = time.monotonic()
            fresh = [pickled for _, pickled in list(self._orders)[self._sent :]]
            self._sent = len(self._orders)
            self.calls.append(self.actor.work.remote(fresh, seconds, self._losses > 0))

    def _wants_a_call(self) -> bool:
        """A call finishes one order at most. The next one waits, so that the actor never idles."""
        if self._losses:
            # A crash can take the previous call's reply with it, which would shift the blame.
            return bool(self._orders) and not self.calls
        needed = 2 if self._long_orders and self._orders else len(self._orders)
        return len(self.calls) < needed or self._sent < len(self._orders)

    def hear(self, reply: Reply) -> None:
        self.current, self.heard = reply.current, time.monotonic()
        self._long_orders = reply.report is None and reply.simulated > 0
        self.replaying = self.replaying and reply.replaying
        if reply.report is None:
            return
        self.reports.append(reply.report)
        order, _ = self._orders.popleft()
        self._sent, self._losses = self._sent - 1, 0
        self._strikes.clear()
        snapshots = reply.report.snapshots or (self._baseline.snapshots if self._baseline else {})
        self._baseline = Baseline(order, reply.report.checksums, snapshots)

    def lose(self, cause: str) -> None:
        """Note that the actor is gone. After one loss its calls are careful, so blame is exact."""
        if self._losses and self.node:
            self._strikes[self.current] += 1
        self._losses += 1
        self.actor, self.node, self.replaying = None, None, True
        self.calls.clear()
        self.heard = time.monotonic()
        if self._strikes[self.current] >= MOST_STRIKES:
            raise ModelError(
                f"replication {self.current} killed its worker {MOST_STRIKES} times in a row. "
                f"Look for a crash in compiled code, an exit, or too much memory. Ray said: {cause}"
            )
        if self._losses >= MOST_LOSSES:
            raise EngineError(
                f"a worker was lost {MOST_LOSSES} times without reaching a checkpoint. If memory "
                f"is short, use fewer replications or workers. Ray said: {cause}"
            )
