"""One cohort as the workers have it: its shards, its requests under way, and their moves."""

import pickle
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from mrip.workers.engines.base import Listener
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Delivery, RecoveryPoint, Report

from . import balancing
from .balancing import Pace
from .slot import Shard, WorkerSlot

# Where nothing says how far a cohort will go, it is taken to grow by this fraction.
USUAL_GROWTH = 1 / 2
# With fewer seconds of work ahead, no worker is so slow that a move could pay.
WORTH_A_LOOK = 0.25


class ShardedCohort:
    """A cohort, split into shards among the `slots`: all the run's workers, which may grow."""

    def __init__(
        self,
        cohort: Cohort,
        recovery: RecoveryPoint | None,
        slots: Sequence[WorkerSlot],
        takers: Sequence[WorkerSlot],
    ) -> None:
        """Deal the replications to the `takers`."""
        self._name = cohort.name
        self._count = cohort.replications
        self._slots = slots
        self._pending: deque[Advance] = deque()
        self._ends = cohort.axes.until is not None
        self._target = recovery.request.target if recovery else 0
        self._reports = 0
        self._seconds = 0.0
        """What a typical worker takes to advance one replication by one."""
        self._lone = cohort.replications == 1
        self._least_gain = balancing.LEAST_GAIN
        free = [slot for slot in takers if not slot.lone_backlog]
        if self._lone:
            takers = _with_fewest_lone(takers)
        elif balancing.can_spare(self._count, len(takers), len(takers) - len(free)):
            takers = free
            self._least_gain = balancing.LEAST_GAIN_IF_SPARED
        # Of those that are equally free, the one that holds the fewest comes first.
        takers = sorted(takers, key=lambda slot: slot.replications)
        costs = [taker.pace.cost for taker in takers]
        backlogs = [taker.backlog for taker in takers]
        counts = balancing.dealt(cohort.replications, costs, backlogs)
        # They are dealt in turns, in case a replication's cost depends on its number.
        turns = np.concatenate([np.arange(count) / max(count, 1) for count in counts])
        owners = np.repeat(np.arange(len(takers)), counts)[np.argsort(turns, kind="stable")]
        numbers = cohort.first + np.argsort(owners, kind="stable")
        for slot, dealt in zip(takers, np.split(numbers, np.cumsum(counts)[:-1]), strict=True):
            if len(dealt):
                part = dealt.tolist()
                start = recovery.of(part) if recovery else None
                slot.add(Shard(cohort.name, part, start, lone=self._lone))

    def queue(self, command: Advance) -> None:
        self._pending.append(command)
        request = command.request, pickle.dumps(command.request)
        for _, shard in self._shards():
            if not shard.failed:
                shard.requests.append(request)

    def retire(self) -> None:
        for slot, shard in self._shards():
            slot.retire(shard.name)

    def delivery(self) -> Delivery | None:
        """The reports on a request that all have answered, or that one has failed at."""
        shards = self._shards() if self._pending else []
        if not shards:
            return None
        firsts = [shard.reports[0] for _, shard in shards if shard.reports]
        for report in firsts:
            if report and report.failure:
                self.retire()
                return Delivery(*self._pending[0], [], report.failure)
        if len(firsts) < len(shards):
            return None
        taken = [(slot, shard.reports.popleft()) for slot, shard in shards]
        reports = [(slot, report) for slot, report in taken if report]
        command = self._pending.popleft()
        self._time(command, reports)
        return Delivery(*command, [report for _, report in reports])

    def rebalance(self, takers: Sequence[WorkerSlot], listener: Listener) -> None:
        """Move replications from slow or crowded workers, if that pays for their replay."""
        if len(takers) < 2 or self._ahead * self._seconds * self._count < WORTH_A_LOOK:
            return
        shards = self._shards()
        if not shards or any(_is_unsettled(slot, shard) for slot, shard in shards):
            return
        free = (slot for slot in takers if not slot.lone_backlog)
        slots = list(dict.fromkeys([*free, *(slot for slot, _ in shards)]))
        counts = []
        others = []
        for slot in slots:
            held = slot.of_cohort(self._name)
            counts.append(sum(len(shard.numbers) for shard in held))
            # Beside a scout's way, that of the replications is too short to count.
            backlog = slot.lone_backlog if self._lone else slot.backlog
            others.append(backlog - sum(len(shard.numbers) for shard in held if shard.requests))
        costs = [slot.pace.cost for slot in slots]
        replay = self._replay(shards[0][1]) * self._seconds
        ahead = self._ahead * self._seconds
        changes = balancing.changes(counts, others, costs, ahead, replay, self._least_gain)
        if any(changes):
            listener.event("work_moved", replications=sum(max(change, 0) for change in changes))
            self._move(slots, changes)

    def _shards(self) -> list[tuple[WorkerSlot, Shard]]:
        return [(slot, shard) for slot in self._slots for shard in slot.of_cohort(self._name)]

    @property
    def _ahead(self) -> float:
        """How much further it is likely to go."""
        last = self._pending[-1].request if self._pending else AdvanceRequest(0)
        if last.horizon:
            return max(last.horizon, last.target) - self._target
        return max(last.target - self._target, USUAL_GROWTH * self._target)

    def _replay(self, shard: Shard) -> float:
        """A run that ends keeps no state, and a snapshot holds most of it."""
        return 0.0 if self._ends or (shard.recovery and shard.recovery.snapshots) else self._target

    def _time(self, command: Advance, reports: Sequence[tuple[WorkerSlot, Report]]) -> None:
        """The first request includes imports, and some run a replication twice."""
        step = command.request.target - self._target
        self._target = command.request.target
        self._reports += 1
        if self._reports == 1 or command.request.replay_first or step <= 0:
            return
        worked: defaultdict[Pace, tuple[float, int]] = defaultdict(lambda: (0.0, 0))
        for slot, report in reports:
            seconds, count = worked[slot.pace]
            worked[slot.pace] = seconds + report.seconds, count + len(report.checksums)
        self._seconds = balancing.compare(worked) / step

    def _move(self, slots: Sequence[WorkerSlot], changes: Sequence[int]) -> None:
        # One entry for each replication that a slot is to gain.
        places = (slot for slot, gain in zip(slots, changes, strict=True) for _ in range(gain))
        for slot, change in zip(slots, changes, strict=True):
            for shard in reversed(slot.of_cohort(self._name)):
                leaving = min(-change, len(shard.numbers))
                if leaving > 0:
                    change += leaving
                    slot.give_up(shard, list(Counter(islice(places, leaving)).items()))


def _with_fewest_lone(slots: Sequence[WorkerSlot]) -> list[WorkerSlot]:
    """Those with the fewest scouts at work, and then the fewest that may be sent further."""
    loads = [
        (slot.lone_backlog, sum(shard.lone for shard in slot.shards.values())) for slot in slots
    ]
    least = min(loads)
    return [slot for slot, load in zip(slots, loads, strict=True) if load == least]


def _is_unsettled(slot: WorkerSlot, shard: Shard) -> bool:
    """Whether it is on the move, has failed, or has yet to report from where it now is."""
    return bool(shard.leaving or shard.failed or not (shard.reported and slot.node))
