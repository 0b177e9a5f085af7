"""The measures of a comparison, and which of them clearly differ from the baseline."""

from collections.abc import Iterator
from statistics import NormalDist

from mrip.orchestrator.options.question import Measure, Question, difference_risk
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

# An exact difference below this share of the values is the rounding of their sums.
ROUNDING = 1e-12

Changes = dict[Measure, dict[int, float]]
"""For each measure, the size of each clear difference by its scenario's index, largest first."""


def estimate_of(scenario: Document, measure: Measure) -> Document | None:
    output = scenario["outputs"].get(measure.output)
    return output["estimates"].get(measure.estimate) if output else None


def difference_of(scenario: Document, measure: Measure) -> Document | None:
    differences: dict[str, Document] = scenario["differences"].get(measure.output, {})
    return differences.get(measure.estimate)


def unmoved(output: Document) -> int | None:
    """The value, 0 or 1, that an output has never left, if there is one."""
    for value in (0, 1):
        share = output["estimates"].get(f"at{value}")
        if share and share["value"] == 1:
            return value
    return None


def measures(result: Document, question: Question) -> list[Measure]:
    """What was decided on, and then every other measure, less the values of distributions."""
    estimates: dict[str, dict[str, None]] = {}
    for scenario in result["scenarios"]:
        for name, output in scenario["outputs"].items():
            estimates.setdefault(name, {}).update(dict.fromkeys(_estimated(output)))
    decided = {measure.output for measure in question.measures}
    every = list(question.measures)
    for name, estimated in estimates.items():
        every += [Measure(name, what) for what in estimated]
        if not estimated and name not in decided:
            every.append(Measure(name))
    return list(dict.fromkeys(every))


def clear_changes(result: Document, compared: list[Measure]) -> Changes:
    """The differences that stay clear of 0 when the error rate is shared among the measures.

    The intervals of one measure hold together. Taken as they are, those of 30 measures that no
    scenario affects would show some difference three times in four.
    """
    if result["baseline"] is None or not compared:
        return {}
    risk = difference_risk(result["confidence"], len(result["scenarios"]))
    quantile = NormalDist().inv_cdf
    widening = quantile(risk / len(compared)) / quantile(risk)
    changes = {}
    for measure in compared:
        sizes = sorted(_sizes(result, measure, widening), key=lambda pair: -pair[1])
        if sizes:
            changes[measure] = dict(sizes)
    return dict(sorted(changes.items(), key=lambda pair: -max(pair[1].values())))


def _estimated(output: Document) -> list[str]:
    apart = set(words.distribution(output["estimates"]))
    constant = unmoved(output)
    if constant is not None and "mean" not in output["estimates"]:
        apart.add(f"at{constant}")
    return [what for what in output["estimates"] if what not in apart]


def _sizes(result: Document, measure: Measure, widening: float) -> Iterator[tuple[int, float]]:
    """Each scenario that clearly differs, and by what share of the larger value at the least."""
    baseline = estimate_of(result["scenarios"][result["baseline"]], measure)
    before = baseline["value"] if baseline else 0.0
    for index, scenario in enumerate(result["scenarios"]):
        difference = difference_of(scenario, measure)
        if not difference or not difference["value"]:
            continue
        value = difference["value"]
        margin = value - difference["low"] if value > 0 else difference["high"] - value
        size = (abs(value) - widening * margin) / max(abs(before), abs(before + value))
        if size > ROUNDING:
            yield index, size
