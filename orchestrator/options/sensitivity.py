"""The options of `mrip sensitivity`: those of a run, and the inputs that are in doubt."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mrip.workers.errors import UsageError

from . import laws
from . import parsers as read
from .comparing import requirements
from .question import Requirement, requirement
from .run import Options, flag, option, repeatable

MOST_DRAWS = 100_000


def _by_parameter(name: str, example: str, reader: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The reader of an option that has a value for each of some parameters."""

    def read_all(given: Any) -> dict[str, Any] | None:
        values = {}
        for key, value in read.pairs(given):
            parameter = str(key).strip()
            if not parameter or (isinstance(value, str) and not value.strip()):
                raise ValueError(f"must name a parameter, as in {example}")
            if parameter in values:
                raise UsageError(f"{flag(name)} names {parameter} twice.")
            try:
                values[parameter] = reader(value)
            except ValueError as error:
                raise UsageError(f"{flag(name)} {parameter}={value!s:.60}: {error}.") from None
        return values or None

    return read_all


def _swing(value: Any) -> str | tuple[float, float]:
    """A share, which stays text, or the low and the high value."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return f"{100 * read.share(value):.10g}%"
    items = value.split(",") if isinstance(value, str) else value
    ends = [read.number(item) for item in items] if isinstance(items, Iterable) else []
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("give a share such as 10%, or a low and a high value such as 4,6")
    return ends[0], ends[1]


def _law(value: Any) -> Any:
    if hasattr(value, "ppf") and hasattr(value, "dist"):
        return value
    laws.parsed(str(value))
    return "".join(value.split())


def _sample(value: Any) -> Any:
    """A file, with its column if one is named, or else the values themselves."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not isinstance(value, Iterable):
        raise ValueError("give a file, or an array of numbers")
    return value


@dataclass(frozen=True, kw_only=True)
class SensitivityOptions(Options):
    """The options of `mrip sensitivity`."""

    swing: Mapping[str, Any] | Sequence[str] | None = option(
        _by_parameter("swing", "demand=10% or stay=4,6", _swing),
        "NAME=SHARE|LOW,HIGH",
        "Move this input down and up.",
        many=True,
    )
    uncertain: Mapping[str, Any] | Sequence[str] | None = option(
        _by_parameter("uncertain", "'demand=normal(1,0.1)'", _law),
        "NAME=LAW",
        "An unknown input, as in 'demand=normal(1,0.1)'.",
        many=True,
    )
    data: Mapping[str, Any] | Sequence[str] | None = option(
        _by_parameter("data", "stays=stays.csv", _sample),
        "NAME=FILE[:COLUMN]",
        "An input that is a sample, which is resampled.",
        many=True,
    )
    require: Sequence[str] = repeatable(requirements, "MEASURE<=V", "Give the chance of this.")
    draws: int | None = option(read.whole(1, MOST_DRAWS), "N", "How many sets of inputs to try.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.swing or self.uncertain or self.data):
            raise UsageError(
                "say which inputs are in doubt, as in --swing demand=10%, --uncertain "
                "'demand=normal(1,0.1)' or --data stays=stays.csv."
            )
        for name in ("require", "draws"):
            if getattr(self, name) and not (self.uncertain or self.data):
                raise UsageError(f"{flag(name)} needs an input that is --uncertain, or --data.")
        for name in sorted(self.inputs("uncertain").keys() & self.inputs("data")):
            raise UsageError(f"{name} has both a law and data. Leave out one of the two.")
        if self.method != "ks":
            raise UsageError(f"sensitivity needs the default method, not --method {self.method}.")

    def inputs(self, option: str) -> Mapping[str, Any]:
        """What one of `swing`, `uncertain` and `data` says of each parameter."""
        return getattr(self, option) or {}

    @property
    def requirements(self) -> dict[str, Requirement]:
        return {text.strip(): requirement(text) for text in self.require}

    @property
    def can_be_typed(self) -> bool:
        """Whether a command line can give them."""
        values = [*self.inputs("uncertain").values(), *self.inputs("data").values()]
        return all(isinstance(value, str) for value in values)

    def described(self) -> "SensitivityOptions":
        """The options with a name in place of each law or sample that has no text."""
        described = dataclasses.replace(self)
        for option_name, stand_in in (("uncertain", "a SciPy distribution"), ("data", "an array")):
            given = self.inputs(option_name).items()
            texts = {name: value if isinstance(value, str) else stand_in for name, value in given}
            object.__setattr__(described, option_name, texts or None)
        return described

    def to_dict(self) -> dict[str, Any]:
        return Options.to_dict(self.described())
