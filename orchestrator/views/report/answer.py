"""The answer in a sentence and a table, with its warnings. A notebook shows just this."""

from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words
from mrip.orchestrator.views.sensitivity import real_system
from mrip.orchestrator.views.summary import headline

from . import sensitivity
from .markup import Markup, named_row, preformatted, table_of, tag

# With more outputs than this, the sentence leaves the answers to the table.
MOST_SPOKEN = 3


def answer(result: Document, *, has_figures: bool = False) -> Markup:
    """Where no figures follow, as in a notebook, it has the tornado plots in text."""
    table = [tag("div", _table(result), class_="scroll")] if result["outputs"] else []
    plots = [] if has_figures else sensitivity.text_plots(result)
    return framed(result, sentence(result), [*table, *sensitivity.uncertainty(result), *plots])


def framed(result: Document, said: str, body: list[Markup], status: str | None = None) -> Markup:
    """The body, under a sentence and the status, and above the warnings."""
    parts = [
        tag("p", said, class_="answer"),
        tag("p", status or headline(result), class_=f"status {result['status']}"),
    ]
    if result["status"] == "failed":
        parts.append(preformatted(result["message"]))
    warnings = (
        tag("p", tag("strong", "Warning: "), words.warning(warning), class_="warning")
        for warning in result["warnings"]
    )
    # These classes keep a notebook's MathJax from reading dollar signs in a name.
    return tag("div", *parts, *body, *warnings, class_="tex2jax_ignore mathjax_ignore")


def sentence(result: Document) -> str:
    outputs = result["outputs"]
    ends = result.get("method") == "terminating"
    known = {name: output for name, output in outputs.items() if output["estimates"]}
    if not known and any(output["warmup"] is not None for output in outputs.values()):
        return "There is no estimate that can be trusted."
    if not known:
        return "No steady state was established, so there is no estimate."
    if len(known) > MOST_SPOKEN:
        opening = "There are estimates" if ends else "A steady state was established"
        return f"{opening} for {len(known)} of the {len(outputs)} outputs."
    said = [
        _about(name, output, words.percent(result["confidence"]), "" if ends else "steady-state ")
        for name, output in known.items()
    ]
    if len(known) < len(outputs):
        said.append(
            f"There is no estimate for {words.count(len(outputs) - len(known), 'other output')}."
        )
    return " ".join(said)


def _about(name: str, output: Document, level: str, kind: str) -> str:
    what, estimate = next(iter(output["estimates"].items()))
    value, low, high, _ = words.figures(estimate)
    subject = words.estimand(what) + ("" if name == "value" else f" of {name}")
    said = f"The {kind}{subject} is {value} ({level} interval {low} to {high})."
    real = real_system.of_estimate(output, what)
    if real:
        said += f" For the real system it is {real_system.interval(real, estimate)}."
    transient = output.get("transient")
    if transient and transient["duration"] is not None:
        best, low, high = words.transient_duration(transient)
        said += (
            f" The mean is within {transient['epsilon']:g} of it after {best} "
            f"{words.unit(output['unit'])} ({low} to {high})."
        )
    return said


def _table(result: Document) -> Markup:
    interval = f"{words.percent(result['confidence'])} interval"
    heads = ("Output", "Estimate", "Value", interval, "Half-width", "Warm-up", "Length", "Status")
    rows = []
    for name, output in result["outputs"].items():
        warmup = "–" if output["warmup"] is None else words.amount(output["warmup"])
        extent = ("–", "–") if output.get("expression") else (warmup, words.length(output))
        estimates = [
            (words.estimand(what), value, f"{low} to {high}", spread)
            for what, estimate in words.chief(output["estimates"])[0].items()
            for value, low, high, spread in [words.figures(estimate)]
        ]
        status = words.status(output["status"])
        rows += [
            named_row(name, *cells, *extent, status)
            for cells in estimates or [("–", "–", "–", "–")]
        ]
    return table_of(heads, rows)
