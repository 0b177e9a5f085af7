"""What the decorators share: importing and patching a library, and a model's signature."""

import functools
import importlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mrip.workers.errors import UsageError
from mrip.workers.models.loading import MARK

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UsageError(f"this model needs {name}: pip install {name}") from None


def with_own_global(
    items: Iterator[object], owner: object, name: str, value: object
) -> Iterator[object]:
    """The same items, from a replication that has its own value of a library's global."""
    while True:
        others = getattr(owner, name, None)
        setattr(owner, name, value)
        try:
            item = next(items, None)
        finally:
            value = getattr(owner, name)
            setattr(owner, name, others)
        if item is None:
            return
        yield item


def call_after(owner: object, method: str, then: Callable[[Any], None]) -> None:
    """Have each call of an object's method end with a call of `then`, on its first argument."""
    original = getattr(owner, method)

    def call_both(first: Any, *args: Any, **options: Any) -> None:
        original(first, *args, **options)
        then(first)

    setattr(owner, method, call_both)


def as_model(setup: Callable[..., Any], model: Callable[..., Any], supplied: Sequence[str]) -> Any:
    """Give `model` the name and parameters of `setup`, less the first ones, which are supplied."""
    signature = inspect.signature(setup)
    parameters = list(signature.parameters.values())
    leading = [p for p in parameters[: len(supplied)] if p.kind in _POSITIONAL]
    remaining = parameters[len(leading) :]
    complete = len(leading) == len(supplied) or any(p.kind is p.VAR_POSITIONAL for p in remaining)
    misplaced = any(
        parameter.name in supplied and parameter.name != name
        for parameter, name in zip(leading, supplied, strict=False)
    )
    if not complete or misplaced or any(p.name == "rng" for p in remaining):
        raise UsageError(
            f"the model {getattr(setup, '__name__', setup)} takes "
            f"({', '.join(signature.parameters)}). It must take ({', '.join(supplied)}) first, "
            "in that order, and then its own parameters."
        )
    functools.update_wrapper(model, setup)
    setattr(model, MARK, True)
    rng = inspect.Parameter("rng", inspect.Parameter.POSITIONAL_ONLY)
    model.__signature__ = signature.replace(parameters=[rng, *remaining])  # type: ignore[attr-defined]
    return model
