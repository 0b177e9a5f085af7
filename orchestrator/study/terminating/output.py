"""One output of replications that end: its estimates so far, and whether it needs more."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.assessment import Assessment, assess
from mrip.algorithms.estimator.estimands import MEAN_OF_MEANS, Quantile, estimands
from mrip.algorithms.notes import Note, Obstacle
from mrip.algorithms.terminating.tally import Tally
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications
from mrip.algorithms.windows.sketch import QuantileFunction
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import UNFINISHED, Ending, Notice, OutputOutcome, Reason
from mrip.orchestrator.study.precision import Precision
from mrip.orchestrator.study.replications import listed, most_listed
from mrip.orchestrator.study.status import Standing, describe
from mrip.orchestrator.study.traces import History, groups, intervals, tail
from mrip.workers.models.yields import ModelNotice

# By default, an event that has not been seen is given up after so many replications.
UNSEEN_LIMIT = 10_000
# So are tails that look too heavy, after so many.
HEAVY_LIMIT = 2**16
# The values of so many replications draw a tail well. Only a quantile needs them all.
DRAWN = 2**14
_NOT_DRAWN = ("edges", "means", "instants", "early", "late", "bands", "ks")


class TerminatingOutput:
    """`kind` is "observations", "time" or "rate"."""

    def __init__(self, name: str, kind: str, options: Options, totals: Totals) -> None:
        self.name = name
        self.kind = kind
        self.options = options
        self.totals = totals
        self.asked = options.estimates(name, rate=kind == "rate")
        self.assessment = Assessment()
        self.history = History()
        self.count = 0
        """How many replications have been judged."""
        self.unserved = 0
        """How many customers it lacks, because they could not be followed to their service."""
        self.is_share = False
        """Whether the model has said that it lies between 0 and 1."""

    @property
    def precision(self) -> Precision:
        return Precision.of(self.options, self.name)

    @property
    def progress(self) -> float:
        """The fraction that there is of the replications that it needs."""
        return self.precision.progress(self.assessment, chosen=self._chosen)

    @property
    def settled(self) -> bool:
        """Whether a run needs no more replications for it."""
        if self.progress >= 1 or self.given_up:
            return True
        return not self.precision and self.count >= self.options.most_without_precision

    @property
    def given_up(self) -> Ending | None:
        """Why more replications are not worth running, though it has not converged."""
        if self.unserved:
            return Ending.UNSERVED
        if self.options.max_replications is None and self.count >= self._default_limit:
            return Ending.MAX_REPLICATIONS
        return Ending.NEAR_ZERO if self.precision.near_zero(self.assessment, self._room) else None

    def add(self, tallies: Sequence[Tally], zeros: Floats | None) -> None:
        """Take the next replications. `zeros` has a row for each, if the output is a rate."""
        quantiles = any(isinstance(wanted, Quantile) for wanted in estimands(self.asked))
        self.totals.add(tallies, zeros, points=quantiles or self.totals.replications < DRAWN)

    def judge(self, count: int) -> None:
        """Assess the totals of the first `count` replications."""
        self.count = count
        units = Replications(self.totals, count, self.options.confidence)
        if self.unserved:
            facts = {"count": self.unserved, "replications": count}
            self.assessment = Assessment(units, trouble=Note(ModelNotice.UNFINISHED, facts))
        elif units.count < 2:
            facts = {"count": self.totals.replications}
            self.assessment = Assessment(units, trouble=Note(Reason.SELDOM_RECORDED, facts))
        else:
            with np.errstate(all="ignore"):
                self.assessment = assess(units, estimands(self.asked))
        if self.is_share:
            self.assessment = self.assessment.of_a_share()
        self.history.append((count, self.assessment.estimates))

    def outcome(self, ending: Ending, time: float | None) -> OutputOutcome:
        """Its outcome. `time` is how long a replication lasts on its clock."""
        if self.progress < 1 and ending not in UNFINISHED:
            ending = self.given_up or ending
        too_few = self.count < self.options.least_replications
        standing = Standing(
            assessment=self.assessment,
            asked=self.asked,
            precision=self.precision,
            ending=ending,
            chosen=self._chosen,
            room=self._room,
            awaited=Reason.NOT_YET_REPLICATED if too_few else None,
            replications=self.count,
        )
        notes = []
        absent = self.count - self.totals.replications
        if absent and (self.kind == "time" or MEAN_OF_MEANS in self.asked):
            notes.append(Note(Notice.ABSENT, {"count": absent}))
        return describe(standing, self._lengths(time) | self._listed(), notes)

    def traces(self) -> dict[str, Any]:
        drawn: dict[str, Any] = {key: [] for key in _NOT_DRAWN}
        drawn["intervals"] = intervals(self.history, self.asked)
        _, values, weights = self.totals.points[: 8 * DRAWN].T
        if len(values):
            drawn["tail"] = tail(QuantileFunction(values, weights), len(values))
        return drawn | groups(self.assessment)

    @property
    def _chosen(self) -> bool:
        return bool(self.precision) or not self.options.replications_given

    @property
    def _room(self) -> float:
        return Options.MOST / max(self.count, 1)

    @property
    def _default_limit(self) -> float:
        obstacle = self.assessment.obstacle
        code = obstacle.code if obstacle else None
        if code in (Obstacle.UNSEEN, Reason.SELDOM_RECORDED) and not self.precision.absolute:
            return UNSEEN_LIMIT
        if code is Obstacle.UNSIZED:
            return UNSEEN_LIMIT
        return HEAVY_LIMIT if code is Obstacle.HEAVY_TAILS else math.inf

    def _listed(self) -> dict[str, Any]:
        """The replications' own means, unless they lack the customers who waited longest."""
        if self.unserved:
            return {}
        count = min(self.count, most_listed(self.options))
        rows = self.totals.listed[self.totals.listed[:, 0] < count]
        columns = np.zeros((count, 2))
        columns[rows[:, 0].astype(int)] = rows[:, 1:]
        return listed(columns[:, 0], columns[:, 1], self.options)

    def _lengths(self, time: float | None) -> dict[str, Any]:
        warmup = self.options.terminating_warmup(self.name)
        if time is not None:
            clock = {"time": time, "warmup_time": warmup}
            return {"unit": "time", "length": time, "warmup": warmup, **clock}
        replications = max(self.totals.replications, 1)
        if self.kind == "time":
            length = float(f"{warmup + self.totals.weights.sum() / replications:.10g}")
            return {"unit": "time", "length": length, "warmup": warmup}
        length = math.ceil(warmup) + round(self.totals.records / replications)
        return {"unit": "observations", "length": length, "warmup": math.ceil(warmup)}
