"""Recorded scenarios, each analysed on its own, as a comparison with nothing to decide."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mrip.algorithms.notes import Note
from mrip.orchestrator.options.question import Question, difference_risk
from mrip.orchestrator.study.base import measurements_of
from mrip.orchestrator.study.comparing.differences import baseline_of, differences
from mrip.orchestrator.study.comparing.outcome import (
    UNSTABLE,
    ComparisonOutcome,
    ScenarioOutcome,
    conclusion_of_estimates,
)
from mrip.orchestrator.study.outcome import Notice

from .base import Analysis


class Group(NamedTuple):
    params: Mapping[str, object]
    analysis: Analysis


def compared(groups: Sequence[Group], *, paired: bool) -> ComparisonOutcome:
    """The comparison. If the groups are `paired`, replication n of each had the same stream."""
    outcomes = [group.analysis.outcome() for group in groups]
    shown = [measurements_of(analysis.options, analysis.assessments()) for _, analysis in groups]
    options = outcomes[0].options
    baseline = baseline_of(outcomes)
    risk = difference_risk(options.confidence, len(groups))
    scenarios = [
        ScenarioOutcome(
            params=group.params,
            study=outcome,
            observations=outcome.observations,
            differences=differences(measurements, shown[baseline or 0], risk, paired=paired),
            drifting=[name for name, one in outcome.outputs.items() if one.reason.code in UNSTABLE],
        )
        for group, outcome, measurements in zip(groups, outcomes, shown, strict=True)
    ]
    stable = {index: outcomes[index] for index, one in enumerate(scenarios) if not one.unstable}
    return ComparisonOutcome(
        options,
        None,
        () if paired or len(groups) == 1 else ((None, Note(Notice.UNPAIRED)),),
        question=Question(None, 1, (), {}),
        conclusion=conclusion_of_estimates(stable),
        scenarios=scenarios,
        baseline=baseline,
        terminating=options.until is not None,
    )
