"""The requests that a study has made of its replications, and the plans that go with them."""

from collections import deque
from collections.abc import Mapping

from mrip.workers.messages import AdvanceRequest

from .output import Output

FIRST_CHECKPOINT = 8
# The first replication is run twice to each of these, to see that it repeats itself.
REPLAYED = (FIRST_CHECKPOINT, 256, 1024)
# From this checkpoint on, requests may be made for up to twice the length that has been reported.
# An output that first appears meanwhile is buffered uncut, so the lead is limited in records too.
LEAD_FROM = 1024
LONGEST_LEAD = 2**20

Outputs = Mapping[str, Output]


def farthest_from(checkpoint: int) -> int:
    """How far ahead the requests may go while the end is far off."""
    return checkpoint + min(checkpoint, LONGEST_LEAD) if checkpoint >= LEAD_FROM else 0


class Requests:
    """An output gets its plan at the same checkpoint, however far ahead the requests have gone."""

    def __init__(self) -> None:
        self.last = AdvanceRequest(0)
        """The latest request that was reported on."""
        self.pending: deque[AdvanceRequest] = deque()
        self._lead = 0
        """How far the requests might have gone, with any options, before the latest reports."""
        self._planned_after: dict[str, int] = {}
        self._unplanned: set[str] = set()

    def farthest(self, outputs: Outputs) -> int:
        """The lead that is allowed. A method that asks about recent records allows none."""
        asks = any(output.method.retained for output in outputs.values())
        return farthest_from(self.last.target) if outputs and not asks else 0

    def make(self, target: int, outputs: Outputs, *, asking: bool, horizon: int) -> AdvanceRequest:
        plans = {}
        for name, output in outputs.items():
            plan = output.plan(asking=asking)
            if plan and target > self._planned_after[name] and name not in self._unplanned:
                plans[name] = plan
        self._unplanned = set()
        request = AdvanceRequest(
            target,
            plans,
            replay_first=target in REPLAYED,
            last_replay=REPLAYED[-1],
            horizon=horizon,
        )
        self.pending.append(request)
        return request

    def arrive(self, outputs: Outputs) -> None:
        """Note that the oldest request is reported on, before `outputs` receive the reports."""
        self._lead = self.farthest(outputs)
        self.last = self.pending.popleft()

    def admit(self, name: str) -> None:
        """Note that an output can be cut. It waits for all requests that might have been made."""
        self._planned_after.setdefault(name, self._lead)

    def withdraw(self, outputs: Outputs) -> None:
        """Forget those under way. The first is made again, and must plan no output any sooner."""
        if self.pending:
            self._unplanned = outputs.keys() - self.pending[0].plans.keys()
        self.pending.clear()
