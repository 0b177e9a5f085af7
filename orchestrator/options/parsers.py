"""Reading the value of an option, from text or from Python. Each raises ValueError to say why."""

import ast
import contextlib
import math
import operator
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from mrip.workers.models.yields import EVERY as EVERY


def _numpy_kind(value: Any) -> str | None:
    """NumPy's letter for the type of a value: m for a timedelta64, and M for a datetime64."""
    return getattr(getattr(value, "dtype", None), "kind", None)


def _refuse_numpy_time(value: Any) -> None:
    # NumPy would convert it to a count of its own unit, which may be nanoseconds.
    if _numpy_kind(value) in ("m", "M"):
        raise ValueError("must be a plain number, not a date or time span")


def number(value: Any) -> float:
    _refuse_numpy_time(value)
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError("must be a number")
    return result


def positive(value: Any) -> float:
    result = number(value)
    if result <= 0:
        raise ValueError("must be above 0")
    return result


def not_negative(value: Any) -> float:
    result = number(value)
    if result < 0:
        raise ValueError("must be 0 or more")
    return result


def whole(least: int, most: float = math.inf) -> Callable[[Any], int]:
    """A reader of whole numbers within these bounds. It takes 1e6, and keeps big ones exact."""

    def read(value: Any) -> int:
        result = number(value)
        if not result.is_integer() or not least <= result <= most:
            top = f"{most:,}" if most < 1e9 else f"{most:.2g}"
            bounds = f"of {least} or more" if most == math.inf else f"from {least} to {top}"
            raise ValueError(f"must be a whole number {bounds}")
        try:
            return int(value) if isinstance(value, str) else operator.index(value)
        except (TypeError, ValueError):
            return int(result)

    return read


def share(value: Any) -> float:
    """A share between 0 and 1, written as `5%` or `0.05`."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    result = number(value.strip()[:-1] if percent else value)
    if percent:
        # Dividing the float would make 1.1% differ from 0.011 in the last bit.
        result = float(Fraction(repr(result)) / 100)
    if not percent and 1 <= result < 100:
        raise ValueError(
            f"must be below 1; for {result:g} percent write {result:g}% or {result / 100:g}"
        )
    if not 0 < result < 1:
        raise ValueError("must lie between 0 and 1 (0% and 100%)")
    return result


def seconds(value: Any) -> float:
    """A number of seconds, a time span, or a text such as `90s`, `10m` or `2h`."""
    units = {"": 1.0, "ms": 0.001, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
    if _numpy_kind(value) == "m":
        import numpy as np

        if np.datetime_data(value.dtype)[0] in ("generic", "Y", "M"):
            raise ValueError("must have a unit of fixed length, as in np.timedelta64(90, 's')")
        return positive(value / np.timedelta64(1, "s"))
    if not isinstance(value, str):
        return positive(value.total_seconds() if hasattr(value, "total_seconds") else value)
    match = re.fullmatch(r"\s*([\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", value.lower())
    if not match or match[2] not in units:
        raise ValueError("must be a time such as 90s, 10m or 2h")
    return positive(positive(match[1]) * units[match[2]])


def choice(*choices: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return str(value)

    return read


def names(value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not all(isinstance(item, str) for item in items):
        raise ValueError("must be a name or a list of names")
    return tuple(dict.fromkeys(items))


def pairs(value: Any) -> list[tuple[Any, Any]]:
    """The items of a mapping, or the two sides of each text of the form NAME=VALUE."""
    if isinstance(value, Mapping):
        return list(value.items())
    parts = (item.partition("=") for item in names(value))
    return [(name.strip(), given) for name, _, given in parts]


def text(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError("must be text")
    return value


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be True or False")
    return value


class _Verbatim(str):
    """Text that has been read once, and must not be taken for a literal if it is read again."""


def state(value: Any) -> Hashable:
    """A state of a model. Text is read as a Python literal if it is one."""
    _refuse_numpy_time(value)
    if type(value) is str:
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            value = ast.literal_eval(value.strip())
    if not isinstance(value, Hashable) or value is None:
        raise ValueError("must be a number, a text or a tuple")
    return _Verbatim(value) if isinstance(value, str) else value


def moment(value: Any) -> tuple[float, float]:
    """The order of a moment and a bound on it, from a pair or from `ORDER=BOUND`."""
    parts = value.split("=") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2 or number(parts[0]) <= 1:
        raise ValueError("must be ORDER=BOUND with an order above 1, as in 2=50")
    return number(parts[0]), positive(parts[1])


def times(value: Any) -> tuple[float, ...]:
    return tuple(map(not_negative, value.split(",") if isinstance(value, str) else value))


def estimands(value: Any) -> tuple[str, ...] | dict[str, tuple[str, ...]]:
    """What to estimate: lists of names, each perhaps after `OUTPUT=`, or a mapping of them."""
    from mrip.algorithms.estimator import estimands as known

    if not isinstance(value, Mapping):
        parts = [item.rpartition("=") for item in names(value)]
        value = {}
        for output, _, listed in parts:
            value.setdefault(output or EVERY, []).append(listed)
    wanted = {
        str(output): names([part.strip() for item in names(listed) for part in item.split(",")])
        for output, listed in value.items()
    }
    if not wanted or not all(wanted.values()):
        raise ValueError("must name something to estimate")
    try:
        known.estimands(name for listed in wanted.values() for name in listed)
    except ValueError:
        raise ValueError(
            "must list mean, variance, quantiles such as q0.9, shares such as above5, upto5 and "
            "at3, distribution, or mean-of-means"
        ) from None
    return wanted[EVERY] if list(wanted) == [EVERY] else wanted


def until(value: Any) -> float | str:
    if isinstance(value, str) and value.strip() == "end":
        return "end"
    try:
        return positive(value)
    except ValueError:
        raise ValueError("must be a time above 0, or end") from None


def per_output(read: Callable[[Any], float]) -> Callable[[Any], float | dict[str, float]]:
    """A bare value, a mapping from output names, or texts of the form VALUE or NAME=VALUE."""

    def read_all(value: Any) -> float | dict[str, float]:
        if not isinstance(value, Mapping):
            items = value if isinstance(value, list | tuple) else [value]
            parts = [x.rpartition("=") if isinstance(x, str) else ("", "", x) for x in items]
            value = {name or EVERY: item for name, _, item in parts}
        values = {str(name): read(item) for name, item in value.items()}
        return values[EVERY] if list(values) == [EVERY] else values

    return read_all


def address(value: Any) -> str:
    if "://" in str(value):
        raise ValueError("must be auto or host:port; on a remote cluster, submit mrip as a Ray job")
    match = re.fullmatch(r"\S+:(\d{1,5})", str(value))
    if value != "auto" and not (match and 0 < int(match[1]) < 2**16):
        raise ValueError("must be auto or host:port")
    return str(value)


def path(value: Any) -> Path:
    # An unset shell variable gives an empty text, which as a path is the working directory.
    if not isinstance(value, str | os.PathLike) or value == "":
        raise ValueError("must be a path")
    return Path(os.path.expanduser(value))


def paths(value: Any) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(dict.fromkeys(str(path(item)) for item in items))
