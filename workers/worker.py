"""Hosting many replications in one process. Every engine runs this same code."""

import contextlib
import io
import pickle
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import cast

from .errors import ModelError, UsageError
from .messages import Baseline, Job, Order, Reply, Report
from .randomness import KeepsGlobals, borrowed_globals
from .replication import Replication
from .reporting import Draft

# Summarising several replications together keeps its code in the cache, which a model empties.
GROUP = 32
# A model is slow for a while after each interruption. So it runs for as long as it may at each
# visit, while a visit to them all takes no more than a wait that a user would put up with.
VISIT_SECONDS, ROUND_SECONDS = 0.1, 2.0
SEEDING_ADVICE = (
    "Draw every random number from the `rng` that mrip passes in, or from the global `random` or "
    "`numpy.random` without seeding them. Do not keep a generator or other changing state at "
    "module level, seed with a fixed number, or read the clock. A program must seed itself from "
    "{seed} or MRIP_SEED."
)


class Worker:
    """Carries out orders one after another, and can be interrupted between any two slices."""

    def __init__(self, job: Job, numbers: Sequence[int], baseline: Baseline | None = None) -> None:
        self._job = job
        self._numbers = numbers
        self._baseline = baseline
        self._replications: list[Replication] = []
        self._orders: deque[Order] = deque()
        self._steps = self._carry_on()
        self._deadline = 0.0
        self._current = numbers[0]
        self._simulated = 0
        self._picklable = True
        self._checksums: dict[int, int] = {}

    def work(
        self, orders: Sequence[Order], seconds: float, most: int = 1, *, careful: bool = False
    ) -> Reply:
        """Queue `orders`, and work until the `most` are finished or the time is up.

        A `careful` slice runs one replication only, so that a crash can be blamed on it.
        """
        self._orders += orders
        began, first = time.monotonic(), self._current
        self._deadline, self._simulated = began + seconds, 0
        reports: list[Report] = []
        with borrowed_globals():
            try:
                while self._orders and len(reports) < most:
                    if report := next(self._steps):
                        reports.append(report)
                    if time.monotonic() > self._deadline or (careful and self._current != first):
                        break
            except (ModelError, UsageError) as error:
                reports.append(Report(failure=error))
            except StopIteration:
                self._orders.clear()
        spent, replaying = time.monotonic() - began, self._baseline is not None
        return Reply(reports, self._simulated, self._current, spent, replaying)

    def close(self) -> None:
        with borrowed_globals():
            for replication in self._replications:
                replication.close()

    def _carry_on(self) -> Iterator[Report | None]:
        saved = self._baseline.snapshots if self._baseline else {}
        if saved:
            # Snapshots name the model's classes, and its file is imported only when it starts.
            with contextlib.closing(Replication(self._job, self._numbers[0])) as first:
                first.advance(self._job, Order(1), self._deadline)
        self._replications = [self._revived(number, saved.get(number)) for number in self._numbers]
        if self._baseline:
            for replication in self._replications:
                expected = self._baseline.checksums[replication.number]
                yield from self._replay(replication, self._baseline.order, expected)
            self._baseline = None
        previous = Order(0)
        while True:
            order = self._orders[0]
            # A large block can carry a replication past several checkpoints, with nothing to add.
            routine, draft = _routine(order, previous), Draft(order)
            due = [r for r in self._replications if not (routine and r.has_met(order))]
            for group in (due[first : first + GROUP] for first in range(0, len(due), GROUP)):
                for replication in group:
                    yield from self._advance(replication, order)
                for replication in group:
                    draft.add(replication)
                    yield None
            if order.replay_first and self._numbers[0] == 0:
                again = Replication(self._job, 0)
                try:
                    yield from self._replay(again, order, self._replications[0].checksum)
                finally:
                    again.close()
            previous = self._orders.popleft()
            yield self._completed(draft.finish(), order)

    def _revived(self, number: int, snapshot: bytes | None) -> Replication:
        if snapshot is not None:
            try:
                return cast(Replication, pickle.loads(snapshot))
            except Exception:  # some objects can be pickled but not loaded; replay needs neither
                self._picklable = False
        return Replication(self._job, number)

    def _advance(self, replication: Replication, order: Order) -> Iterator[None]:
        self._current = replication.number
        stay = min(VISIT_SECONDS, ROUND_SECONDS / len(self._numbers))
        while True:
            yield
            before = replication.made
            arrived = replication.advance(self._job, order, self._deadline, stay)
            self._simulated += replication.made - before
            if arrived:
                return

    def _replay(self, replication: Replication, order: Order, expected: int) -> Iterator[None]:
        yield from self._advance(replication, order)
        Draft(order).add(replication)  # the coordinator has heard all this before
        if replication.checksum != expected:
            raise ModelError(
                f"the model is not reproducible: replication {replication.number} was run again "
                f"from its seed and gave different output. {SEEDING_ADVICE}"
            )

    def _completed(self, report: Report, order: Order) -> Report:
        self._checksums = report.checksums = self._checksums | report.checksums
        if order.snapshot and self._picklable:
            try:
                snapshots = {each.number: _pickled(each) for each in self._replications}
                pickle.loads(snapshots[self._numbers[0]])
                report.snapshots = snapshots
            except Exception:  # a model's objects may raise anything; replay needs no snapshot
                self._picklable = False
        return report


def _routine(order: Order, previous: Order) -> bool:
    """Whether an order asks for nothing new but to advance."""
    asking = any(brief.questions is not None for brief in order.briefs.values())
    return previous.target > 0 and order.briefs.keys() == previous.briefs.keys() and not asking


class _Pickler(KeepsGlobals, pickle.Pickler):
    pass


def _pickled(replication: Replication) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(replication)
    return buffer.getvalue()
