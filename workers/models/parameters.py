"""Matching a model's parameters with the values that a user gives."""

import ast
import contextlib
import decimal
import enum
import fractions
import inspect
import sys
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from mrip.workers.errors import UsageError

from .loading import suggest

_MISREAD = (ValueError, KeyError, ArithmeticError)
_PLAIN = (float, complex, str, decimal.Decimal, fractions.Fraction)
_COLLECTIONS = (list, tuple, set, frozenset)
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}


def check(function: Callable[..., Any], params: Mapping[str, object], leading: int = 1) -> None:
    """Refuse parameters that the function lacks or needs, after its `leading` arguments."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    if list(signature.parameters)[:3] == ["env", "rng", "record"]:
        raise UsageError("the model takes (env, rng, record), so mark it with @mrip.simpy_model")
    known, takes_any = accepted(function, leading)
    if not takes_any:
        for name in sorted(params.keys() - known):
            raise UsageError(
                f"the model has no parameter {name!r}.{suggest(name, known)} "
                f"Its parameters: {', '.join(known) or 'none'}."
            )
    try:
        signature.bind(*[None] * leading, **params)
    except TypeError as error:
        raise UsageError(
            f"the model cannot be called: {error}. It must take the random generator first, "
            "and each other parameter needs a default or a value (--set NAME=VALUE)."
        ) from None


def accepted(function: Callable[..., Any], leading: int = 1) -> tuple[list[str], bool]:
    """The names of the parameters after the `leading` ones, and whether any other is taken too."""
    try:
        every = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return [], True
    named = [
        parameter.name
        for parameter in every[leading:]
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    ]
    return named, any(parameter.kind is parameter.VAR_KEYWORD for parameter in every)


def defaults(function: Callable[..., Any]) -> dict[str, object]:
    """The default of each parameter, which is None where it has none."""
    return {name: _default(function, name) for name in accepted(function)[0]}


def fitted(function: Callable[..., Any], name: str, value: object) -> object:
    """A value for a parameter. A number is rounded if that must be whole, or is by default."""
    if not isinstance(value, float):
        return value
    annotation = _annotation(function, name)
    whole_by_default = annotation is None and isinstance(_default(function, name), int)
    return round(value) if annotation is int or (whole_by_default and value.is_integer()) else value


def read(
    function: Callable[..., Any], texts: Mapping[str, str], source: str = "--set"
) -> dict[str, object]:
    """Read each text by its parameter's annotation, else by its default, else as a literal."""
    values = {}
    for name, text in texts.items():
        annotation = _annotation(function, name)
        default = _default(function, name)
        try:
            if annotation is None:
                values[name] = _convert_like(text, default)
            else:
                values[name] = _convert(text, annotation)
        except _MISREAD:
            problem = f"{source} {name} must be {_described(annotation or type(default))}"
            if annotation is not None:
                raise UsageError(f"{problem}, not {text!r}.") from None
            raise UsageError(
                f"{problem}, as its default is, not {text!r}. To allow other types, annotate the "
                "parameter."
            ) from None
    return values


def _described(kind: Any) -> str:
    if typing.get_origin(kind) is typing.Literal:
        return f"one of {', '.join(map(str, typing.get_args(kind)))}"
    if isinstance(kind, enum.EnumType):
        return f"one of {', '.join(kind.__members__)}"
    return f"of type {kind.__name__ if isinstance(kind, type) else kind}"


def _annotation(function: Callable[..., Any], name: str) -> Any:
    try:
        kind = inspect.signature(function).parameters[name].annotation
        if kind is inspect.Parameter.empty:
            return None
        if not isinstance(kind, str):
            return kind
        # One at a time, since another annotation may name something that was never imported.
        plain = inspect.unwrap(getattr(function, "func", function))
        scope = getattr(plain, "__globals__", None) or vars(sys.modules[plain.__module__])
        return eval(kind, scope)
    except Exception:
        return None


def _default(function: Callable[..., Any], name: str) -> object:
    try:
        default = inspect.signature(function).parameters[name].default
    except (KeyError, TypeError, ValueError):
        return None
    if default is inspect.Parameter.empty:
        return None
    return default.item() if isinstance(default, np.generic) else default


def _convert_like(text: str, default: object) -> object:
    """A default is only one example, so `load=1` also takes 0.5, None or a list."""
    literal = _literal(text)
    kind = type(default)
    if kind is str:
        return literal if isinstance(literal, str) else text
    if literal is None or isinstance(literal, (*_COLLECTIONS, dict)):
        return literal
    if (kind is int and isinstance(literal, bool)) or (kind is float and isinstance(literal, int)):
        return literal
    if kind is int:
        with contextlib.suppress(*_MISREAD):
            return _convert(text, int | float)
        return _convert(text, bool)
    if isinstance(default, _COLLECTIONS) and kind in _COLLECTIONS:
        example = next(iter(default), None)
        return type(default)(_convert_like(part, example) for part in _split(text))
    return _convert(text, kind)


def _convert(text: str, kind: Any) -> object:
    origin = typing.get_origin(kind)
    choices = typing.get_args(kind)
    if origin is typing.Annotated:
        return _convert(text, choices[0])
    if origin is typing.Literal:
        return {str(choice): choice for choice in choices}[text]
    if origin in (typing.Union, types.UnionType):
        if text == "None" and type(None) in choices:
            return None
        for choice in sorted(set(choices) - {type(None)}, key=_strictness):
            with contextlib.suppress(*_MISREAD):
                return _convert(text, choice)
        raise ValueError(text)
    if kind is bool:
        return _TRUTHS[text.strip().lower()]
    if kind is int:
        return _whole(text)
    if isinstance(kind, type) and issubclass(kind, enum.Enum):
        return ({str(member.value): member for member in kind} | dict(kind.__members__))[text]
    if kind in _PLAIN or (isinstance(kind, type) and issubclass(kind, PurePath)):
        return kind(text)
    value = _literal(text)
    shape = origin or kind
    if shape in _COLLECTIONS or shape is Sequence:
        return _collection(value, list if shape is Sequence else shape, choices)
    if shape in (dict, Mapping) and not isinstance(value, dict):
        raise ValueError(text)
    return value


def _collection(value: object, shape: Any, kinds: tuple[Any, ...]) -> object:
    """From `[1, 2]`, `1,2`, `a,b` or a single item."""
    items: list[Any]
    if isinstance(value, _COLLECTIONS):
        items = list(value)
    elif isinstance(value, str):
        items = _split(value)
    else:
        items = [value]
    if shape is not tuple or not kinds or kinds[-1] is Ellipsis:
        kinds = (kinds[0] if kinds else Any,) * len(items)
    pairs = zip(items, kinds, strict=True)
    return shape(item if kind is Any else _convert(str(item), kind) for item, kind in pairs)


def _split(text: str) -> list[str]:
    """The items of `a,b`. A text that opens with a bracket is a faulty literal."""
    if text.lstrip().startswith(("[", "(", "{")):
        raise ValueError(text)
    return [part.strip() for part in text.split(",")] if text else []


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


def _strictness(kind: Any) -> tuple[int, str]:
    return {int: 0, float: 1, bool: 2, str: 4}.get(kind, 3), str(kind)


def _whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))
