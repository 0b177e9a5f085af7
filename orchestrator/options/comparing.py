"""The options of `mrip compare`: those of a run, the scenarios, and the question to decide."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mrip.workers.errors import UsageError

from . import parsers as read
from .question import Measure, Question, requirement
from .run import Options, option, repeatable

MOST_SCENARIOS = 10_000
TOO_MANY = f"more than the limit of {MOST_SCENARIOS:,} scenarios"


def _vary(value: Any) -> dict[str, str | tuple[object, ...]]:
    """For each parameter, its values: as the command line's text, or as they are."""
    varied: dict[str, str | tuple[object, ...]] = {}
    for name, given in read.pairs(value):
        if not (name and isinstance(name, str) and isinstance(given, Iterable)):
            raise ValueError("must give each parameter a list of values, as in nurses=3,4")
        if name in varied:
            raise ValueError(f"names {name} twice; list its values together")
        varied[name] = given if isinstance(given, str) else _bounded(given)
        if not varied[name]:
            raise ValueError(f"gives {name} no values; write {name}=A,B or {name}=2..10")
    return varied


def _scenarios(value: Any) -> str | tuple[Mapping[str, object], ...]:
    if isinstance(value, str | os.PathLike):
        return str(read.path(value))
    rows = _bounded(value) if isinstance(value, Iterable) else ()
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ValueError("must be a file, or a list with a dict of parameters for each scenario")
    return rows


def _bounded(items: Iterable[Any]) -> tuple[Any, ...]:
    first = tuple(islice(items, MOST_SCENARIOS + 1))
    if len(first) > MOST_SCENARIOS:
        raise UsageError(f"there are {TOO_MANY}. Try a coarser grid first.")
    # An item of a NumPy array is as good as Python's own number, which also has a plain text.
    return tuple(item.item() if getattr(item, "shape", None) == () else item for item in first)


def requirements(value: Any) -> tuple[str, ...]:
    texts = read.names(value)
    for text in texts:
        required = requirement(text)
        if required.measure.is_share and not 0 <= required.bound <= 1:
            percent = f" For {required.bound:g} in 100, write {required.bound:g}%."
            raise UsageError(
                f"--require {required}: a share lies between 0 and 1."
                + (percent if 1 < required.bound <= 100 else "")
            )
    return texts


def _tolerance(value: Any) -> Any:
    """A number, or a share. That stays text, by which it is told from a number."""
    if isinstance(value, str) and value.strip().endswith("%"):
        read.share(value)
        return re.sub(r"\s", "", value)
    return read.positive(value)


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Options):
    """The options of `mrip compare`."""

    vary: Mapping[str, Iterable[object]] | Sequence[str] | None = option(
        _vary, "NAME=A,B,...", "A parameter's values, or a range such as 2..10.", many=True
    )
    scenarios: str | Path | Iterable[Mapping[str, object]] | None = option(
        _scenarios, "FILE", "Or a table: a row for each scenario, a column for each parameter."
    )
    minimize: str | None = option(read.text, "X", "OUTPUT, OUTPUT:ESTIMATE or a varied parameter.")
    maximize: str | None = option(read.text, "X", "The same.")
    require: Sequence[str] = repeatable(requirements, "MEASURE<=V", "As in 'wait:above5<=0.01'.")
    tolerance: float | str | Mapping[str, float | str] | None = option(
        read.per_output(_tolerance),
        "[NAME=]D",
        "The least difference that matters: a number, or as 2%.",
        many=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.minimize and self.maximize:
            raise UsageError(
                "give one of --minimize and --maximize. To bound another measure, use --require."
            )
        if self.vary and self.scenarios:
            raise UsageError("give the scenarios either with --vary or with --scenarios.")
        decides = self.minimize or self.maximize or self.require
        if self.tolerance and not decides and self.estimate == ("distribution",):
            raise UsageError(
                "a tolerance does not apply to the parts of a distribution. Name those that "
                "matter, as in --estimate distribution,at0."
            )
        if self.method != "ks":
            raise UsageError(f"a comparison needs the default method, not --method {self.method}.")

    @property
    def _named(self) -> set[str]:
        tolerated = self.tolerance if isinstance(self.tolerance, Mapping) else {}
        return super()._named | tolerated.keys()

    def to_dict(self) -> dict[str, Any]:
        """Values that have no text are only described. Such a comparison cannot be resumed."""
        vary = self.vary if isinstance(self.vary, Mapping) else {}
        texts = {name: item if isinstance(item, str) else repr(item) for name, item in vary.items()}
        listed = self.scenarios if isinstance(self.scenarios, str) else None
        return Options.to_dict(dataclasses.replace(self, vary=texts or None, scenarios=listed))


@dataclass(frozen=True, kw_only=True)
class ScenarioOptions(Options):
    """The options of a run, with which a scenario also estimates all that is to be decided on."""

    measures: Sequence[Measure] = option(tuple, "", "", ())
    awaited: Sequence[str] = option(tuple, "", "", ())
    has_question: bool = option(bool, "", "", False)
    """Whether there is something to decide, or a tolerance to meet."""
    scenario_count: int = option(int, "", "", 1)

    @classmethod
    def asking(cls, options: Options, question: Question) -> "ScenarioOptions":
        given = {name: getattr(options, name) for name in Options.names()}
        awaited = [*(measure.output for measure in question.measures), *question.named_outputs]
        given["only"] = options.only and [*options.only, *awaited]
        has_question = question.decides or bool(question.tolerances)
        return cls(**given, measures=question.measures, awaited=awaited, has_question=has_question)

    @property
    def _named(self) -> set[str]:
        return super()._named | set(self.awaited)

    @property
    def needed(self) -> list[Measure]:
        return [*super().needed, *self.measures]

    @property
    def chooses_replications(self) -> bool:
        return self.has_question or super().chooses_replications

    @property
    def most_replications(self) -> int:
        return self.max_replications or self.MOST
