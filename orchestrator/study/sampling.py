"""Gathering independent stationary draws from the workers."""

import math
from collections.abc import Iterator

import numpy as np

from mrip.algorithms.estimator.estimands import Mean, Quantile, Variance, estimand, estimands
from mrip.algorithms.estimator.safeguards import measure
from mrip.algorithms.exact.estimators import FEWEST_COPIES, quantile_interval
from mrip.algorithms.notes import Note
from mrip.algorithms.results import Estimate
from mrip.algorithms.terminating.totals import Totals
from mrip.algorithms.terminating.units import Replications
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import SampleOptions
from mrip.workers.errors import UsageError
from mrip.workers.messages import Advance, AdvanceRequest, Cohort, Command, Delivery, Open
from mrip.workers.models.model import Model
from mrip.workers.models.yields import Topic

from .duplicates import DuplicatePathCheck
from .inquiry import Inquiry
from .methods.stationary_model import stationary_model
from .outcome import Ending, Notice, SampleOutcome

# The draws are asked for in so many rounds, of geometrically growing size, to show progress.
ROUNDS = 16
_OF_DRAWS = (Mean, Variance, Quantile)


class Sampling(Inquiry[SampleOutcome]):
    """A run for draws. Each replication makes a fixed part, and the outcome has all or none."""

    options: SampleOptions

    def __init__(self, model: Model, options: SampleOptions) -> None:
        self.options = options
        count = min(options.replications, options.count)
        plain = {
            wanted.name for wanted in estimands(options.every_estimate) if type(wanted) in _OF_DRAWS
        }
        if plain != options.every_estimate or isinstance(options.estimate, dict):
            raise UsageError("of draws, --estimate takes one list of mean, variance and quantiles.")
        model = stationary_model(model, options, (options.count, count))
        self._cohort = Cohort(model, options.seed or 0, count)
        self._draws: list[list[float]] = [[] for _ in range(count)]
        targets = np.geomspace(1, math.ceil(options.count / count), ROUNDS)
        self._targets = iter(np.unique(targets.round().astype(int)).tolist())
        self._duplicates = DuplicatePathCheck()

    def commands(self) -> Iterator[Command]:
        target = next(self._targets)
        if target == 1:
            yield Open(self._cohort)
        yield Advance(self._cohort.name, AdvanceRequest(target, replay_first=target == 1))

    def receive(self, delivery: Delivery) -> None:
        remarks = {n: each for report in delivery.reports for n, each in report.remarks.items()}
        for number in sorted(remarks):
            for remark in remarks[number]:
                if remark.topic is Topic.PATH:
                    self._duplicates.check(number, remark.value)
                else:
                    self._draws[number].append(remark.value)

    def decide(self) -> None:
        self.finished = sum(map(len, self._draws)) == self.options.count

    def outcome(self, interruption: Ending | None = None) -> SampleOutcome:
        options = self.options
        count = len(self._draws)
        given = options.count if self.finished else 0
        draws = [self._draws[i % count][i // count] for i in range(given)]
        estimates = {}
        warnings = []
        for name in options.estimates(EVERY) if draws else ():
            try:
                estimates[name] = _estimate(name, draws, options.confidence)
            except ValueError as error:
                warnings.append((None, Note(Notice.FEW_DRAWS, {"error": error})))
        made = sum(map(len, self._draws))
        return SampleOutcome(options, interruption, tuple(warnings), made, draws, estimates)


def _estimate(name: str, draws: list[float], confidence: float) -> Estimate:
    """A quantile of independent draws has an exact interval, from their order."""
    wanted = estimand(name)
    if isinstance(wanted, Quantile):
        return quantile_interval(draws, wanted.level, confidence=confidence)
    values = np.array(draws, dtype=float)
    if len(values) < FEWEST_COPIES or not np.ptp(values):
        raise ValueError(f"an interval for the {name} needs {FEWEST_COPIES} draws, not all equal")
    measurement = measure(wanted, Replications(Totals.of(values), len(values), confidence))
    if measurement.withheld:
        raise ValueError(f"the draws are too large, or their tails too heavy, for a {name}")
    return measurement.estimate
