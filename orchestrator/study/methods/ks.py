"""The default: the KS rule proposes a warm-up, and the safeguards decide."""

from mrip.algorithms.estimator.assessment import Assessment
from mrip.algorithms.steady_state.conclusion import conclude
from mrip.algorithms.steady_state.stationarity import examine

from .base import Evidence, Method


class KSMethod(Method):
    takes_warmup = True
    allows_cycles = False

    def judge(self, evidence: Evidence) -> Assessment:
        table, truncation, warmup, origin, trusted, sparse = evidence
        # The KS rule needs over a hundred observations, which is too long to wait for if each is a
        # whole period, or comes seldom.
        if truncation is None and warmup is None and not (table.profiles or sparse):
            return Assessment()
        least = max(truncation or 0.0, origin)
        warmup = None if warmup is None else max(warmup, origin)
        finding = examine(table, self.estimands, at_least=least, known=warmup, trusted=trusted)
        return conclude(table, finding, self.estimands, self.options.confidence)
