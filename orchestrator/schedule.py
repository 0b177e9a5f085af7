"""The checkpoints of a run, and the orders that take the workers from one to the next.

How far ahead the orders go depends on the precision. What they tell the coordinator does not.
"""

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from mrip.algorithms.grid import rung, rung_below
from mrip.workers.messages import Order

from .options import Options
from .output import Output
from .stopping import LEAST_EACH

FIRST_CHECKPOINT = 8
# The workers have the next order in hand while the coordinator thinks about the last.
ORDERS_AHEAD = 2
# While the end is far off they have those for twice the length, so that none waits for a slower
# one and short orders share a call. An output that first appears meanwhile is buffered uncut,
# which is why the lead is limited to so many records.
LONGEST_LEAD = 2**20
# A visit to a replication costs about as much as a block of its arrays, so it should take several.
BLOCKS_A_VISIT = 6
# A round costs the coordinator time for each replication, so beyond this many it skips short ones.
MANY_REPLICATIONS = 512


class Step(NamedTuple):
    """A checkpoint, and the order that takes every replication at least that far."""

    checkpoint: int
    order: Order


class Schedule:
    def __init__(self) -> None:
        self.last = Step(0, Order(0))
        """The latest step that was reported on."""
        self._pending: deque[Step] = deque()
        self._farthest = 0
        """No precision would have led to a step beyond this, other than the usual ones ahead."""
        self._briefed_after: dict[str, int] = {}
        self._unbriefed: set[str] = set()

    def orders(self, options: Options, outputs: Mapping[str, Output]) -> Iterator[Order]:
        """The orders to give now."""
        least = ORDERS_AHEAD if self.last.checkpoint else 1
        horizon = max((each.horizon for each in outputs.values()), default=0)
        checkpoint = checkpoint_after(self._newest.checkpoint, options, outputs.values())
        while len(self._pending) < least or checkpoint <= min(horizon, self._farthest):
            target = self._newest.order.target
            if target < checkpoint:
                target = max(checkpoint, int(min(target + self._leap(outputs), horizon)))
            yield self._order(checkpoint, target, outputs, asking=False)
            checkpoint = checkpoint_after(checkpoint, options, outputs.values())

    def questions(self, options: Options, outputs: Mapping[str, Output]) -> Iterator[Order]:
        """The order to give once the verdicts stand. The first asks without going any further."""
        if not self._pending:
            checkpoint, order = self.last
            if any(brief.questions is not None for brief in order.briefs.values()):
                checkpoint = checkpoint_after(checkpoint, options, outputs.values())
            yield self._order(checkpoint, checkpoint, outputs, asking=True)

    def arrive(self) -> None:
        """The oldest order has been reported on."""
        self.last = self._pending.popleft()

    def review(self, options: Options, outputs: Mapping[str, Output]) -> None:
        """Take note of the outputs that the latest reports have shown."""
        for name, output in outputs.items():
            if output.intake:
                self._briefed_after.setdefault(name, self._farthest)
        # An awaited output may bring a checkpoint of its own, and questions need recent records.
        complete = outputs and options.named_outputs <= outputs.keys()
        asks = any(output.method.retained for output in outputs.values())
        self._farthest = farthest_from(self.last.checkpoint) if complete and not asks else 0

    def withdraw(self, outputs: Mapping[str, Output]) -> None:
        """The order that was under way will be given again, and must brief no output any sooner."""
        if self._pending:
            self._unbriefed = outputs.keys() - self._pending[0].order.briefs.keys()
        self._pending.clear()

    @property
    def _newest(self) -> Step:
        return self._pending[-1] if self._pending else self.last

    def _leap(self, outputs: Mapping[str, Output]) -> int:
        """How far one order may go. To a lone output of arrays, that is just a larger block."""
        if not self._farthest or len(outputs) > 1:
            return 0
        (output,) = outputs.values()
        return BLOCKS_A_VISIT * output.block if output.intake and output.intake.plain else 0

    def _order(
        self, checkpoint: int, target: int, outputs: Mapping[str, Output], *, asking: bool
    ) -> Order:
        briefs = {
            name: brief
            for name, output in outputs.items()
            if (brief := output.brief(asking=asking))
            and checkpoint > self._briefed_after[name]
            and name not in self._unbriefed
        }
        order = Order(target, briefs, checkpoint in (FIRST_CHECKPOINT, LEAST_EACH))
        self._pending.append(Step(checkpoint, order))
        self._unbriefed = set()
        return order


def farthest_from(checkpoint: int) -> int:
    """How far ahead the steps may go while the end is far off."""
    return checkpoint + min(checkpoint, LONGEST_LEAD) if checkpoint >= LEAST_EACH else 0


def checkpoint_after(checkpoint: int, options: Options, outputs: Collection[Output]) -> int:
    """The next checkpoint. They double while no run could stop, and meet each limit."""
    if not checkpoint:
        return FIRST_CHECKPOINT
    following = rung(rung_below(checkpoint) + 1)
    if all(output.goal.min_length is None for output in outputs):
        stride = max(options.replications - MANY_REPLICATIONS, 0) // 4
        following = rung(rung_below(checkpoint + stride) + 1)
        if checkpoint < LEAST_EACH:
            following = min(max(32, 1 << (checkpoint + stride).bit_length()), LEAST_EACH)
    limits = [each.goal.limit for each in outputs if each.goal.limit and not each.held]
    return min([following, *(math.ceil(limit) for limit in limits if limit > checkpoint)])
