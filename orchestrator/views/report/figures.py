"""What is drawn of each output, from the documents of its result and its traces."""

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

from .chart import (
    BLUE,
    GREY,
    INK,
    MID_BLUE,
    ORANGE,
    PALE_BLUE,
    Chart,
    Rule,
    Series,
    drawable,
    point_at,
)
from .sensitivity import tornadoes

# What the warm-up is under each method. Under `exact` it precedes position 0, and has no mark.
CUTS = {
    "ks": "cut",
    "batch-means": "cut",
    "glynn-iglehart": "mean cut",
    "regenerative": "mean delay",
    "transient": "mean delay",
}
# A transient's curve whose times span more than this ratio gets a logarithmic axis.
LINEAR_SPAN = 50


def charts(name: str, result: Document, traces: Document) -> list[Chart]:
    """The charts of one output for which there are data. The wide ones come first."""
    output = result["outputs"][name]
    series = traces.get(name) or {}
    level = words.percent(result["confidence"])
    unit = words.unit(output["unit"])
    ends = result["method"] == "terminating"
    extent = result["replications"] if ends else output["length"]
    figures = _Figures(words.printable(name), output, series, result["method"], level, unit, extent)
    candidates = tornadoes(name, result)
    candidates += [figures.transient()] if output.get("transient") else []
    candidates += [figures.profile()] if output.get("profile") else []
    if series and not ends:
        candidates += [figures.over_time()]
        candidates += [figures.ks_distances()] if series["ks"] else []
        candidates += [figures.ks_rejections()] if len(series["ks"]) > 1 else []
        candidates += [figures.distributions()]
    candidates += [figures.tail()] if series.get("tail") and output["estimates"] else []
    candidates += [figures.whole_numbers()] if words.distribution(output["estimates"]) else []
    # Intervals that were later withdrawn have no warrant, so only the result's are drawn.
    candidates += [
        figures.narrowing(estimand)
        for estimand in output["estimates"]
        if estimand in series.get("intervals", ())
    ]
    return list(filter(None, map(drawable, candidates)))


