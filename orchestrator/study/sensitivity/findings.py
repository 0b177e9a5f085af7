"""What the swings and the draws have shown, as the fields and notes of an outcome."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.algorithms.notes import Note
from mrip.algorithms.results import Swung, Uncertainty
from mrip.algorithms.uncertainty.spread import Spread
from mrip.orchestrator.options.question import Measure, Requirement
from mrip.orchestrator.study.comparing.differences import Difference
from mrip.orchestrator.study.comparing.scenario import Scenario
from mrip.orchestrator.study.outcome import Ending, Notice, OutputOutcome
from mrip.orchestrator.study.routing import failure_with
from mrip.workers.errors import ModelError

from .inputs import Swing

Outputs = Mapping[str, OutputOutcome]
Warnings = list[tuple[str | None, Note]]


def with_swings(
    outputs: Outputs,
    given: Collection[Measure],
    swings: Sequence[Swing],
    done: Mapping[int, Mapping[Measure, Difference]],
) -> Outputs:
    """The outputs with the differences in the `given` measures, once every swing is `done`."""
    if not swings or len(done) < len(swings):
        return outputs

    def of_measure(measure: Measure) -> dict[str, list[Swung]]:
        by_input: dict[str, list[Swung]] = {}
        for place, swing in enumerate(swings):
            difference = done[place].get(measure)
            swung = Swung(swing.at, difference.estimate if difference else None)
            by_input.setdefault(swing.name, []).append(swung)
        return by_input

    def of_output(name: str, output: OutputOutcome) -> OutputOutcome:
        measures = (Measure(name, estimate) for estimate in output.fields["estimates"])
        known = (measure for measure in measures if measure in given)
        return _with(output, swings={measure.estimate: of_measure(measure) for measure in known})

    return {name: of_output(name, output) for name, output in outputs.items()}


def with_uncertainty(
    outputs: Outputs, spreads: Mapping[Measure, Spread], features: Mapping[str, Floats]
) -> Outputs:
    by_output: dict[str, dict[str, Uncertainty]] = {name: {} for name in outputs}
    for measure, spread in spreads.items():
        ends = spread.interval()
        if measure.is_share:
            ends = _within_0_and_1(ends[0]), _within_0_and_1(ends[1])
        by_output[measure.output][measure.estimate] = Uncertainty(*ends, spread.shares(features))
    return {name: _with(output, uncertainty=by_output[name]) for name, output in outputs.items()}


def chances(
    requirements: Mapping[str, Requirement], spreads: Mapping[Measure, Spread]
) -> dict[str, float | None] | None:
    """The chance of each requirement, which is None if its measure has no estimate."""
    known: dict[str, float | None] = dict.fromkeys(requirements)
    for text, required in requirements.items():
        if required.measure in spreads:
            known[text] = spreads[required.measure].chance(required.sign, required.bound)
    return known or None


def of_swings(swings: Sequence[Swing], scenarios: Sequence[Scenario]) -> Warnings:
    """A note of each swing in which some output did not converge."""
    warnings: Warnings = []
    for swing, scenario in zip(swings, scenarios, strict=False):
        outcome = scenario.outcome(Ending.RETIRED) if scenario.retired else None
        statuses = {name: one.status for name, one in outcome.outputs.items()} if outcome else {}
        facts = {"input": swing.name, "at": swing.at}
        if "not_stationary" in statuses.values():
            warnings.append((None, Note(Notice.SWING_UNSTEADY, facts)))
            continue
        imprecise = (name for name, status in statuses.items() if status == "imprecise")
        warnings += [(name, Note(Notice.SWING_IMPRECISE, facts)) for name in imprecise]
    return warnings


def of_spreads(spreads: Mapping[Measure, Spread]) -> Warnings:
    noisy = dict.fromkeys(measure.output for measure, one in spreads.items() if one.is_noisy())
    return [(name, Note(Notice.NOISY_DRAWS)) for name in noisy]


def failure_of_draw(error: Exception, values: Mapping[str, object]) -> ModelError:
    if not values:
        return ModelError(str(error))
    advice = (
        "\n\nThose inputs were drawn. If the model cannot take them, give a law that keeps "
        "within its range, such as lognormal for one that must be above 0."
    )
    return failure_with(listed(values), error, advice)


def listed(values: Mapping[str, object]) -> str:
    return ", ".join(
        f"a resample of {name}" if isinstance(value, np.ndarray) else f"{name}={value:.6g}"
        for name, value in values.items()
    )


def _with(output: OutputOutcome, **fields: object) -> OutputOutcome:
    return replace(output, fields={**output.fields, **fields})


def _within_0_and_1(end: float | None) -> float | None:
    return None if end is None else min(max(end, 0.0), 1.0)
