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


class Scout:
    """The replication after the run's last, which so has a random stream of its own."""

    def __init__(self, run: Cohort, name: str, plans: Mapping[str, AccumulatorPlan]) -> None:
        self.name = name
        self.plans = plans
        self.target = 0
        """The checkpoint to which it has been sent."""
        self.checkpoint = 0
        self.ended = False
        """Whether its model ended by itself on the way."""
        self.failure: Exception | None = None
        self._cohort = dataclasses.replace(run, replications=1, first=run.numbers.stop, name=name)
        self._windows = {name: Ensemble(plan.grid, 1, plan.levels) for name, plan in plans.items()}

    @property
    def busy(self) -> bool:
        return self.checkpoint < self.target and self.failure is None

    def send_to(self, target: int) -> list[Command]:
        if target <= self.target or self.failure:
            return []
        commands: list[Command] = [] if self.target else [Open(self._cohort)]
        self.target = target
        return [*commands, Advance(self.name, AdvanceRequest(target, self.plans))]

    def receive(self, delivery: Delivery) -> None:
        (report,) = delivery.reports
        self.checkpoint = delivery.request.target
        self.ended |= bool(report.ended)
        for name in self._windows.keys() & report.outputs.keys():
            for row in report.outputs[name].window_rows:
                self._windows[name].add(row)
            self._windows[name].settle()

    def table(self, output: str, *, held: bool) -> tuple[WindowTable | None, int]:
        """Its windows of one output, if it has any, and the number of records in them."""
        # A count stops at the checkpoint, so that the size of the model's blocks does not matter.
        limit = min(self.plans[output].limit or math.inf, math.inf if held else self.checkpoint)
        rows = self._windows[output].window_rows(limit)
        table = self._windows[output].table(rows) if rows else None
        return table, sum(row.records for row in rows)


def scout_plan(output: Output) -> AccumulatorPlan:
    """How a scout is to cut an output: into equal windows, as far as its reach and as far again."""
    assert output.collector is not None
    usual = output.collector.grid
    reach = output.scouting.reach(output.checkpoint, output.records)
    width = max(round(reach * output.positions.pace / WINDOWS / usual.typical_duration), 1)
    grid = Grid(usual.typical_duration, usual.held, None, 1, usual.seed, width, WINDOWS)
    levels, ranges = to_gather(output.method.asked)
    plan = AccumulatorPlan(grid, levels, {}, False, output.rule.limit, ranges=Ranges(ranges.listed))
    return plan._replace(slot=usual.typical_duration)
