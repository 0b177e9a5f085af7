"""One worker's place in a run, whose actor is replaced whenever it is lost."""

import itertools
import pickle
import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mrip.workers.errors import EngineError, ModelError
from mrip.workers.messages import AdvanceRequest, RecoveryPoint, Reply, Report

from .balancing import Pace
from .driver import Driver

# Faults at random seldom strike the same replication thrice before the next checkpoint.
MOST_STRIKES = 3
MOST_LOSSES = 10
# A call may finish one more request for each so many cohorts, since the others keep the
# coordinator busy meanwhile. A few such calls are then enough to keep the actor so.
COHORTS_A_REQUEST = 16
BATCHED_CALLS = 3


_SERIAL = itertools.count(1)


class Orders(NamedTuple):
    """One call of an actor. Each shard is known by its name."""

    retired: list[str]
    opened: list[tuple[str, list[int], RecoveryPoint | None]]
    released: list[tuple[str, list[int]]]
    requests: list[tuple[str, bytes]]
    seconds: float
    most: int
    careful: bool
    answered: int
    """How many of the actor's replies the coordinator has taken."""


@dataclass(eq=False)
class Shard:
    """Some replications of one cohort, which a slot runs together."""

    cohort: str
    numbers: list[int]
    recovery: RecoveryPoint | None
    """The last checkpoint that they reported, from which a new actor carries on."""
    requests: deque[tuple[AdvanceRequest, bytes]] = field(default_factory=deque)
    reports: deque[Report | None] = field(default_factory=deque)
    """One for each request that has yet to be delivered; None where another shard reported."""
    name: str = field(default_factory=lambda: str(next(_SERIAL)))
    lone: bool = False
    """Whether it is the only replication of its cohort, as a scout is. No worker can help it."""
    leaving: list[tuple["WorkerSlot", list[int]]] = field(default_factory=list)
    """The replications that are to go to other slots, once the actor has let go of them."""
    sent: int = 0
    """How many of the requests the actor has."""
    opened: bool = False
    reported: bool = False
    failed: bool = False


