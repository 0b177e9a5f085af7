"""The laws that `--uncertain` takes."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from . import parsers as read


class _Family(NamedTuple):
    arguments: tuple[str, ...]
    condition: str
    holds: Callable[..., bool]


_FAMILIES = {
    "normal": _Family(("mean", "sd"), "sd above 0", lambda _, sd: sd > 0),
    "lognormal": _Family(("mean", "sd"), "both above 0", lambda *both: min(both) > 0),
    "gamma": _Family(("mean", "sd"), "both above 0", lambda *both: min(both) > 0),
    "uniform": _Family(("low", "high"), "low under high", lambda low, high: low < high),
    "triangular": _Family(
        ("low", "mode", "high"),
        "low under high, and the mode between them",
        lambda low, mode, high: low <= mode <= high and low < high,
    ),
    "beta": _Family(("a", "b"), "both above 0", lambda *both: min(both) > 0),
}
_FORMS = {name: f"{name}({','.join(family.arguments)})" for name, family in _FAMILIES.items()}


def parsed(text: str) -> tuple[str, list[float]]:
    """The family and the arguments in a text. A ValueError says what is wrong with it."""
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    name = match[1].lower() if match else ""
    if not match or name not in _FAMILIES:
        raise ValueError(f"a law is one of {', '.join(_FORMS.values())}")
    family = _FAMILIES[name]
    try:
        arguments = [read.number(argument) for argument in match[2].split(",")]
    except ValueError:
        arguments = []
    if len(arguments) != len(family.arguments):
        raise ValueError(f"write {_FORMS[name]}, with a number for each")
    if not family.holds(*arguments):
        raise ValueError(f"{_FORMS[name]} needs {family.condition}")
    return name, arguments


def frozen(law: Any) -> Any:
    """A law as a frozen SciPy distribution, which it may be already."""
    from scipy import stats

    if not isinstance(law, str):
        return law
    match parsed(law):
        case "normal", [mean, deviation]:
            return stats.norm(mean, deviation)
        case "lognormal", [mean, deviation]:
            variance = math.log1p((deviation / mean) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
        case "gamma", [mean, deviation]:
            return stats.gamma((mean / deviation) ** 2, scale=deviation**2 / mean)
        case "uniform", [low, high]:
            return stats.uniform(low, high - low)
        case "triangular", [low, mode, high]:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case _, arguments:
            return stats.beta(*arguments)
