"""The scout: one replication that runs far ahead of the others, in a cohort of its own."""

import dataclasses
import math
from collections.abc import Mapping

from mrip.algorithms.estimator.estimands import to_gather
from mrip.algorithms.windows.accumulator import AccumulatorPlan
from mrip.algorithms.windows.ensemble import Ensemble
from mrip.algorithms.windows.grid import Grid
from mrip.algorithms.windows.shares import Ranges
from mrip.algorithms.windows.table import WindowTable
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Command, Delivery, Open

from .output import Output

# A scout has this many windows within its reach, and later as many in each doubling.
WINDOWS = 256
# It reports so many times on its way there.
STEPS = 16


class Scout:
    """The replication after the run's last, which so has a random stream of its own.

    It may start before anything is known of the outputs. Its worker then keeps their records until
    it is asked for windows.
    """

    def __init__(self, run: Cohort, name: str) -> None:
        self.name = name
        self.plans: dict[str, AccumulatorPlan] = {}
        self.target = 0
        """The checkpoint to which it has been sent."""
        self.checkpoint = 0
        self.ended = False
        """Whether its model ended by itself on the way."""
        self.outputs: set[str] = set()
        self.failure: Exception | None = None
        self._cohort = dataclasses.replace(run, replications=1, first=run.numbers.stop, name=name)
        self._windows: dict[str, Ensemble] = {}
        self._requests = 0
        """The number that it has yet to answer."""
        self._asked_to = 0
        """The checkpoint to which it has been asked for windows of all that has a plan."""

    def __getstate__(self) -> dict[str, object]:
        """Only what decides its windows. It is run again from its seed if it is needed."""
        return {"name": self.name, "plans": self.plans, "_asked_to": self._asked_to}

    @property
    def busy(self) -> bool:
        return self._requests > 0 and self.failure is None

    def again(self, run: Cohort) -> "Scout":
        """A scout that will give the same windows as this one did before it was pickled."""
        scout = Scout(run, self.name)
        scout.plans = self.plans
        scout._asked_to = self._asked_to
        return scout

    def start(self, target: int) -> list[Command]:
        """Send it on its way, in steps that show its progress."""
        if self.target:
            return []
        return [c for step in range(STEPS) for c in self._send((step + 1) * target // STEPS, {})]

    def ask(self, target: int, plans: Mapping[str, AccumulatorPlan]) -> list[Command]:
        """Ask for its windows up to a checkpoint. An output keeps the first plan that it had."""
        target = max(target, self._asked_to)
        if target == self._asked_to and self._windows.keys() >= plans.keys():
            return []
        self._asked_to = target
        self.plans = {**plans, **self.plans}
        for name in self.plans.keys() - self._windows.keys():
            self._windows[name] = Ensemble(self.plans[name].grid, 1, self.plans[name].levels)
        return self._send(max(target, self.target), self.plans)

    def receive(self, delivery: Delivery) -> None:
        (report,) = delivery.reports
        self._requests -= 1
        self.checkpoint = delivery.request.target
        self.ended |= bool(report.ended)
        self.outputs.update(report.outputs)
        for name in self._windows.keys() & report.outputs.keys():
            for row in report.outputs[name].window_rows:
                self._windows[name].add(row)
            self._windows[name].settle()

    def table(self, output: str, *, held: bool) -> tuple[WindowTable | None, int]:
        """Its windows of one output, if it has any, and the number of records in them."""
        # A count stops at the checkpoint, so that the size of the model's blocks does not matter.
        limit = min(self.plans[output].limit or math.inf, math.inf if held else self._asked_to)
        rows = self._windows[output].window_rows(limit)
        table = self._windows[output].table(rows) if rows else None
        return table, sum(row.records for row in rows)

    def _send(self, target: int, plans: Mapping[str, AccumulatorPlan]) -> list[Command]:
        if self.failure:
            return []
        opening: list[Command] = [] if self.target else [Open(self._cohort)]
        self.target = target
        self._requests += 1
        return [*opening, Advance(self.name, AdvanceRequest(target, plans))]


def scout_plan(output: Output) -> AccumulatorPlan:
    """How a scout is to cut an output: into equal windows, as far as its reach and as far again."""
    assert output.collector is not None
    usual = output.collector.grid
    width = max(round(output.reach * output.positions.pace / WINDOWS / usual.typical_duration), 1)
    grid = Grid(usual.typical_duration, usual.held, None, 1, usual.seed, width, WINDOWS)
    levels, ranges = to_gather(output.method.asked)
    plan = AccumulatorPlan(grid, levels, {}, False, output.rule.limit, ranges=Ranges(ranges.listed))
    return plan._replace(slot=usual.typical_duration)
