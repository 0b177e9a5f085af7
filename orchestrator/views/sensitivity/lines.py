"""The lines that a sensitivity study adds to the summary. Any other run has none."""

import textwrap

from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

from . import real_system, tornado

WIDTH = 80


def of_estimate(result: Document, measure: Measure) -> list[str]:
    """What goes under the model's own interval."""
    output = result["outputs"][measure.output]
    is_part = measure.estimate in words.distribution(output["estimates"])
    lines = []
    real = real_system.of_estimate(output, measure.estimate)
    if real:
        interval = real_system.interval(real, output["estimates"][measure.estimate])
        lines.append(f"for the real system, {interval}")
        if not real_system.is_bounded(real):
            lost = real_system.lost_draws(result["unstable_share"], result["method"])
            lines.append(f"  since {lost}")
        if not is_part:
            lines.append(f"what to measure next, by share of the doubt: {real_system.shares(real)}")
    if not output.get("swings"):
        return lines
    if measure in tornado.plotted(result):
        lines += ["change with each input down and up:", *tornado.plot(result, measure)]
    elif not is_part:
        lines += tornado.widest(result, measure)
    return lines


def closing(result: Document) -> list[str]:
    """The chances, and what is said once of all the estimates."""
    lines = []
    if result.get("chances"):
        lines += ["", *real_system.chances(result)]
    if result.get("draws"):
        lines += ["", *textwrap.wrap(real_system.meaning(result), WIDTH)]
    swung = sum(len(output.get("swings") or ()) for output in result["outputs"].values())
    if swung > len(tornado.plotted(result)):
        lines += ["", "For every swing of every estimate, use `mrip export --table swings`."]
    return lines
