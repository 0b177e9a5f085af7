"""The swings of one estimate, widest first, and their tornado plot in text."""

import math
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

# A summary has room for the plots of so many estimates.
MOST_PLOTTED = 3
# In columns: a whole plot, an input's name, and the longest bar at its least and at its most.
WIDTH = 76
LONGEST_NAME = 18
LEAST_REACH = 3
MOST_REACH = 16
# The spaces between the four parts of a line, and the axis.
GAPS = 7


class Bar(NamedTuple):
    """One input, moved one way."""

    name: str
    at: float
    difference: Document | None
    lack: str
    """What to say if there is no difference."""

    @property
    def place(self) -> str:
        return f"{self.at:.6g}"

    @property
    def size(self) -> str:
        """The difference, with its sign."""
        if self.difference is None:
            return self.lack
        sign = "+" if self.difference["value"] > 0 else ""
        return sign + words.figures(self.difference)[0]

    @property
    def change(self) -> str:
        """The difference, with its interval if it has noise."""
        if self.difference is None:
            return self.lack
        _, low, high, _ = words.figures(self.difference)
        return self.size if low == high else f"{self.size} ({low} to {high})"


def bars(result: Document, measure: Measure) -> list[tuple[Bar, ...]]:
    """The bars of each input, down and then up. One that lacks a difference counts as widest."""
    swings = result["outputs"][measure.output].get("swings") or {}
    lack = _lack(result, measure.output)
    inputs = [
        tuple(Bar(name, move["at"], move["difference"], lack) for move in moves)
        for name, moves in swings.get(measure.estimate, {}).items()
    ]
    return sorted(inputs, key=_width, reverse=True)


def plotted(result: Document) -> list[Measure]:
    """The estimates that get a plot in text. Each output's first goes before any second."""
    ranked = [
        (rank, Measure(name, estimate))
        for name, output in result["outputs"].items()
        for rank, estimate in enumerate(headline_estimates(output))
    ]
    ranked.sort(key=lambda entry: entry[0])
    return [measure for _, measure in ranked[:MOST_PLOTTED]]


def headline_estimates(output: Document) -> list[str]:
    """The estimates of an output that were swung, less the many parts of a distribution."""
    parts = words.distribution(output["estimates"])
    return [estimate for estimate in output.get("swings") or () if estimate not in parts]


def plot(result: Document, measure: Measure) -> list[str]:
    """A line for each swing, with a bar to the left for a fall and to the right for a rise."""
    inputs = bars(result, measure)
    every = [bar for moves in inputs for bar in moves]
    name_width = max((cell_len(short_name(bar)) for bar in every), default=0)
    place_width = max((len(bar.place) for bar in every), default=0)
    change_width = max((len(bar.change) for bar in every), default=0)
    room = WIDTH - name_width - place_width - change_width - GAPS
    reach = min(max(room // 2, LEAST_REACH), MOST_REACH)
    largest = max((abs(bar.difference["value"]) for bar in every if bar.difference), default=0)
    lines = []
    for moves in inputs:
        for bar in moves:
            name = set_cell_size(short_name(bar) if bar is moves[0] else "", name_width)
            drawn = _drawn(bar, largest or 1, reach)
            lines.append(f"{name}  {bar.place:>{place_width}}  {drawn}  {bar.change}")
    return lines


def widest(result: Document, measure: Measure) -> list[str]:
    """A line on the top of the plot, for an estimate whose plot there is no room for."""
    inputs = bars(result, measure)
    if not inputs:
        return []
    if not any(_width(inputs[0])):
        return ["no swing moved it"]
    changes = ", ".join(f"{bar.size} at {bar.place}" for bar in inputs[0])
    return [f"moved most by {short_name(inputs[0][0])}: {changes}"]


def short_name(bar: Bar) -> str:
    return words.shortened(bar.name, LONGEST_NAME, end=7)


def _lack(result: Document, output: str) -> str:
    """Why a difference is missing, as far as the warnings tell."""
    codes = {note["code"] for note in result["warnings"] if note["output"] in (None, output)}
    unsteady = "swing_unsteady" in codes and "swing_imprecise" not in codes
    return "no steady state" if unsteady and result["method"] != "terminating" else "no estimate"


def _width(moves: tuple[Bar, ...]) -> tuple[int, float]:
    """How many of an input's differences are missing, and the span of the others."""
    values = [bar.difference["value"] for bar in moves if bar.difference]
    return len(moves) - len(values), max([0.0, *values]) - min([0.0, *values])


def _drawn(bar: Bar, largest: float, reach: int) -> str:
    if bar.difference is None:
        return "│".center(2 * reach + 1, "?")
    value = bar.difference["value"]
    blocks = "█" * math.floor(abs(value) / largest * reach + 1 / 2)
    left, right = (blocks, "") if value < 0 else ("", blocks)
    return f"{left:>{reach}}│{right:<{reach}}"
