"""One output of a study: its assessment at each checkpoint, and the phase that this puts it in."""

import math
import statistics
from collections.abc import Collection, Sequence

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.windows.accumulator import AccumulatorPlan
from mrip.algorithms.windows.table import WindowTable
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.methods.base import Evidence
from mrip.orchestrator.study.methods.registry import METHODS
from mrip.orchestrator.study.outcome import Ending, Reason
from mrip.orchestrator.study.traces import History
from mrip.orchestrator.study.validation import check_period_fits, check_shape, refuse_times
from mrip.workers.errors import ModelError
from mrip.workers.messages import OutputReport

from .collector import OutputCollector
from .phases import BY_CHOICE, Phase, phase_of
from .positions import ReplicationPositions
from .scouting import MOST_EXTRA_REACH, REACH, REACH_IN_YIELDS, Scouting
from .stopping import (
    LEAST_EACH,
    LEAST_IF_SPARSE,
    LIMIT,
    RECORDS_A_PERIOD,
    UNSEEN_LIMIT,
    Position,
    StoppingRule,
)
from .suspicions import HeavyTailSuspicion, ProfileSuspicion

# An acceptance is remembered until the run is this many times as long.
MEMORY = 4
# The square of a smaller difference has lost its digits.
SMALLEST = 1e-150
# A longer run seldom cures these.
_STUCK = (Obstacle.FROZEN, Obstacle.DYING_OUT)
_NOTHING_HAPPENS = (Reason.NO_REGENERATION, Reason.NO_RECURRENCE, Reason.NO_WEIGHT, *_STUCK)


