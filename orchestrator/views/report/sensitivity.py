"""What a sensitivity study adds to a report: its tables, its tornado figures and its methods."""

from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words
from mrip.orchestrator.views.sensitivity import real_system, tornado

from .chart import INK, MID_BLUE, PALE_ORANGE, Chart, Rule, Series, point_at
from .markup import Markup, named_row, preformatted, table_of, tag

# Barton and Schruben gave the interval, and Song and Nelson the shares.
SOURCES = [
    "R. Barton and L. Schruben (2001). “Resampling methods for input modeling”. Proceedings of "
    "the 2001 Winter Simulation Conference.",
    "E. Song and B. Nelson (2015). “Quickly assessing contributions to input uncertainty”. IIE "
    "Transactions 47.",
]


def uncertainty(result: Document) -> list[Markup]:
    """The two intervals side by side, the chances, and what they mean."""
    if not result.get("draws"):
        return []
    level = words.percent(result["confidence"])
    heads = (
        "Output",
        "Estimate",
        f"The model's own {level} interval",
        f"{level} interval for the real system",
        "What to measure next, by share of the doubt",
    )
    rows = []
    for name, output in result["outputs"].items():
        for what, estimate in words.chief(output["estimates"])[0].items():
            real = real_system.of_estimate(output, what)
            _, low, high, _ = words.figures(estimate)
            interval = real_system.interval(real, estimate) if real else "–"
            shares = real_system.shares(real) if real else "–"
            rows.append(named_row(name, words.estimand(what), f"{low} to {high}", interval, shares))
    return [
        tag("div", table_of(heads, rows), class_="scroll"),
        *(tag("p", tag("strong", chance)) for chance in real_system.chances(result)),
        tag("p", real_system.meaning(result)),
    ]


def text_plots(result: Document) -> list[Markup]:
    """The summary's tornado plots, for a notebook, which has no figures."""
    parts = []
    for measure in tornado.plotted(result):
        parts += [
            tag("p", f"The change in {measure} with each input down and up:"),
            preformatted("\n".join(tornado.plot(result, measure))),
        ]
    return parts


def swings(name: str, result: Document) -> Markup | str:
    """The numbers of an output's swings, folded away."""
    rows = [
        named_row(words.estimand(what), bar.name, bar.place, bar.change)
        for what in words.chief(result["outputs"][name]["estimates"])[0]
        for moves in tornado.bars(result, Measure(name, what))
        for bar in moves
    ]
    change = f"Change ({words.percent(result['confidence'])} interval)"
    table = table_of(("Estimate", "Input", "Moved to", change), rows)
    return tag("details", tag("summary", "The swings as a table"), table) if rows else ""


def tornadoes(name: str, result: Document) -> list[Chart]:
    estimates = tornado.headline_estimates(result["outputs"][name])
    return [_tornado(result, Measure(name, estimate)) for estimate in estimates]


def _tornado(result: Document, measure: Measure) -> Chart:
    lowered: list[tuple[float, ...]] = []
    raised: list[tuple[float, ...]] = []
    ticks: list[tuple[float, str]] = []
    for moves in tornado.bars(result, measure):
        for bar, side in zip(moves, (lowered, raised), strict=False):
            label = f"{tornado.short_name(bar)} = {bar.place}"
            if bar.difference:
                side.append(point_at(len(ticks), bar.difference))
            ticks.append((len(ticks), label if bar.difference else f"{label}: {bar.lack}"))
    estimand = words.estimand(measure.estimate)
    return Chart(
        f"What moves the {estimand}",
        "The change when one input is moved and the others stay as given, with the widest swing "
        f"on top. Each black line is that change's own {words.percent(result['confidence'])} "
        "interval. A sample is marked by its mean.",
        "input",
        f"change in the {estimand}",
        [
            Series("bars", "input down", MID_BLUE, lowered),
            Series("bars", "input up", PALE_ORANGE, raised),
        ],
        [Rule("y", "as given", INK, 0.0)],
        wide=True,
        ticks=ticks,
        sideways=True,
    )


def methods(result: Document, options: Document) -> list[str]:
    """The sentences on the swings and draws that were made. Keep them true to sensitivity.md."""
    sentences = []
    if any(output.get("swings") for output in result["outputs"].values()):
        moves = "; ".join(_move(name, move) for name, move in options["swing"].items())
        sentences.append(
            f"We then moved one input at a time down and up ({moves}). Each was run as the model "
            "as given was, on the same random numbers, and each change is a paired difference with "
            "an interval of its own."
        )
    if result.get("draws"):
        sentences += _of_draws(result, options)
    return sentences


def _move(name: str, move: str | list[float]) -> str:
    if isinstance(move, str):
        return f"{name} by {move}"
    return f"{name} to {move[0]:g} and {move[1]:g}"


def _of_draws(result: Document, options: Document) -> list[str]:
    laws = options.get("uncertain") or {}
    samples = options.get("data") or {}
    origins = [f"{name} from {law}" for name, law in laws.items()]
    origins += [f"{name} by resampling {source}" for name, source in samples.items()]
    sentences = [
        "The model's own intervals take the inputs as given, and allow only for simulation noise.",
        f"To allow also for the doubt about the inputs, we drew {result['draws']:,} sets of them, "
        f"each input independently of the others ({'; '.join(origins)}).",
    ]
    if laws:
        sentences.append("In the model as given, an input with a law had that law's median.")
    if samples:
        sentences.append("Resampling takes the values of the data to be independent.")
    sentences += [
        "Each set had a short run, with the model as given for a control variate. The interval "
        f"for the real system holds the middle {words.percent(result['confidence'])} of their "
        "results (Barton and Schruben, 2001), and is widened for the model's own error.",
        "The inputs' shares of the doubt come from a regression of the results' normal scores on "
        "the inputs (compare Song and Nelson, 2015).",
    ]
    if result["chances"]:
        sentences.append("The chance of a requirement is the share of the sets that met it.")
    if result["unstable_share"]:
        lost = real_system.lost_draws(result["unstable_share"], result["method"])
        sentences.append(f"In all, {lost}; they were kept, and counted as having no bound.")
    return sentences
