"""The workers of a run: starting them, replacing those that are lost, and asking for more."""

import pickle
import time
from typing import Any

from mrip.workers.engines.base import Activity, Listener
from mrip.workers.errors import EngineError

from .driver import Driver, Failed, Lost, Running
from .missing import Sent
from .nodes import Nodes
from .slot import WorkerSlot

# A call lasts this long, or longer on a large cluster, so that the coordinator answers no more
# than so many a second.
SLICE_SECONDS = 1.0
CALLS_A_SECOND = 150
# A request is short if it takes less than this for each worker: half of what a call costs.
SHORT_SECONDS = 0.0005
POLL_SECONDS = 0.25
# A worker that is this late with its answer is asked where it is, and is not waited for at the end.
LATE_SECONDS = 2.0
# Ray may have promised a CPU that other work then took, or one on a node that has just died.
PLACE_SECONDS = 60
START_SECONDS = 120
# An autoscaler may take this long to bring up a first node.
CPU_SECONDS = 900
# A run asks for more workers once it has lasted so long, and for at most so many more than twice
# those that it has.
GROW_SECONDS = 5.0
MOST_ASKED = 64


class WorkerPool:
    """A pool that starts with `count` workers, whose CPUs are free, and grows to `wanted`."""

    def __init__(
        self, driver: Driver, listener: Listener, activity: Activity, count: int, wanted: int
    ) -> None:
        self.sent: Sent | None = None
        self._driver = driver
        self._listener = listener
        self._activity = activity
        self._nodes = Nodes(driver)
        self._wanted = wanted
        self._short = max(count, 1) * SHORT_SECONDS
        self.slots = [WorkerSlot(driver, self._short) for _ in range(max(count, 1))]
        self._queued = set() if count else set(self.slots)
        """The slots whose actors wait for a CPU that nobody has promised them."""
        self._placed: dict[WorkerSlot, str | None] = {}
        self._late: dict[WorkerSlot, tuple[float, list[int]]] = {}
        """For each that is late: its silence when last asked, and its replication if known."""
        self._began = time.monotonic()

    @property
    def takers(self) -> list[WorkerSlot]:
        """Those that can be given work."""
        return [slot for slot in self.slots if slot not in self._queued] or self.slots[:1]

    @property
    def slice(self) -> float:
        return max(SLICE_SECONDS, (len(self.slots) - len(self._queued)) / CALLS_A_SECOND)

    def start(self) -> None:
        for slot in self.slots:
            slot.occupy(None)

    def keep_busy(self) -> None:
        seconds = self.slice
        for slot in self.slots:
            slot.keep_busy(seconds)

    def collect(self) -> None:
        """Wait a moment for the workers' answers."""
        self.keep_busy()
        slots = {slot.actor: slot for slot in self.slots}
        for actor, answer in self._driver.answers(POLL_SECONDS):
            slot = slots.get(actor)
            if slot is None or slot.actor != actor:
                continue
            if isinstance(answer, Failed):
                failure = EngineError(f"a worker failed:\n\n{answer.text}")
                raise failure from (ModuleNotFoundError() if answer.lacks_module else None)
            if isinstance(answer, Lost):
                self._lose(slot, answer.cause)
            elif not isinstance(answer, Running):
                self._take(slot, answer)
            elif slot in self._late:
                self._late[slot][1][:] = answer
        self._maintain()

    def finish(self) -> None:
        """Let the models clean up, and take the last of what they printed."""
        responsive = (slot for slot in self.slots if slot.node and slot not in self._late)
        answered = {slot.actor: slot.answered for slot in responsive if slot.actor}
        self._listener.printed(self._driver.finish(self.slice + 2 * LATE_SECONDS, answered))

    def _take(self, slot: WorkerSlot, answer: Any) -> None:
        slot.calls -= 1
        self._late.pop(slot, None)
        if slot.node is None:
            if slot not in self._placed:
                self._give_most_urgent(slot)
            slot.node, slot.marker = answer
            self._placed[slot] = slot.node
            slot.heard = time.monotonic()
            self._queued.discard(slot)
            self._reassign_queued()
            self._listener.event("worker_started", node=slot.node, replications=slot.replications)
        else:
            pickled, searched, printed = answer
            reply = pickle.loads(pickled)
            self._listener.printed(printed)
            if self.sent:
                self.sent.check(searched)
            slot.receive(reply)
            self._activity.count(reply)
        slot.keep_busy(self.slice)

    def _give_most_urgent(self, started: WorkerSlot) -> None:
        """Workers come up in any order, so each takes the most urgent share that still waits."""
        unstarted = (slot for slot in self.slots if slot not in self._placed)
        urgent = max([started, *unstarted], key=lambda slot: (slot.lone_backlog, slot.backlog))
        started.exchange(urgent)

    def _maintain(self) -> None:
        """Replace the workers that are lost or cut off, and bring the activity up to date."""
        now = time.monotonic()
        seconds = self.slice
        for slot in self.slots:
            self._watch(slot, now - slot.heard, seconds)
            if slot.actor is None:
                self._replace(slot)
        self._reassign_queued()
        running = [slot for slot in self.slots if slot.node]
        if now - self._began > GROW_SECONDS or len(self._queued) == len(self.slots):
            for _ in range(min(self._wanted, 2 * len(running) + MOST_ASKED) - len(self.slots)):
                slot = WorkerSlot(self._driver, self._short)
                self.slots.append(slot)
                self._queued.add(slot)
                slot.occupy(None)
        activity = self._activity
        activity.workers = len(running)
        activity.nodes = len({slot.node for slot in running})
        activity.queued = len(self._queued) == len(self.slots)
        activity.replaying = sum(slot.replaying for slot in self.slots)
        activity.waits = {
            id(slot): (self._late.get(slot, (0, ()))[1], slot.heard)
            for slot in running
            if slot.calls
        }

    def _reassign_queued(self) -> None:
        """No replication waits for a CPU that may never come, while some worker runs."""
        held = [(slot, shard) for slot in self._queued for shard in slot.shards.values()]
        running = [slot for slot in self.slots if slot.node] if held else []
        for slot, shard in held if running else ():
            taker = min(running, key=lambda candidate: candidate.replications)
            slot.give_up(shard, [(taker, len(shard.numbers))])

    def _watch(self, slot: WorkerSlot, silence: float, seconds: float) -> None:
        node = self._placed.get(slot)
        if slot in self._queued:
            if slot.shards and silence > CPU_SECONDS:
                raise EngineError(
                    f"the Ray cluster had no free CPU for {CPU_SECONDS} s (it has "
                    f"{self._driver.cpus()[1]} in all). Add a node, or wait for other work to end."
                )
        elif slot.calls and node and self._nodes.is_cut_off(node, silence - seconds):
            self._lose(slot, "its node stopped answering")
        elif slot.calls and not node and silence > PLACE_SECONDS:
            slot.vacate()
        elif slot.node is None and silence > START_SECONDS:
            raise EngineError(
                f"no node could start a worker within {START_SECONDS} s. "
                "Check `ray status` for free CPUs."
            )
        elif slot.actor and slot.node and slot.calls and silence > seconds + LATE_SECONDS:
            asked, known = self._late.get(slot, (0.0, []))
            if silence - asked > LATE_SECONDS:
                self._late[slot] = silence, known
                self._driver.ask_about(slot.actor, slot.node, slot.marker)

    def _replace(self, slot: WorkerSlot) -> None:
        # It reserves no CPU: when a node is gone, the others have none to spare.
        if slot not in self._queued and (node := self._nodes.least_busy(self._placed.values())):
            slot.occupy(node)
            self._placed[slot] = node
        elif slot in self._queued or not self._nodes.have_cpus():
            self._queued.add(slot)
            slot.occupy(None)

    def _lose(self, slot: WorkerSlot, cause: str) -> None:
        node = self._placed.get(slot)
        if node:
            self._nodes.doubt(node)
        self._listener.event("worker_lost", node=node, replications=slot.replications, cause=cause)
        self._placed[slot] = None
        self._late.pop(slot, None)
        slot.lose(cause)
