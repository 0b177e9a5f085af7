"""The regenerative method: independent cycles take the place of a warm-up."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.estimator.assessment import Assessment, caveats
from mrip.algorithms.estimator.estimands import Mean
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.estimator.safeguards import guarded
from mrip.algorithms.notes import Note
from mrip.algorithms.regenerative.cycles import CycleObserver
from mrip.algorithms.regenerative.estimators import Pool, Summer, regeneration
from mrip.algorithms.steady_state.conclusion import unless_still
from mrip.algorithms.steady_state.scatter import error_terms
from mrip.algorithms.steady_state.units import Windows
from mrip.algorithms.windows.accumulator import Observers
from mrip.algorithms.windows.grid import Grid
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.study.outcome import Reason

from .base import Evidence, Method

FEWEST_CYCLES = 100
# Up to this skewness a cycle counts as one effective observation. The run then stops when the
# estimate's own skewness is 0.15, much as under the default method.
USUAL_SKEWNESS = math.sqrt(18)
# The cycles in progress are awaited until the run is this many times as long. If a quarter of the
# replications are in one that has taken three quarters of the run, none is.
LONGEST_WAIT = 64
# The checks on the cycles are made at every checkpoint, and only a gross failure matters.
ALPHA = 1e-6


class _Cycles(Windows):
    # Only the tails of the cycles matter, and the effective size allows for those.
    tail_index = math.inf


class RegenerativeMethod(Method):
    mean_only = True
    fewest_replications = 1
    takes: ClassVar[tuple[str, ...]] = ("regenerate_at",)

    def __init__(self, output: str, options: Options) -> None:
        super().__init__(output, options)
        self._closed = np.zeros(options.replications)
        self._tallies: dict[tuple[str, float], dict[int, Any]] = {}
        """By the observer's name and the length, and then by the replication's number."""
        self._earlier: list[Pool] = []
        self._pool: Pool | None = None

    def observers(self, grid: Grid) -> Observers:
        sums = partial(CycleObserver, Summer, self.options.regenerate_at)
        return {**super().observers(grid), "sums": sums}

    def receive(self, number: int, updates: Mapping[str, Any]) -> None:
        super().receive(number, updates)
        for name in updates.keys() & {"sums", "profile"}:
            for length, tally in updates[name]:
                self._tallies.setdefault((name, length), {})[number] = tally
                self._closed[number] = max(self._closed[number], length)

    def reach(self, length: float, positions: Floats) -> float:
        if 4 * np.quantile(self._closed, 0.25) < positions.min():
            return length
        return min(length, max(float(self._closed.min()), float(positions.min()) / LONGEST_WAIT))

    def gathered(self, name: str, length: float) -> list[Any]:
        """Each replication's tally at this length, leaving out those whose cycle is still open."""
        self._tallies = {key: kept for key, kept in self._tallies.items() if key[1] >= length}
        return [tally for _, tally in sorted(self._tallies.get((name, length), {}).items())]

    def judge(self, evidence: Evidence) -> Assessment:
        table = evidence.table
        self._pool = None
        tallies = self.gathered("sums", table.length)
        if len(tallies) < self.options.replications:
            return Assessment(trouble=self._unfinished(self.options.replications - len(tallies)))
        pool = Pool(tallies)
        if pool.count < FEWEST_CYCLES:
            facts = {"count": pool.count, "needed": FEWEST_CYCLES}
            return Assessment(trouble=Note(Reason.FEW_CYCLES, facts))
        self._earlier = [*self._earlier[-8:], pool]
        if not _alike(pool, self._earlier[0]):
            return Assessment(trouble=Note(Reason.UNLIKE_CYCLES))
        self._pool = pool
        confidence = self.options.confidence
        size = pool.count / max(abs(pool.skewness) / USUAL_SKEWNESS, 1.0) ** 2
        if pool.error and table.later_half.variance:
            size = min(size, table.later_half.variance / pool.error**2)
        delay = float(np.mean([path.delay[1] for path in pool.paths]))
        kept = table.after(delay)
        units = _Cycles(kept, confidence)
        terms = error_terms(kept, kept.means)
        mean = Measurement(
            pool.estimate(confidence), confidence, size, terms, kept.edges, units.if_fixed
        )
        measurements = {"mean": guarded(mean, Mean(), units)}
        return unless_still(
            Assessment(units, measurements, delay, notes=caveats(units)), table, kept
        )

    def details(self, evidence: Evidence) -> dict[str, object]:
        if self._pool is None:
            return {}
        averages = evidence.table.over_time(evidence.table.means)
        return {"regenerative": regeneration(self._pool, averages, evidence.table.length)}

    def _unfinished(self, count: int) -> Note:
        if self._closed.any():
            return Note(Reason.OPEN_CYCLES, {"count": count})
        state = self.options.regenerate_at
        reason = Reason.NO_REGENERATION if state is None else Reason.NO_RECURRENCE
        return Note(reason, {"state": state})


def _alike(pool: Pool, earlier: Pool) -> bool:
    """Whether whole replications, and the earlier cycles, vary no more than the cycles imply."""
    from scipy.special import chdtri

    if not pool.squares:
        return True
    count = len(pool.paths)
    between = count * float((pool.residuals(pool.ratio, 1) ** 2).sum()) / pool.squares
    early = float(earlier.residuals(pool.ratio, 1).sum()) ** 2 / pool.squares
    return bool(between < chdtri(count, ALPHA) and 4 * early < chdtri(1, ALPHA))
