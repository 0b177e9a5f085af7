"""What a run needs of a model, and the usual kind: a Python callable."""

import inspect
import numbers
import reprlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mrip.workers.errors import UsageError
from mrip.workers.randomness import Streams, borrowed_globals

from .imports import home_of, imported_by, own_file
from .loading import load
from .parameters import defaults, fitted
from .yields import PLAIN, Observation


class Model(ABC):
    """A source of replications, which is pickled to reach the workers."""

    @abstractmethod
    def start(self, rng: np.random.Generator, seed: int, number: int) -> Iterator[object]:
        """Begin replication `number` of the run with this `seed`."""

    def start_to_end(
        self, rng: np.random.Generator, seed: int, number: int
    ) -> Iterator[object] | Mapping[Any, Any]:
        """The same in a terminating run, where a model may return its outputs instead."""
        return self.start(rng, seed, number)

    def parameters(self) -> Mapping[str, object]:
        """The value of each of its parameters, given or by default."""
        return {}

    def with_inputs(self, values: Mapping[str, object]) -> "Model":
        """The model with other values of some parameters."""
        raise NotImplementedError("only functions and programs have parameters")

    def folders(self) -> list[Path]:
        """Folders that hold the model, any of which would do for a cluster; the best first."""
        return []

    def sources(self) -> list[Path]:
        """The files that the user named as the model."""
        return []

    def functions(self) -> list["Function"]:
        """The user's Python functions that it calls."""
        return []

    def within(self, folder: Path) -> "Model":
        """The model as seen from a copy of `folder` that is the working directory."""
        return self


@dataclass
class Function(Model):
    """A user's function and its parameters. One that has a `reference` travels as that text."""

    function: Callable[..., Any] | None
    params: Mapping[str, object] = field(default_factory=dict)
    reference: str | None = None
    home: Path | None = None
    """The folder from which the user's module is imported."""

    @property
    def loaded(self) -> Callable[..., Any]:
        if self.function is None:
            self.function = load(str(self.reference)).function
        return self.function

    def __call__(self, *arguments: object) -> Any:
        return self.loaded(*arguments, **self.params)

    def parameters(self) -> Mapping[str, object]:
        return {**defaults(self.loaded), **self.params}

    def with_inputs(self, values: Mapping[str, object]) -> "Function":
        fitting = {name: fitted(self.loaded, name, value) for name, value in values.items()}
        return replace(self, params={**self.params, **fitting})

    def folders(self) -> list[Path]:
        if self.home is None:
            return []
        return [Path.cwd(), self.home] if self.home.is_relative_to(Path.cwd()) else [self.home]

    def sources(self) -> list[Path]:
        return self.modules()[:1]

    def functions(self) -> list["Function"]:
        return [self]

    def modules(self) -> list[Path]:
        """The function's own file, and then the user's files that it imports."""
        module = inspect.getmodule(getattr(self.function, "func", self.function))
        files = (own_file(sys.modules[name]) for name in (imported_by(module) if module else ()))
        return [file for file in files if file]

    def within(self, folder: Path) -> "Function":
        file, _, name = (self.reference or "").rpartition(":")
        if not Path(file).is_relative_to(folder):
            return self
        return replace(self, reference=f"./{Path(file).relative_to(folder)}:{name}")

    def __reduce__(self) -> tuple[Any, ...]:
        function = None if self.reference else self.function
        return Function, (function, self.params, self.reference, self.home)

    def start(self, rng: np.random.Generator, seed: int, number: int) -> Iterator[object]:
        given = self.start_to_end(rng, seed, number)
        if isinstance(given, Mapping):
            raise UsageError(
                f"the model returned {reprlib.repr(given.get(PLAIN, given))}, so it is not a "
                "generator. For a steady state it must `yield` its observations as it goes. If it "
                "is one run that ends, use `mrip run` with --until end."
            )
        return given

    def start_to_end(
        self, rng: np.random.Generator, seed: int, number: int
    ) -> Iterator[object] | Mapping[Any, Any]:
        given = self(rng)
        if given is None or isinstance(given, _RESULTS):
            return {PLAIN: given}
        if isinstance(given, Mapping):
            return given
        if hasattr(given, "to_dict"):  # a pandas Series, or a data frame with a column for each
            return dict(given.items())
        if not isinstance(given, Iterable) or isinstance(given, _FINISHED):
            raise _no_model(given)
        return iter(given)

    def returns(self) -> bool:
        """Whether it returns its results. What is no model is refused before any worker starts."""
        if inspect.isgeneratorfunction(self.function):
            return False
        failures = 0
        for number in range(TRIES_IF_NONE):
            streams = Streams(0, number)
            try:
                with borrowed_globals(), streams:
                    given = self.start_to_end(streams.rng, 0, number)
                    getattr(given, "close", lambda: None)()
            except UsageError:
                raise
            except (Exception, SystemExit):
                failures += 1
                if failures == TRIES:
                    return False  # a worker will meet the error too, and say in which replication
                continue
            if not isinstance(given, Mapping):
                return False
            if given.get(PLAIN, 0) is not None:
                return True
        raise _no_model(None)


def _no_model(given: object) -> UsageError:
    return UsageError(
        f"the model returned {reprlib.repr(given)}, so it is not a generator. It must `yield` its "
        "observations as it goes, or be marked @mrip.simpy_model. If it is one run that ends, it "
        "must return a number or a dict of them."
    )


# A function that fails now and then still shows what kind it is in one of so many calls.
TRIES = 3
# One that gives None in so many calls has no `return`, rather than an absent result.
TRIES_IF_NONE = 16
_RESULTS = (float, int, np.bool_, numbers.Number, Observation)
_FINISHED = (list, tuple, str, bytes, set, np.ndarray)


def find(model: str | Callable[..., Any]) -> Function:
    """The function that a reference names, or a callable as it is."""
    if isinstance(model, str):
        loaded = load(model)
        return Function(loaded.function, {}, loaded.reference, loaded.home)
    if not callable(model):
        raise UsageError(
            f"the model is {reprlib.repr(model)}, which cannot be called. "
            "Pass the function itself, without calling it."
        )
    module = inspect.getmodule(getattr(model, "func", model))
    in_notebook = module is not None and module.__name__ == "__main__" and not own_file(module)
    return Function(model, {}, None, Path.cwd() if in_notebook else home_of(module))
