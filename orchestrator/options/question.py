"""What a comparison is to decide: an objective, requirements and tolerances."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mrip.workers.errors import UsageError

from . import parsers as read
from .parsers import EVERY

DEFAULT_TOLERANCE = "5%"


class Measure(NamedTuple):
    output: str
    estimate: str = "mean"

    def __str__(self) -> str:
        return self.output if self.estimate == "mean" else f"{self.output}:{self.estimate}"

    @property
    def is_share(self) -> bool:
        return self.estimate.startswith(("above", "upto", "at"))


class Tolerance(NamedTuple):
    amount: float
    relative: bool

    @classmethod
    def of(cls, given: float | str) -> "Tolerance":
        return cls(read.share(given), True) if isinstance(given, str) else cls(given, False)

    def around(self, value: float) -> float:
        return self.amount * abs(value) if self.relative else self.amount


class Requirement(NamedTuple):
    measure: Measure
    sign: int
    """1 if the measure must be at most the bound, and -1 if at least."""
    bound: float
    tolerance: float = 0.0

    def __str__(self) -> str:
        return f"{self.measure} {'<=' if self.sign > 0 else '>='} {self.bound:.10g}"


def measure(text: str) -> Measure:
    """The measure in a text, which is split at its last colon only if an estimate follows."""
    from mrip.algorithms.estimator.estimands import estimand

    output, _, name = (part.strip() for part in text.rpartition(":"))
    try:
        estimand(name)
    except ValueError:
        output = ""
    return Measure(output, name) if output else Measure(text.strip())


def requirement(text: str) -> Requirement:
    match = re.fullmatch(r"(.*\S)\s*(<=|>=|≤|≥)\s*(\S+?)\s*(%?)\s*", text, re.DOTALL)
    try:
        if match and not re.search("[<>]=", match[1]):
            bound = read.number(f"{match[3]}e-2" if match[4] else match[3])
            return Requirement(measure(match[1]), 1 if match[2] in ("<=", "≤") else -1, bound)
    except ValueError:
        pass
    raise ValueError("must be MEASURE<=V or MEASURE>=V, in quotes, as in 'wait:above5<=0.01'")


@dataclass(frozen=True)
class Question:
    objective: Measure | str | None
    """What to optimise: a measure, or the name of a varied parameter or of an exact output."""
    sign: int
    """1 to minimise it, and -1 to maximise it."""
    requirements: tuple[Requirement, ...]
    tolerances: Mapping[str, Tolerance]

    @classmethod
    def of(
        cls, options: Mapping[str, Any], varied: Collection[str], exact: Collection[str] = ()
    ) -> "Question":
        """The question in checked options. The `exact` outputs follow from parameters alone."""
        text = options.get("minimize") or options.get("maximize")
        given = options.get("tolerance") or {}
        objective = text if text is None or text in (*varied, *exact) else measure(text)
        given = given if isinstance(given, Mapping) else {EVERY: given}
        tolerances = {name: Tolerance.of(amount) for name, amount in given.items()}
        requirements = tuple(
            _tolerant(requirement(required), tolerances, objective)
            for required in options.get("require", ())
        )
        for required in requirements:
            if required.measure.output in varied:
                raise UsageError(
                    f"--require takes an output, and {required.measure.output} is a varied "
                    "parameter. Leave out the values that you do not want."
                )
        return cls(objective, -1 if options.get("maximize") else 1, requirements, tolerances)

    @property
    def decides(self) -> bool:
        return bool(self.objective or self.requirements)

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The measures on which the decision rests."""
        first = [self.objective] if isinstance(self.objective, Measure) else []
        return tuple(dict.fromkeys([*first, *(required.measure for required in self.requirements)]))

    @property
    def named_outputs(self) -> list[str]:
        return [name for name in self.tolerances if name != EVERY]

    def tolerance(self, output: str) -> Tolerance | None:
        return self.tolerances.get(output, self.tolerances.get(EVERY))

    @property
    def indifference(self) -> Tolerance:
        """How near the true best the choice must be."""
        if not isinstance(self.objective, Measure):
            return Tolerance(0.0, False)
        return self.tolerance(self.objective.output) or Tolerance.of(DEFAULT_TOLERANCE)


def difference_risk(confidence: float, scenarios: int) -> float:
    """The risk for each end of a difference from the baseline, so that they all hold together."""
    return (1 - confidence) / (2 * max(scenarios - 1, 1))


def _tolerant(
    required: Requirement, tolerances: Mapping[str, Tolerance], objective: Measure | str | None
) -> Requirement:
    """The requirement with its tolerance. One that was meant for another scale cannot loosen it."""
    output = required.measure.output
    bound = required.bound
    # A service level of 99% is one of 1% late, and must be judged as finely.
    usual = Tolerance.of(DEFAULT_TOLERANCE).around(1 - bound if 1 / 2 < bound < 1 else bound)
    given = tolerances.get(output, tolerances.get(EVERY))
    amount = given.around(bound) if given else usual
    other_objective = isinstance(objective, Measure) and objective != required.measure
    if (other_objective and output not in tolerances) or 0 < abs(bound) <= amount:
        amount = min(amount, usual)
    if not amount:
        raise UsageError(
            f"--require {required} needs an absolute tolerance, since no run can show that a value "
            f"is exactly 0 or on one side of it. Give --tolerance {output}=D."
        )
    return required._replace(tolerance=amount)
