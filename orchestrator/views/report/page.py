"""The report: one HTML page, made from the JSON of a run folder, that needs nothing else."""

import datetime
from collections.abc import Callable

from mrip.orchestrator.result import Document
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.views import words
from mrip.orchestrator.views.summary import facts

from . import comparing, comparing_figures, sensitivity
from .answer import answer
from .chart import Chart, Panels, legend
from .figures import charts
from .markup import Markup, named_row, preformatted, table_of, tag
from .paragraph import paragraph
from .style import STYLE

_HEAD = Markup(
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
OPENING = f'<!DOCTYPE html>\n<html lang="en"><head>{_HEAD}<title>'
"""How every report begins. It tells one from a file of the user's."""
_UNENDED = {
    "running": "the run was still going when this report was written.",
    "died": "the run's process ended without finishing it; this is the last that it wrote.",
}
_DIED_EARLY = "the run's process ended before it wrote any result."


def page(folder: RunFolder) -> str:
    """The report of a run, whether it has ended, is still going or has died."""
    from .plotting import SvgCanvas  # telling a report from another file needs no matplotlib

    settings = folder.require("settings")
    status = folder.status()
    result = folder.read("result")
    traces = (folder.salvage("traces") or {}).get("outputs", {})
    # The run may have ended, or been resumed, between the two looks.
    if result is None or result["status"] == "running":
        status = "died" if status == "died" else "running"
        message = _DIED_EARLY if status == "died" and result is None else _UNENDED[status]
        nothing = {"confidence": settings["options"].get("confidence", 0.95), "warnings": []}
        result = (result or nothing | {"outputs": {}}) | {"status": status, "message": message}

    canvas = SvgCanvas()
    if "scenarios" in result:
        subject = "Scenarios"
        sources: list[str] = []
        methods = comparing.methods(result, settings)
        drawn = comparing_figures.figures(result, settings["options"])
        figures = tag(
            "div", *(_figure(panels, canvas.panels(panels)) for panels in drawn), class_="figures"
        )
        parts = [comparing.answer(result, settings["options"], figures)]
    else:
        subject = "Replications" if result.get("method") == "terminating" else "Steady state"
        methods, sources = paragraph(result, settings)
        parts = [
            answer(result, has_figures=True),
            *(_output(name, result, traces, canvas.svg) for name in result["outputs"]),
        ]
    title = f"{subject} of {settings['name']}"
    references = tag("ul", *(tag("li", source) for source in sources))
    body = tag(
        "main",
        tag("h1", title),
        *parts,
        tag("section", tag("h2", "Methods"), tag("p", methods)),
        _provenance(settings),
        tag("section", tag("h2", "References"), references) if sources else "",
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(STYLE)))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _output(
    name: str, result: Document, traces: Document, svg: Callable[[Chart], Markup]
) -> Markup:
    figures = (_figure(chart, svg(chart)) for chart in charts(name, result, traces))
    lines = facts(result["outputs"][name], result)
    if not traces.get(name) and not result["outputs"][name].get("expression"):
        lines.append("the run folder has no readable traces of this output to draw")
    return tag(
        "section",
        tag("h2", tag("small", "Output "), name),
        tag("ul", *(tag("li", fact[:1].upper() + fact[1:]) for fact in lines), class_="facts"),
        tag("div", *figures, class_="figures"),
        sensitivity.swings(name, result),
        _profile(result["outputs"][name], result["confidence"]),
    )


def _profile(output: Document, confidence: float) -> Markup | str:
    """The profile's numbers, folded away."""
    rows = []
    for part in output.get("profile") or ():
        value, low, high, _ = ("–", "–", "–", "–") if part["value"] is None else words.figures(part)
        rows.append(named_row(words.span(part), value, f"{low} to {high}"))
    table = table_of(("Part of the period", "Mean", f"{words.percent(confidence)} interval"), rows)
    return tag("details", tag("summary", "The profile as a table"), table) if rows else ""


def _figure(drawn: Chart | Panels, svg: Markup) -> Markup:
    shown = drawn.charts if isinstance(drawn, Panels) else [drawn]
    keys = (
        tag("li", tag("i", class_=mark.kind, style=f"color: {mark.colour}"), mark.label)
        for mark in legend(shown)
    )
    return tag(
        "figure",
        tag("h3", drawn.title),
        tag("ul", *keys, class_="legend"),
        svg,
        tag("figcaption", drawn.caption),
        class_="wide" if isinstance(drawn, Panels) or drawn.wide else "half",
    )


def _provenance(settings: Document) -> Markup:
    """The command, seed and versions that repeat the run."""
    versions = dict(settings.get("versions", {}))
    entries = {
        "Seed": str(settings["options"]["seed"]),
        "Started": _date(settings["started"]),
        "System": versions.pop("system", ""),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    rows = (
        part
        for term, text in entries.items()
        if text
        for part in (tag("dt", term), tag("dd", text))
    )
    return tag(
        "section", tag("h2", "To repeat it"), preformatted(settings["command"]), tag("dl", *rows)
    )


def _date(seconds: float) -> str:
    try:
        return datetime.datetime.fromtimestamp(seconds, datetime.UTC).strftime("%Y-%m-%d %H:%M UTC")
    except (OverflowError, OSError, ValueError):
        return ""