class WorkerSlot:
    def __init__(self, driver: Driver, short: float = 0.0) -> None:
        """Requests that take less than `short` seconds are saved up, and go in one call."""
        self.shards: dict[str, Shard] = {}
        self.actor: int | None = None
        self.node: str | None = None
        """None until the actor has started."""
        self.marker = ""
        self.pace = Pace()
        self.calls = 0
        """How many the actor has yet to answer."""
        self.answered = 0
        self.heard = time.monotonic()
        self.replaying = False
        self._current: tuple[str, int] | None = None
        self._by_cohort: dict[str, Sequence[Shard]] = {}
        self._retired: list[str] = []
        self._released: list[tuple[str, list[int]]] = []
        self._driver = driver
        self._short = short
        self._short_requests = False
        self._long_requests = False
        """Whether the last call ran out of time."""
        self._losses = 0
        self._suspects: set[str] = set()
        """The shards that had work when the actor was lost, and have not reported since."""
        self._strikes: Counter[tuple[str, int]] = Counter()

    @property
    def replications(self) -> int:
        return sum(len(shard.numbers) for shard in self.shards.values())

    @property
    def backlog(self) -> int:
        """How many of its replications have work to do."""
        return sum(len(shard.numbers) for shard in self._busy())

    @property
    def lone_backlog(self) -> int:
        """How many of those are alone in their cohorts."""
        return sum(shard.lone for shard in self._busy())

    @property
    def current(self) -> tuple[str, int]:
        """The shard and the replication that run next, as far as is known."""
        firsts = ((shard.name, shard.numbers[0]) for shard in self._busy())
        return self._current or next(firsts, ("", 0))

    def of_cohort(self, name: str) -> Sequence[Shard]:
        return self._by_cohort.get(name, ())

    def add(self, shard: Shard) -> None:
        self.shards[shard.name] = shard
        self._by_cohort[shard.cohort] = (*self.of_cohort(shard.cohort), shard)

    def exchange(self, other: "WorkerSlot") -> None:
        """Swap all shards with another slot. Neither may have been sent any work."""
        self.shards, other.shards = other.shards, self.shards
        self._by_cohort, other._by_cohort = other._by_cohort, self._by_cohort

    def occupy(self, node: str | None) -> None:
        """Start an actor: on that node, or else wherever a CPU is free."""
        self.actor = next(_SERIAL)
        self.node = self._current = None
        self.calls = 1
        self.answered = 0
        self.pace = Pace()
        self._retired.clear()
        self._released.clear()
        for shard in self.shards.values():
            shard.sent = 0
            shard.opened = False
            shard.leaving = []
        self._driver.create(self.actor, node)
        self.heard = time.monotonic()

    def vacate(self) -> None:
        if self.actor is not None:
            self._driver.kill(self.actor)
        self.actor = None
        self.node = None
        self.calls = 0

    def give_up(self, shard: Shard, takers: Sequence[tuple["WorkerSlot", int]]) -> None:
        """Pass so many of a shard's replications to each of some slots.

        If the actor is to keep some, it lets go of the others at its next report.
        """
        kept = len(shard.numbers) - sum(count for _, count in takers)
        leaving = iter(shard.numbers[kept:])
        shard.leaving = [(slot, list(itertools.islice(leaving, count))) for slot, count in takers]
        if kept and shard.opened:
            self._released.append((shard.name, shard.numbers[kept:]))
            return
        _pass_on(shard)
        if not kept:
            self.retire(shard.name)

    def retire(self, name: str) -> None:
        shard = self.shards.pop(name)
        others = [other for other in self._by_cohort.pop(shard.cohort) if other is not shard]
        if others:
            self._by_cohort[shard.cohort] = others
        if shard.opened:
            self._retired.append(name)
        self._current = None if self.current[0] == name else self._current
        self._clear_suspect(name)

    def keep_busy(self, seconds: float) -> None:
        while self.actor and self.node and self._wants_a_call():
            if not self.calls:
                self.heard = time.monotonic()
            opening = [shard for shard in self._busy() if not shard.opened]
            orders = Orders(
                retired=self._retired,
                opened=[(shard.name, shard.numbers, shard.recovery) for shard in opening],
                released=self._released,
                requests=[
                    (shard.name, pickled)
                    for shard in self._busy()
                    for _, pickled in itertools.islice(shard.requests, shard.sent, None)
                ],
                seconds=seconds,
                most=self._waiting if self._short_requests else self._batch,
                careful=self._losses > 0,
                answered=self.answered,
            )
            # Ray passes bytes as they are, and would serialise each other argument twice over.
            self._driver.work(self.actor, pickle.dumps(orders), [shard.cohort for shard in opening])
            self.calls += 1
            self._retired.clear()
            self._released.clear()
            for shard in self._busy():
                shard.sent = len(shard.requests)
                shard.opened = True

    def receive(self, reply: Reply) -> None:
        self._current = reply.current
        self.heard = time.monotonic()
        self.answered += 1
        self._short_requests = reply.seconds < self._short * len(reply.reports)
        self._long_requests = not reply.reports and reply.simulated > 0
        self.replaying = self.replaying and reply.replaying
        for report in reply.reports:
            shard = self.shards.get(report.cohort)
            if shard is None:  # it has been retired since
                continue
            if report.failure:
                self._fail(report)
                continue
            shard.reports.append(report)
            shard.reported = True
            shard.sent -= 1
            request, _ = shard.requests.popleft()
            snapshots = report.snapshots or (shard.recovery.snapshots if shard.recovery else {})
            shard.recovery = RecoveryPoint(request, report.checksums, snapshots)
            if report.released:
                _pass_on(shard)
            self._clear_suspect(report.cohort)

    def lose(self, cause: str) -> None:
        """Note that the actor is gone. After one loss its calls are careful, so blame is exact."""
        name, number = current = self.current
        self._strikes[current] += bool(self._losses and self.node and name in self.shards)
        self._losses += 1
        self._suspects |= {shard.name for shard in self._busy()}
        self._short_requests = False
        self.vacate()
        self.replaying = bool(self.shards)
        self.heard = time.monotonic()
        if self._strikes[current] >= MOST_STRIKES:
            failure = ModelError(
                f"replication {number} killed its worker {MOST_STRIKES} times in a row. "
                f"Look for a crash in compiled code, an exit, or too much memory. Ray said: {cause}"
            )
            self._losses = 1
            self._fail(Report(name, failure=failure))
        if self._losses >= MOST_LOSSES:
            raise EngineError(
                f"a worker was lost {MOST_LOSSES} times without reaching a checkpoint. If memory "
                f"is short, use fewer replications or workers. Ray said: {cause}"
            )

    @property
    def _batch(self) -> int:
        return 1 + len(self.shards) // COHORTS_A_REQUEST

    @property
    def _waiting(self) -> int:
        """How many requests have yet to be answered."""
        return sum(len(shard.requests) for shard in self.shards.values())

    def _busy(self) -> list[Shard]:
        return [shard for shard in self.shards.values() if shard.requests]

    def _wants_a_call(self) -> bool:
        waiting = self._waiting
        if self._retired and not self.calls:
            return True
        if self._losses:
            # A crash can take the previous call's reply with it, which would shift the blame.
            return bool(waiting) and not self.calls
        if self._short_requests:
            # The actor will wait for the coordinator in any case, so it is the calls that count.
            return not self.calls and any(not shard.reports for shard in self._busy())
        # Each call has the next one waiting behind it, so that the actor never idles.
        # A scout's many steps may each fill a call, and a stop would have to wait for them all.
        shared = sum(len(shard.requests) for shard in self._busy() if not shard.lone)
        needed = max(shared, min(waiting, 2))
        most = needed if self._batch == 1 else min(needed, BATCHED_CALLS)
        unsent = any(shard.sent < len(shard.requests) for shard in self.shards.values())
        return unsent or self.calls < (2 if self._long_requests and waiting else most)

    def _fail(self, report: Report) -> None:
        shard = self.shards[report.cohort]
        shard.reports.append(report)
        shard.requests.clear()
        shard.sent = 0
        shard.failed = True
        self._clear_suspect(report.cohort)

    def _clear_suspect(self, name: str) -> None:
        self._suspects.discard(name)
        if not self._suspects:
            self._losses = 0
            self._strikes.clear()


def _pass_on(shard: Shard) -> None:
    """Make shards of those that are leaving, which carry on from the last report."""
    kept = len(shard.numbers) - sum(len(numbers) for _, numbers in shard.leaving)
    shard.numbers = shard.numbers[:kept]
    for place, (slot, numbers) in enumerate(shard.leaving):
        # The reports that have yet to be delivered stay with it, or else go to the first taker.
        reports = [None] * len(shard.reports) if kept or place else list(shard.reports)
        recovery = shard.recovery.of(numbers) if shard.recovery else None
        requests = deque(shard.requests)
        slot.add(Shard(shard.cohort, numbers, recovery, requests, deque(reports), lone=shard.lone))
    shard.recovery = shard.recovery.of(shard.numbers) if shard.recovery else None
    shard.leaving = []
