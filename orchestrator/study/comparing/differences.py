"""Each scenario less the baseline, whether the scenarios were simulated or recorded."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mrip.algorithms.estimator.measurement import Measurement
from mrip.algorithms.results import Estimate
from mrip.algorithms.selection.bounds import constant_difference, difference, unpaired_difference
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.study.outcome import StudyOutcome

Measurements = Mapping[Measure, Measurement]


class Difference(NamedTuple):
    estimate: Estimate
    paired: bool | None
    """Whether it is paired, or None if the scenarios did not share their random streams."""


def baseline_of(outcomes: Sequence[StudyOutcome | None]) -> int | None:
    """The first scenario with an estimate of each of its outputs, or else with any."""
    estimated = [
        [bool(output.fields["estimates"]) for output in outcome.outputs.values()] if outcome else []
        for outcome in outcomes
    ]
    candidates = [index for index, outputs in enumerate(estimated) if any(outputs)]
    return min(candidates, key=lambda index: not all(estimated[index]), default=None)


def differences(
    shown: Measurements, baseline: Measurements, risk: float, *, paired: bool = True
) -> dict[Measure, Difference]:
    """The differences in what both have. If `paired`, replication n of each had one stream."""
    if shown is baseline:
        return dict.fromkeys(shown, Difference(Estimate(0.0, 0.0, 0.0), True))
    pairs = ((name, shown[name], baseline[name]) for name in shown if name in baseline)
    return {name: _difference(one, other, risk, paired=paired) for name, one, other in pairs}


def _difference(one: Measurement, other: Measurement, risk: float, *, paired: bool) -> Difference:
    constant = constant_difference(one, other) if paired else None
    if constant is not None:
        return Difference(Estimate(constant, constant, constant), True)
    # This is only for the report. A decision takes an unseen event's size from `EventSizes`.
    if one.unsized:
        one = one.sized_like(other)
    if other.unsized:
        other = other.sized_like(one)
    pair = difference(one, other) if paired else unpaired_difference(one, other)
    return Difference(
        pair.interval(risk), (pair.paired or one.exact or other.exact) if paired else None
    )
