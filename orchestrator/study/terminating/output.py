"""One output of a terminating run: its estimates so far, and whether it needs more."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.algorithms.results import Estimate
from mrip.algorithms.selection.performance import WHOLE, Performance
from mrip.algorithms.steady_state.estimands import DISTRIBUTION, MEAN_OF_MEANS, Quantile, estimands
from mrip.algorithms.terminating.estimates import FEWEST, Measured, distribution, measure
from mrip.algorithms.terminating.tally import Tally
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.windows.sketch import quantile_function
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import KSResult, Status
from mrip.orchestrator.study.outcome import UNFINISHED, Ending, Notice, OutputOutcome, Reason
from mrip.orchestrator.study.outputs.traces import grouped, tail
from mrip.orchestrator.study.stopping import ENOUGH, precision_share
from mrip.workers.models.yields import Aside

# By default, an event that has not been seen is given up after so many replications, and tails
# that look too heavy after so many.
UNSEEN_LIMIT, HEAVY_LIMIT = 10_000, 2**16
# An event too rare to count is known well enough if its half-width is this share of that allowed.
RARE_MARGIN = 1 / 4
# The values of so many replications draw a tail well. Only a quantile needs them all.
DRAWN = 2**14


class TerminatingOutput:
    """`kind` is "observations", "time" or "rate"."""

    def __init__(self, name: str, kind: str, options: Options, totals: Totals) -> None:
        self.name, self.kind, self.totals, self.options = name, kind, totals, options
        self.asked = options.estimates(name, rate=kind == "rate")
        self.measured: dict[str, Measured] = {}
        self.history: list[tuple[int, dict[str, Estimate]]] = []
        self.count = 0
        """How many replications have been judged."""
        self.unserved = 0
        """How many customers it lacks, because they could not be followed to their service."""

    @property
    def estimates(self) -> dict[str, Estimate]:
        found = self.measured.items()
        return {name: m.estimate for name, m in found if m.estimate and name in self.asked}

    @property
    def obstacle(self) -> Note | None:
        return next(filter(None, (each.obstacle for each in self.measured.values())), None)

    @property
    def share(self) -> float:
        """How much there is of the replications that it needs; 1 or more when that is enough."""
        shares = (self._share(name, each) for name, each in self.measured.items())
        return min(shares, default=0.0)

    @property
    def given_up(self) -> Ending | None:
        """Why more replications are not worth running, though it has not converged."""
        code = self.obstacle.code if self.obstacle else None
        if code is Aside.UNFINISHED:
            return Ending.UNSERVED
        precision, absolute = self._precisions
        unseen = code in (Obstacle.UNSEEN, Obstacle.TOO_SHORT) and not absolute
        limit = (
            UNSEEN_LIMIT if unseen else HEAVY_LIMIT if code is Obstacle.HEAVY_TAILS else math.inf
        )
        if self.options.max_replications is None and self.count >= limit:
            return Ending.MAX_REPLICATIONS
        return Ending.NEAR_ZERO if precision and not absolute and self._near_zero else None

    def add(self, tallies: Sequence[Tally], zeros: Floats | None) -> None:
        """`zeros` are the rows of the replications in which a rate counted nothing."""
        quantiles = any(isinstance(each, Quantile) for each in estimands(self.asked))
        self.totals.add(tallies, zeros, points=quantiles or self.totals.replications < DRAWN)

    def judge(self, count: int) -> None:
        names = [name for name in self.asked if name != DISTRIBUTION] or ["mean"]
        with np.errstate(all="ignore"):
            self.measured = {n: measure(self.totals, n, self.options.confidence) for n in names}
        if self.unserved:
            obstacle = Note(Aside.UNFINISHED, {"count": self.unserved, "replications": count})
            self.measured = dict.fromkeys(names, Measured(None, obstacle=obstacle))
        self.count = count
        self.history.append((count, self.estimates))

    def describe(self, ending: Ending, time: float | None) -> tuple[OutputOutcome, list[Note]]:
        """Its outcome and its warnings. `time` is how long a replication lasts on its clock."""
        share, totals, estimates = self.share, self.totals, self.estimates
        status: Status = UNFINISHED.get(ending, "imprecise")
        if share >= 1 and self.count >= self.options.replications:
            status = "converged"
            reason = Note(
                Reason.AS_PRECISE if any(self._precisions) and estimates else Reason.REPLICATED
            )
        elif ending in UNFINISHED:
            reason = Note(Reason.NOT_YET_REPLICATED)
        else:
            ending = self.given_up or ending
            reason = self.obstacle or Note(Reason.FEW_REPLICATIONS)
            if ending is Ending.NEAR_ZERO:
                reason = Note(Reason.TOO_NEAR_ZERO, {"estimate": self._near_zero})
            elif reason.code is Obstacle.TOO_SHORT:
                reason = Note(Reason.SELDOM_RECORDED, {"count": totals.replications})

        notes = [self.obstacle] if self.obstacle and self.obstacle.code in _WARNINGS else []
        if estimates and not totals.moved and not self.obstacle:
            notes.append(Note(Caveat.CONSTANT, {"value": totals.origin}))
        if any(self._precisions) and set(self.asked) == {DISTRIBUTION}:
            notes.append(Note(Notice.NO_PRECISION))
        absent = self.count - totals.replications
        if absent and (self.kind == "time" or MEAN_OF_MEANS in self.asked):
            notes.append(Note(Notice.ABSENT, {"count": absent}))
        if DISTRIBUTION in self.asked and ending is not Ending.RUNNING and not self.unserved:
            parts = distribution(totals, self.options.confidence)
            notes += [Note(Notice.NO_DISTRIBUTION)] * (parts is None)
            estimates |= {
                name: each for name, each in (parts or {}).items() if name not in estimates
            }
        foreseen = status == "imprecise" and 0 < share < 1 and not self.obstacle
        needed = {"needed": math.ceil(self.count / share)} if foreseen else {}
        fields = {"estimates": estimates, "ks": KSResult(None), "glynn_iglehart": None}
        reason = Note(reason.code, {**reason.facts, **needed})
        return OutputOutcome(status, ending, reason, fields | self._lengths(time)), notes

    def performance(self, name: str) -> Performance | None:
        """An estimate, in the form in which scenarios are compared."""
        found = self.measured.get(name)
        if found is None or found.estimate is None:
            return None
        size = ENOUGH * found.enough if found.events is None else found.events
        terms, confidence = found.terms[None, : self.count], self.options.confidence
        return Performance(found.estimate, confidence, size, terms, WHOLE, found.events is not None)

    def traces(self) -> dict[str, Any]:
        totals, (_, values, weights) = self.totals, self.totals.points.T
        intervals = {
            name: [[n, *vars(each[name]).values()] for n, each in self.history if name in each]
            for name in self.asked
        }
        empty: dict[str, Any] = {key: [] for key in _NOT_DRAWN}
        drawn = empty | {"intervals": intervals}
        if len(values):
            most = slice(DRAWN * 8)
            drawn["tail"] = tail(quantile_function(values[most], weights[most]), len(values[most]))
        if totals.origin is not None and not measure(totals, "mean", 0.5).obstacle:
            used = min(self.count, len(totals.sums))
            sums, masses = totals.sums[:used], totals.weights[:used]
            drawn["groups"] = grouped(totals.origin + sums.sum() / masses.sum(), sums, masses)
        return drawn

    def _lengths(self, time: float | None) -> dict[str, Any]:
        warmup = self.options.terminating_warmup(self.name)
        if time is not None:
            clock = {"time": time, "warmup_time": warmup}
            return {"unit": "time", "length": time, "warmup": warmup, **clock}
        totals, each = self.totals, max(self.totals.replications, 1)
        if self.kind == "time":
            length = float(f"{warmup + totals.weights.sum() / each:.10g}")
            return {"unit": "time", "length": length, "warmup": warmup}
        length = math.ceil(warmup) + round(totals.records / each)
        return {"unit": "observations", "length": length, "warmup": math.ceil(warmup)}

    @property
    def _precisions(self) -> tuple[float | None, float | None]:
        value = self.options.value
        return value("precision", self.name), value("abs_precision", self.name)

    def _share(self, name: str, measured: Measured) -> float:
        (precision, absolute), estimate = self._precisions, measured.estimate
        if estimate is None:
            return 0.0
        if not (precision or absolute) or name not in self.asked:
            return 0.0 if measured.obstacle else math.inf
        precise = precision_share(estimate, precision, absolute) / measured.margin**2
        if measured.events is not None and absolute:
            return min(precise, max(measured.enough, RARE_MARGIN * absolute / estimate.half_width))
        return min(precise, measured.enough)

    @property
    def _near_zero(self) -> str | None:
        """The name of an estimate that no number of replications within the limit would pin."""
        for name, estimate in self.estimates.items():
            if estimate.low < 0 < estimate.high and self.count >= FEWEST:
                half, precision = estimate.half_width, self._precisions[0] or 1.0
                at_best = (half / (precision * (abs(estimate.value) + half))) ** 2
                if self.count * at_best > max(self.options.most_replications, Options.MOST):
                    return name
        return None


_WARNINGS = (Obstacle.RARE, Obstacle.UNSEEN, Obstacle.HEAVY_TAILS, Obstacle.THIN_TAIL)
_NOT_DRAWN = ("edges", "means", "instants", "early", "late", "bands", "ks")
