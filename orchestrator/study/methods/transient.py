"""The method behind `mrip transient`: the regenerative one, and the curve from the same cycles."""

import math
from dataclasses import replace
from functools import partial
from typing import cast

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.measurement import TO_STOP
from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.algorithms.notes import Note
from mrip.algorithms.regenerative.ages import FINENESS, Profiler
from mrip.algorithms.regenerative.cycles import CycleObserver
from mrip.algorithms.regenerative.transient import Renewal
from mrip.algorithms.windows.accumulator import Observers
from mrip.algorithms.windows.grid import Grid
from mrip.orchestrator.options.run import TransientOptions
from mrip.orchestrator.study.outcome import Notice, Reason

from .base import Evidence
from .regenerative import RegenerativeMethod

# Unless --length is given, the run goes on until the duration is known to within this fraction, or
# until it has this many cycles.
PRECISION = 0.1
MOST_CYCLES = 2_000_000


class TransientMethod(RegenerativeMethod):
    fewest_replications = FEWEST_REPLICATIONS
    takes = ("regenerate_at", "epsilon")
    _renewal: Renewal | None = None

    def observers(self, grid: Grid) -> Observers:
        self._held = grid.held
        self._unit = grid.typical_duration * FINENESS if grid.held else 1.0
        profile = partial(CycleObserver, partial(Profiler, self._unit), self.options.regenerate_at)
        return {**super().observers(grid), "profile": profile}

    def judge(self, evidence: Evidence) -> Assessment:
        assessment = super().judge(evidence)
        self._renewal = None
        if self._pool is None or assessment.obstacle:
            return assessment
        profiles = self.gathered("profile", evidence.table.length)
        renewal = self._renewal = Renewal(profiles, self._unit, self._held, self.options.confidence)
        epsilon = self.options.epsilon or 0.0
        duration, low, high = (renewal.last_above(epsilon, margin) for margin in (0, -1, 1))
        limited = renewal.limited_by_delay(duration)
        if limited:
            assessment = replace(assessment, notes=(*assessment.notes, Note(Notice.FEW_DELAYS)))
        spent = limited or self._pool.count > MOST_CYCLES
        noise = renewal.noise(duration)
        if low == math.inf:
            note = Note(Reason.OSCILLATING)
        elif noise >= epsilon or high == math.inf:
            reason = Reason.WITHIN_NOISE_OF_DELAYS if limited else Reason.WITHIN_NOISE
            note = Note(reason, {"epsilon": epsilon, "noise": noise})
        elif spent or self.options.length or high - low <= (0 if self._held else 1):
            return assessment
        else:
            size = TO_STOP.size * (2 * PRECISION * max(duration, high / 2) / (high - low)) ** 2
            return assessment.with_size_at_most(size)
        hopeless = (spent or low == math.inf) and assessment.sufficiency(chosen=True) >= 1
        return replace(assessment, trouble=note, hopeless=hopeless and not self.options.length)

    def details(self, evidence: Evidence) -> dict[str, object]:
        if self._renewal is None:
            return {}
        options = cast(TransientOptions, self.options)
        settings = (options.epsilon or 0.0, options.at, options.resamples, options.seed or 0)
        return super().details(evidence) | {"transient": self._renewal.describe(*settings)}
