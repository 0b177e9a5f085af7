"""What the table of a comparison holds: which scenarios and measures, and the text of each cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, get_args

from mrip.orchestrator.comparison import Verdict, label
from mrip.orchestrator.options.question import Measure, Question
from mrip.orchestrator.result import Document
from mrip.orchestrator.views import words

from . import changes
from .changes import Changes, difference_of, estimate_of

NONE = "–"
MARK = "*"
# A longer label than this gives way to the scenario's number.
LONGEST_LABEL = 36


class Cell(NamedTuple):
    """One measure in one scenario."""

    value: str
    difference: str
    """Empty for the baseline, and where the measure has no differences at all."""
    clear: bool


@dataclass(frozen=True)
class Grid:
    """The part of a comparison that a view has room for. A scenario is known by its index."""

    result: Document
    question: Question
    most_scenarios: int
    most_cells: int

    @classmethod
    def of(cls, result: Document, asked: Document, *, scenarios: int, cells: int) -> "Grid":
        return cls(result, Question.of(asked, parameters(result)), scenarios, cells)

    @cached_property
    def estimated(self) -> list[Measure]:
        return changes.measures(self.result, self.question)

    @cached_property
    def changes(self) -> Changes:
        return changes.clear_changes(self.result, self.estimated)

    @cached_property
    def ordered(self) -> list[Measure]:
        """Every measure: those decided on, those that changed, and then the rest."""
        return list(dict.fromkeys([*self.question.measures, *self.changes, *self.estimated]))

    @cached_property
    def measures(self) -> list[Measure]:
        room = self.most_cells // len(self.scenarios)
        return self.ordered[: max(room, len(self.question.measures))]

    @cached_property
    def scenarios(self) -> list[int]:
        """All in the order given, or else the baseline and those that lead or differ most."""
        every = range(len(self.result["scenarios"]))
        if len(every) <= self.most_scenarios:
            return list(every)
        baseline = [] if self.result["baseline"] is None else [self.result["baseline"]]
        if self.question.decides:
            leading = ranked(self.result, self.question)[: self.most_scenarios]
            others = [index for index in baseline if index not in leading]
            return leading[: self.most_scenarios - len(others)] + others
        largest = sorted(every, key=lambda index: -self._largest_change(index))
        return list(dict.fromkeys(baseline + largest))[: self.most_scenarios]

    @property
    def shown(self) -> list[Document]:
        """The documents of those scenarios."""
        return [self.result["scenarios"][index] for index in self.scenarios]

    @property
    def has_every_scenario(self) -> bool:
        return len(self.scenarios) == len(self.result["scenarios"])

    @cached_property
    def numbered(self) -> bool:
        """Whether the scenarios go by their numbers, for want of short labels."""
        return any(len(self.title(index)) > LONGEST_LABEL for index in self.scenarios)

    def title(self, index: int) -> str:
        """A scenario's name, or else its parameters."""
        scenario = self.result["scenarios"][index]
        return label(scenario["params"], scenario.get("name")) or f"#{index}"

    def mention(self, index: int) -> str:
        """A scenario in a sentence, where a name needs quotes to stand apart."""
        name = self.result["scenarios"][index].get("name")
        return f'"{name}"' if name else self.title(index)

    def label(self, index: int) -> str:
        return f"#{index}" if self.numbered else self.title(index)

    def key(self) -> list[list[str]]:
        """The columns that say which scenario is which, each under its heading."""
        columns = identities(self.result, self.shown)
        if self.numbered:
            columns.insert(0, ["#", *map(self.label, self.scenarios)])
        return columns

    def cell(self, index: int, measure: Measure) -> Cell:
        scenario = self.result["scenarios"][index]
        clear = index in self.changes.get(measure, {})
        difference = difference_of(scenario, measure)
        if self.result["baseline"] in (None, index):
            text = ""
        elif difference is None:
            text = NONE if measure in self.differenced else ""
        else:
            text = f"{signed(difference)} {MARK}" if clear else signed(difference)
        return Cell(value_text(scenario, measure), text, clear)

    def of_measure(self, measure: Measure) -> list[Cell]:
        return [self.cell(index, measure) for index in self.scenarios]

    def of_scenario(self, index: int) -> list[Cell]:
        return [self.cell(index, measure) for measure in self.measures]

    @cached_property
    def differenced(self) -> set[Measure]:
        """The measures in which some scenario has a difference from the baseline."""
        return {
            Measure(name, what)
            for index, scenario in enumerate(self.result["scenarios"])
            if index != self.result["baseline"]
            for name, differences in scenario["differences"].items()
            for what in differences
        }

    def _largest_change(self, index: int) -> float:
        return max((sizes.get(index, 0.0) for sizes in self.changes.values()), default=0.0)


def parameters(result: Document) -> list[str]:
    names = (name for scenario in result["scenarios"] for name in scenario["params"])
    return list(dict.fromkeys(names))


def is_named(result: Document) -> bool:
    return any(scenario.get("name") for scenario in result["scenarios"])


def identities(result: Document, scenarios: Sequence[Document]) -> list[list[str]]:
    """A column of these scenarios' names, if there are names, and one for each parameter."""
    columns = []
    if is_named(result):
        columns.append(["scenario", *(scenario.get("name") or NONE for scenario in scenarios)])
    for name in parameters(result):
        columns.append([name, *(str(scenario["params"].get(name, "")) for scenario in scenarios)])
    return columns


def states(question: Question, scenarios: Sequence[Document]) -> list[str]:
    """The column of verdicts, or of statuses."""
    return ["verdict" if question.decides else "status", *map(state, scenarios)]


def observations(scenarios: Sequence[Document]) -> list[str]:
    return ["observations", *(f"{scenario['observations']:,}" for scenario in scenarios)]


def ranked(result: Document, question: Question) -> list[int]:
    """The scenarios by their verdicts, and then from the best-looking down."""

    def place(index: int) -> tuple[Any, ...]:
        scenario = result["scenarios"][index]
        objective = question.objective
        value = math.inf
        if isinstance(objective, str):
            value = question.sign * float(scenario["params"][objective])
        elif objective and (estimate := estimate_of(scenario, objective)):
            value = question.sign * estimate["value"]
        verdict = get_args(Verdict).index(scenario["verdict"] or "undecided")
        return not scenario["observations"], math.isinf(value) and bool(objective), verdict, value

    return sorted(range(len(result["scenarios"])), key=place)


def state(scenario: Document) -> str:
    status: str = scenario["status"]
    if status == "running":
        return "running" if scenario["observations"] else "waiting"
    return status if status == "failed" else scenario["verdict"] or status.replace("_", " ")


def value_text(scenario: Document, measure: Measure) -> str:
    estimate = estimate_of(scenario, measure)
    if estimate:
        return words.briefly(estimate).removesuffix(" ±0")
    output = scenario["outputs"].get(measure.output)
    constant = changes.unmoved(output) if output else None
    return NONE if constant is None else f"{constant} so far"


def signed(difference: Document) -> str:
    """A difference with its sign, and its half-width in the same units."""
    value = difference["value"]
    half = max(difference["high"] - value, value - difference["low"])
    text, _, _, spread = words.figures(difference)
    if value > 0:
        text = f"+{text}"
    if spread == "±0":
        return text
    return f"{text} ±{words.figures({'value': half, 'low': 0.0, 'high': 2 * half})[0]}"