@dataclass(frozen=True)
class _Figures:
    """The charts of one output, each by a method. docs/report.md describes them."""

    name: str
    output: Document
    traces: Document
    method: str
    level: str
    unit: str
    extent: float
    """How far the run went: its length, or its replications if they end."""

    def profile(self) -> Chart:
        runs = groupby(self.output["profile"], key=lambda part: part["value"] is not None)
        series: list[Series] = []
        for bins in (list(run) for known, run in runs if known):
            steps = [(part[edge], part) for part in bins for edge in ("start", "stop")]
            labels = ("", "") if series else (f"{self.level} interval", "mean")
            series += [
                Series(
                    "band",
                    labels[0],
                    MID_BLUE,
                    [(x, part["low"], part["high"]) for x, part in steps],
                ),
                Series("line", labels[1], INK, [(x, part["value"]) for x, part in steps]),
            ]
        mean = self.output["estimates"].get("mean")
        return Chart(
            "The profile through the period",
            "The mean in each part of the period, over the whole periods that were kept. Each "
            "interval holds on its own.",
            f"{self.unit} into the period",
            self.name,
            series,
            [Rule("y", "overall mean", BLUE, mean["value"])] if mean else [],
            wide=True,
        )

    def tail(self) -> Chart:
        marks = []
        for what, estimate in self.output["estimates"].items():
            if what.startswith("q"):
                marks.append((estimate["value"], 1 - float(what[1:])))
            elif what.startswith("above"):
                marks.append((float(what[5:]), estimate["value"]))
            elif what.startswith("upto"):
                marks.append((float(what[4:]), 1 - estimate["value"]))
        return Chart(
            "The tail",
            "The share of the output above each value. A straight line is an exponential tail. "
            "Its far end rests on few observations.",
            self.name,
            "share above",
            [
                Series("line", "all data kept", BLUE, self.traces["tail"]),
                Series("dots", "as estimated", ORANGE, [mark for mark in marks if mark[1] > 0]),
            ],
            log_y=True,
        )

    def whole_numbers(self) -> Chart:
        shares = words.distribution(self.output["estimates"])
        parts = sorted(point_at(float(name[2:]), share) for name, share in shares.items())
        band = [(x + side, *ends) for x, _, *ends in parts for side in (-0.5, 0.5)]
        return Chart(
            "The distribution",
            "The share of the output at each value that was seen.",
            self.name,
            "share",
            [
                Series("band", f"{self.level} interval", MID_BLUE, band),
                Series("dots", "share", INK, [part[:2] for part in parts]),
            ],
        )

    def over_time(self) -> Chart:
        instants = self.traces["instants"]
        bands = self.traces["bands"]
        rows = list(zip(instants, *bands, strict=False)) if bands else []
        start = min((at for at in instants if at > 0), default=0)
        windows = zip(pairwise(self.traces["edges"]), self.traces["means"], strict=False)
        steps = [(max(edge, start), mean) for edges, mean in windows for edge in edges]
        series = [
            Series("band", "10% to 90%", PALE_BLUE, [(row[0], row[1], row[5]) for row in rows]),
            Series("band", "25% to 75%", MID_BLUE, [(row[0], row[2], row[4]) for row in rows]),
            Series("line", "mean", INK, steps),
        ]
        rules = []
        few = self.method == "batch-means"
        where = "within each stretch" if few else "across the replications, at sampled instants"
        caption = (
            f"The bands are quantiles {where}. The mean is taken over stretches that widen with "
            "time. In a steady state all of them level off."
        )
        warmup = self.output["warmup"]
        if warmup and self.method in CUTS:
            label = f"{CUTS[self.method]}, {words.amount(warmup)}"
            rules.append(Rule("cut", label, ORANGE, warmup))
            how = (
                ""
                if CUTS[self.method] == "cut"
                else ", on average: each replication has its own cut"
            )
            caption += f" The shaded part was deleted{how}."
        if self.output.get("profile") and not few:
            caption += " Each instant here stands for the mean of a whole period."
        if self.method == "exact":
            caption += " The axis starts at each replication's stationarity time."
        mean = self.output["estimates"].get("mean")
        if mean:
            rules.append(Rule("y", "steady-state mean", BLUE, mean["value"]))
        title = "The replications over time"
        return Chart(title, caption, self.unit, self.name, series, rules, log_x=True, wide=True)

    def distributions(self) -> Chart:
        def curve(label: str, colour: str, values: list[float]) -> Series:
            shares = ((rank + 0.5) / len(values) for rank in range(len(values)))
            return Series("line", label, colour, list(zip(values, shares, strict=True)))

        opening = words.amount(max(self.traces["edges"][:2], default=0))
        late = "steady state" if self.output["estimates"] else "late in the run"
        return Chart(
            f"Early against {late}",
            "Two distribution functions, from sampled instants. The gap between them is what "
            "the initial state does to the output.",
            self.name,
            "share at or below",
            [
                curve(f"first {opening} {self.unit}", ORANGE, self.traces["early"]),
                curve(late, BLUE, self.traces["late"]),
            ],
        )

    def narrowing(self, what: str) -> Chart:
        rows = [row for row in self.traces["intervals"].get(what, ()) if row[0] < self.extent]
        rows.append(point_at(self.extent, self.output["estimates"][what]))
        ends = self.method == "terminating"
        when = (
            "as replications were added"
            if ends
            else "at each length at which the output passed its checks"
        )
        return Chart(
            f"The interval for the {words.estimand(what)}",
            f"The estimate {when}. The last one is the answer.",
            "replications" if ends else f"{self.unit} in each replication",
            words.estimand(what),
            [
                Series("band", f"{self.level} interval", MID_BLUE, [(r[0], *r[2:]) for r in rows]),
                Series("line", "estimate", INK, [row[:2] for row in rows]),
            ],
            log_x=True,
        )

    def ks_distances(self) -> Chart:
        steps = self.traces["ks"]
        return self._ks_chart(
            "KS distances",
            "How far each candidate's sample is from later ones. The rule accepts the first "
            "candidate with both distances below the critical value.",
            "distance ÷ critical value",
            [
                Series("line", "largest", BLUE, [(step[0], step[3]) for step in steps]),
                Series("line", "to the average", INK, [(step[0], step[2]) for step in steps]),
            ],
            Rule("y", "critical value", GREY, 1),
        )

    def ks_rejections(self) -> Chart:
        return self._ks_chart(
            "KS tests that reject",
            "The share of each candidate's tests that found a difference. It must reach 0.",
            "share rejecting",
            [Series("line", "share", BLUE, [step[:2] for step in self.traces["ks"]])],
            Rule("y", "", GREY, 0),
        )

    def _ks_chart(
        self, title: str, caption: str, y_label: str, series: list[Series], goal: Rule
    ) -> Chart:
        rules = [goal]
        accepted = self.output["ks"]["truncation"]
        if accepted is None:
            caption += " No candidate was accepted."
        else:
            rules.append(Rule("x", f"accepted, {words.amount(accepted)}", ORANGE, accepted))
        if self.method != "ks":
            caption += " The answer does not rest on this rule."
        elif (self.output["warmup"] or 0) > (accepted or math.inf):
            caption += " The cut is later: these tests can miss a small bias."
        x_label = f"candidate warm-up, in {self.unit}"
        return Chart(title, caption, x_label, y_label, series, rules, log_x=True)

    def transient(self) -> Chart:
        transient = self.output["transient"]
        curve = sorted(transient["curve"], key=lambda point: point["time"])
        resampled = [(p["time"], p["resampled"]) for p in curve if p["resampled"] is not None]
        band = [(p["time"], p["low"], p["high"]) for p in curve]
        series = [
            Series("band", f"{self.level} interval", MID_BLUE, band),
            Series("line", "mean", INK, [(p["time"], p["mean"]) for p in curve]),
            Series("dots", "resampled", BLUE, resampled),
        ]
        limit = transient["mean"]
        epsilon = transient["epsilon"]
        duration = transient["duration"]
        rules = [
            Rule("y", f"limit ± {epsilon:g}", GREY, limit - epsilon),
            Rule("y", "", GREY, limit + epsilon),
        ]
        if duration is not None:
            rules.append(Rule("x", f"duration, {words.amount(duration)}", ORANGE, duration))
        times = [point["time"] for point in curve if point["time"] > 0]
        caption = (
            "The mean over time, from the renewal equation of the cycles. The dots are a "
            "cross-check, from paths made of resampled cycles."
        )
        log = bool(times) and times[-1] > LINEAR_SPAN * times[0]
        return Chart("The transient", caption, self.unit, self.name, series, rules, log, wide=True)
