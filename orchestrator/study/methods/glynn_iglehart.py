"""The Glynn-Iglehart rule decides the deletion, and α1 is the answer."""

import math
from dataclasses import replace

from mrip.algorithms.arrays import Floats
from mrip.algorithms.deletion.first_hits import RETAINED, Untraceable
from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.intervals import around, mean_interval
from mrip.algorithms.notes import Note
from mrip.algorithms.steady_state.conclusion import conclude
from mrip.algorithms.steady_state.stationarity import examine
from mrip.orchestrator.study.outcome import Reason
from mrip.workers.errors import UsageError

from .base import Evidence, Method

# The targets are drawn from the whole run, so the fraction deleted is also about the fraction of
# them that comes from the transient. Under steady drift it stays at a half.
MOST_DELETED = 0.05


class GlynnIglehartMethod(Method):
    mean_only = True
    retained = RETAINED

    def judge(self, evidence: Evidence) -> Assessment:
        table = evidence.table
        hit_table = self.hit_table
        if hit_table.lost is Untraceable.CONTINUOUS:
            raise UsageError(
                f"--method glynn-iglehart needs a discrete state, and output {self.output!r} has "
                "continuous values. Yield mrip.Observation(value, state) or mrip.Hold(value, "
                "duration, state), or use --method ks."
            )
        if hit_table.lost:
            return Assessment(trouble=Note(Reason.MANY_STATES), hopeless=True)

        # A periodic chain has a long-run average, and this rule estimates it.
        finding = examine(table, self.estimands, allow_periodic=True, trusted=evidence.trusted)
        checked = conclude(table, finding, self.estimands, self.options.confidence)
        if checked.warmup is None:
            return checked
        hits = hit_table.hits(table.length)
        # One late hit leaves an average of very little, which counts as much as any other.
        late = int((hits.times > table.length / 2).sum())
        if late:
            return Assessment(trouble=Note(Reason.LATE_HITS, {"count": late}))
        deleted = hits.deleted_share
        if deleted > MOST_DELETED or deleted > hit_table.hits(table.length / 4).deleted_share:
            return Assessment(trouble=Note(Reason.LARGE_DELETION, {"share": deleted}))

        totals = table.over_time(table.means) * table.length
        alpha1 = mean_interval(hits.averages(totals), self.options.confidence)
        mean = checked.measurements["mean"]
        check = mean.estimate
        kept = 1 - checked.warmup / table.length
        half = max(alpha1.half_width, check.half_width * math.sqrt(kept))
        if abs(alpha1.value - check.value) > half / 2 + 1e-12 * abs(check.value):
            return Assessment(trouble=Note(Reason.TRANSIENT_KEPT))
        if check.half_width and not checked.obstacle:
            mean = replace(mean, estimate=around(alpha1.value, half))
        return replace(checked, warmup=deleted * table.length, measurements={"mean": mean})

    def questions(self, evidence: Evidence) -> Floats | None:
        if self.hit_table.lost or None not in self.hit_table.answers:
            return None
        return evidence.table.length + self.hit_table.hits(evidence.table.length).times