class Output:
    """`first_yield` is the number of records that the model gave at once when it started."""

    def __init__(self, name: str, options: Options, first_yield: int, first: OutputReport) -> None:
        check_shape(options, name, first)
        if not first.held:
            check_period_fits(options, name, LIMIT)
        self.name = name
        self.options = options
        self.first_yield = first_yield
        self.held = first.held
        """Whether it is measured in time."""
        self.rate = first.rate
        self.period = options.value("period", name)
        self.tiny_arrays = False
        self.is_share = False
        """Whether the model has said that it lies between 0 and 1."""
        self.rule = StoppingRule.of(options, name, held=self.held)
        self.method = METHODS[options.method](name, options)
        self.method.ask(options.estimates(name, rate=self.rate))
        self.positions = ReplicationPositions(options.replications)
        self.collector: OutputCollector | None = None
        if self.period or not self.held:
            self.collector = OutputCollector(self.method, self.period if self.held else None)
        self.scouting = Scouting(allows_cycles=self.method.allows_cycles)

        self.checkpoint = 0
        self.evidence: Evidence | None = None
        self.assessment = Assessment()
        """What the checks make of the data. It is established only in a steady phase."""
        self.phase = Phase.WARMING_UP
        self.ending: Ending | None = None
        """Why a run needs no more of it. Later data may withdraw `CONVERGED`."""
        self.history = History()
        self._has_converged = False
        self._passed_at = 0.0
        self._forced: Ending | None = None
        """Why no more of it will come."""
        self._given_up = False
        self._judged = 1.0
        """The fraction of the gathered data that the method could judge."""
        self._tails = HeavyTailSuspicion()
        self._profile = ProfileSuspicion()

    @property
    def unit(self) -> str:
        return "time" if self.held else "observations"

    @property
    def length(self) -> float:
        return self.collector.length if self.collector else 0.0

    @property
    def time(self) -> float | None:
        """The simulated time that its length comes to, if the model has a clock."""
        return self.evidence.table.time_at(self.length) if self.evidence else None

    @property
    def records(self) -> float:
        """The measure of the default limits. For a held output it is the model's own progress."""
        records = self.checkpoint * self._judged if self.held else self.length
        if self.period:
            return min(records, round(self.length / self.period) * RECORDS_A_PERIOD)
        return records

    @property
    def pace(self) -> float:
        """The `records` that it gains with each step of the model, over all replications."""
        pace = 1.0 if self.held else self.positions.pace
        if self.period:
            return min(pace, self.positions.pace / self.period * RECORDS_A_PERIOD)
        return pace

    @property
    def sparse(self) -> bool:
        """Whether it comes so seldom beside the busiest output that it must not set the pace."""
        seldom = not self.period and self.pace * MOST_EXTRA_REACH <= 1
        return seldom and not self.positions.paused()

    @property
    def reach(self) -> int:
        """The checkpoint to which a scout must check it, which is further if it is less busy."""
        needed = REACH / max(self.pace, 1 / LIMIT)
        most = LIMIT if self.period else MOST_EXTRA_REACH * REACH
        return max(round(min(needed, most)), REACH_IN_YIELDS * self.first_yield)

    @property
    def used(self) -> float:
        """The fraction of the user's limits that has been run; 0 if there are none."""
        return self.rule.used(self.length, self.time)

    @property
    def least_progress(self) -> float:
        """The fraction that it has of its least length, or of the way to a change ahead."""
        records = self.records
        if self.sparse:
            records = min(self.checkpoint, records * self.rule.least_records / LEAST_IF_SPARSE)
        progress = self.rule.least_progress(self.length, records, self.time)
        if self.short_of_change:
            return min(progress, self.length / self.scouting.must_reach)
        return progress

    @property
    def short_of_change(self) -> bool:
        """Whether a scout has seen a change that the run has yet to reach."""
        return self.length < self.scouting.must_reach * (1 - 1e-9)

    @property
    def needs_scout(self) -> bool:
        """Whether a steady state would have to be checked by a scout."""
        if not self.rule.scouts or self.scouting.checked:
            return False
        if self._exhausted or self.ending not in BY_CHOICE:
            return False
        return self.checkpoint < self.reach

    @property
    def table(self) -> WindowTable:
        assert self.evidence is not None
        return self.evidence.table

    @property
    def kept(self) -> WindowTable:
        """The windows after the warm-up, or else the later half."""
        warmup = self.assessment.warmup
        return self.table.later_half if warmup is None else self.table.after(warmup)

    @property
    def at_limit(self) -> bool:
        """Whether every replication has reported as far as the user's limit."""
        return bool(self.rule.limit and self.positions.positions.min() >= self.rule.limit)

    def can_aim_at(self, options: Options) -> bool:
        """Whether a run with these options would have come to the very same state."""
        rule = StoppingRule.of(options, self.name, held=self.held)
        if rule == self.rule:
            return True
        beyond_limit = rule.limit and self.positions.positions.max() >= rule.limit
        swayed = self._has_converged or self.scouting.checked
        return rule.is_as_strict_as(self.rule) and not (beyond_limit or self.at_limit or swayed)

    def aim_at(self, options: Options) -> None:
        self.options = options
        self.rule = StoppingRule.of(options, self.name, held=self.held)

    def plan(self, *, asking: bool = False) -> AccumulatorPlan | None:
        """How the workers are to cut it, once that is known."""
        if self.collector is None:
            return None
        return self.collector.plan(self.rule.limit, self.questions() if asking else None)

    def questions(self) -> Floats | None:
        """What its method still wants of the workers, once the assessment stands."""
        if self.evidence and (self.assessment.estimates or self.rule.length):
            return self.method.questions(self.evidence)
        return None

    def receive(self, reports: Sequence[OutputReport], checkpoint: int) -> None:
        for report in reports:
            if (report.held, report.rate) != (self.held, self.rate):
                raise ModelError(
                    f"output {self.name!r} is a Hold in some replications but not in all."
                )
            if report.weighted:
                check_shape(self.options, self.name, report)
            if not report.timed:
                refuse_times(self.options, self.name)
        self.positions.receive(reports, checkpoint)
        if reports:
            self.tiny_arrays = any(report.tiny_arrays for report in reports)
        if self.collector:
            self.collector.receive(reports)
            return
        durations = [duration for report in reports for duration in report.durations.values()]
        if durations:
            typical = statistics.median(durations)
            self.collector = OutputCollector(self.method, typical, rate=self.rate)

    def assess(self, checkpoint: int, ended: Collection[int], *, planned: bool) -> None:
        """Judge the data that every replication has given. The models of some have `ended`."""
        self.checkpoint = checkpoint
        self._forced = self._extend(self.collector) if self.collector else None
        if not self._forced and self.positions.silent():
            self._forced = Ending.SILENT
        if (planned or not self.collector) and self.positions.exhausted(ended):
            self._forced = Ending.MODEL_ENDED
        self._move()

    def check_ahead(self, scout: WindowTable | None) -> None:
        """Compare its steady state with a scout's windows."""
        scout = scout and scout.until_time(self.rule.max_time)
        self.scouting.check(self.kept, scout, self.method.estimands, self.checkpoint)
        if self.short_of_change:
            self._has_converged = False
            self.history = History()
        self._move()

    def search_ahead(self, scout: WindowTable | None, target: int) -> None:
        """See whether a scout that ran to this target still has the output's trouble."""
        self.scouting.search(self.table, scout, self.records, target)
        self._move()

    def screen_ahead(self, scout: WindowTable) -> None:
        """See whether a scout that was sent before the scenario is dropped keeps drifting."""
        self.scouting.screen(self.table, scout)
        self._move()

    def give_up(self) -> None:
        """Stop waiting for a steady state, since the model is stuck."""
        self._given_up = True
        self._move()

    def conclude(self) -> None:
        """Judge it once more. A doubt can no longer be resolved by waiting, so it needs proof."""
        passed_lately = self._passed_at * MEMORY >= self.records > 0
        scout_objects = self.scouting.lasting or self.scouting.change
        if not self.assessment.passed and passed_lately and not scout_objects:
            self.assessment = self._assessed(trusted=True)
            self.phase = self._phase()

    @property
    def _exhausted(self) -> bool:
        return bool(self._forced) or self.used >= 1 - 1e-9 or self.checkpoint >= LIMIT

    @property
    def _default_limit(self) -> float:
        """The records at which it is given up by default, with the trouble that it has now."""
        obstacle = self.assessment.obstacle
        code = obstacle.code if obstacle else None
        diagnosis = self.scouting.trouble
        if code is Obstacle.HEAVY_TAILS:
            return self._tails.limit
        if code in _NOTHING_HAPPENS or (diagnosis and diagnosis.code in _STUCK):
            return UNSEEN_LIMIT
        unseen = [one for one in self.assessment.measurements.values() if one.events == 0]
        if any(one.withheld or not self.rule.precision.absolute for one in unseen):
            return UNSEEN_LIMIT
        if self.assessment.passed:
            return math.inf
        return max(self.scouting.search_limit, MEMORY * self._passed_at)

    def _extend(self, collector: OutputCollector) -> Ending | None:
        """Take the new windows into the assessment, and say if they have met the time limit."""
        # Not past the checkpoint, so that the size of a model's blocks does not matter.
        most = min(self.rule.limit or math.inf, math.inf if self.held else self.checkpoint)
        gathered, timed_out = collector.gathered(most, self.rule.max_time)
        evidence = collector.extend(self.method.reach(gathered, self.positions.positions))
        self._judged = self.length / gathered if gathered else 1.0
        if evidence:
            self._take(evidence)
        return Ending.MAX_TIME if timed_out and self._judged == 1 else None

    def _take(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.assessment = self._assessed(trusted=self._has_converged)
        if not self.assessment.passed:
            self.scouting.diagnose(evidence.table, self.records)
            return
        self.scouting.trouble = None
        if not self.short_of_change:
            self.history.append((self.length, self.assessment.estimates))
            self._passed_at = self.records

    def _assessed(self, *, trusted: bool) -> Assessment:
        assert self.evidence is not None
        table = self.evidence.table
        sparse = self.sparse and self.records < LEAST_EACH
        assessment = self.method.judge(self.evidence._replace(trusted=trusted, sparse=sparse))
        if table.weights is not None and not table.weights.any():
            return Assessment(trouble=Note(Reason.NO_WEIGHT))
        if 0 < np.ptp(table.means) < SMALLEST:
            return Assessment(trouble=Note(Reason.UNDERFLOW), hopeless=True)
        if assessment.obstacle and assessment.obstacle.code is Obstacle.OVERFLOW:
            return Assessment(trouble=assessment.obstacle)
        if self.is_share:
            assessment = assessment.of_a_share()
        return self._tails.weigh(self._profile.weigh(assessment, table), self.records)

    def _move(self) -> None:
        """Set its ending and its phase, from all that is now known."""
        position = Position(
            self.length, self.records, self.checkpoint, self.least_progress, self._default_limit
        )
        self.ending = self.rule.ending(self.assessment, position, self._forced)
        if self._given_up and not self.assessment.passed:
            self.ending = self.ending or Ending.STUCK
        if self.scouting.lasting:
            self.assessment = Assessment(trouble=self.scouting.lasting)
            self.ending = Ending.LASTING_TROUBLE
        self._has_converged |= self.ending is Ending.CONVERGED
        self.phase = self._phase()

    def _phase(self) -> Phase:
        long_enough = self.rule.is_long_enough(self.least_progress, self.ending)
        steady = self.assessment.passed and long_enough and not self.short_of_change
        return phase_of(
            self.ending, steady=steady, exhausted=self._exhausted, needs_scout=self.needs_scout
        )
