"""What the coordinator asks of an engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

from mrip.algorithms.notes import Note
from mrip.workers.messages import Command, Delivery, Reply


@dataclass
class Activity:
    """The state of the workers, for display. None of it can change the answer."""

    workers: int = 0
    nodes: int = 1
    simulated: int = 0
    busy_seconds: float = 0.0
    """The time that the workers have spent at work, all together."""
    replaying: int = 0
    """How many workers are catching up after a fault."""
    waits: dict[int, tuple[Sequence[int], float]] = field(default_factory=dict)
    """For each busy worker: its replication, if that is known, and the time of its last sign."""
    queued: bool = False
    """Whether there is no worker because the cluster has no CPU for one."""

    def count(self, reply: Reply) -> None:
        self.simulated += reply.simulated
        self.busy_seconds += reply.seconds


class Shortage(Enum):
    FEW_CPUS = auto()
    IDLE_CPUS = auto()


class Listener(Protocol):
    def event(self, name: str, /, **facts: object) -> None: ...

    def warn(self, note: Note) -> None: ...

    def printed(self, text: str) -> None:
        """Take what a model printed in another process."""


class Engine(Protocol):
    activity: Activity

    def start(self, cancelled: Callable[[], bool]) -> None:
        """Get ready for requests, or give up early if `cancelled`."""

    def submit(self, command: Command) -> None:
        """Open a cohort, queue a request for all of its replications, or retire it."""

    def poll(self) -> Delivery | None:
        """Work or wait for a moment. Each cohort's requests are delivered in their order."""

    def stop(self) -> None:
        """No more will be asked."""

    def close(self) -> None:
        """Release everything else, which may take a while."""
