"""The precision that is asked of one output, and how near its estimates are to it."""

import math
from dataclasses import dataclass

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.results import Estimate
from mrip.orchestrator.options.run import Options

# An event too rare to count is known well enough if its half-width is this share of that allowed.
RARE_MARGIN = 1 / 4
# An interval that holds 0 and is this narrow beside one observation's spread is near zero.
NEAR_ZERO = 0.004


@dataclass(frozen=True)
class Precision:
    """Half-widths, of which either is enough. With neither, any interval will do."""

    relative: float | None = None
    absolute: float | None = None

    @classmethod
    def of(cls, options: Options, output: str) -> "Precision":
        return cls(options.value("precision", output), options.value("abs_precision", output))

    def __bool__(self) -> bool:
        return bool(self.relative or self.absolute)

    def progress(self, assessment: Assessment, *, chosen: bool) -> float:
        """The fraction that there is of the data which the estimates need; 1 or more is enough.

        More is needed if the data have `chosen` when to stop.
        """
        if assessment.trouble:
            return 0.0
        asked = Precision() if assessment.unasked else self
        measurements = assessment.measurements.values()
        return min((asked._progress(one, chosen) for one in measurements), default=0.0)

    def is_met(self, estimate: Estimate) -> bool:
        return self._fraction(estimate) >= 1

    def near_zero(self, assessment: Assessment, room: float) -> str | None:
        """An estimate too close to 0 for a relative precision, with `room` times the data."""
        if self.relative is None or self.absolute or assessment.obstacle or not assessment.passed:
            return None
        for name, measurement in assessment.shown.items():
            estimate = measurement.estimate
            if estimate.low < 0 < estimate.high and measurement.sufficiency(chosen=True) >= 1:
                half = estimate.half_width
                least_growth = (half / (self.relative * (abs(estimate.value) + half))) ** 2
                if half < NEAR_ZERO * assessment.scale or least_growth > room:
                    return name
        return None

    def is_as_strict_as(self, other: "Precision") -> bool:
        """Whether this could not have ended a run that the other let go on."""
        relative = (self.relative or 0) <= (other.relative or 0)
        absolute = (self.absolute or 0) <= (other.absolute or 0)
        return not other or (bool(self) and relative and absolute)

    def _progress(self, measurement: Measurement, chosen: bool) -> float:
        if measurement.withheld:
            return 0.0
        estimate = measurement.estimate
        # Only a stop on the interval's width favours the samples with too many events.
        sufficiency = measurement.sufficiency(chosen=chosen and bool(self or not measurement.rare))
        if measurement.conclusive and self.absolute:
            sufficiency = max(sufficiency, RARE_MARGIN * self.absolute / estimate.half_width)
        return min(sufficiency, self._fraction(estimate) / measurement.margin**2)

    def _fraction(self, estimate: Estimate) -> float:
        if not self or not estimate.half_width:
            return math.inf
        allowed = max((self.relative or 0) * abs(estimate.value), self.absolute or 0)
        return min(allowed / estimate.half_width, 1e9) ** 2
