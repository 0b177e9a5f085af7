"""SimPy models."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

from .recorder import Recorder, as_model, library, recorded, refuse_to_run

if TYPE_CHECKING:
    import numpy as np


def simpy_model(setup: Callable[..., Any]) -> Callable[..., Iterator[object]]:
    """Make a model of `setup(env, rng, record, **params)`, which starts processes and returns."""

    def model(rng: np.random.Generator, /, **params: Any) -> Iterator[object]:
        simpy = library("simpy")
        env = simpy.Environment()
        env.run = refuse_to_run
        record = Recorder(lambda: env.now)
        process = setup(env, rng, record.as_function(), **params)
        if isinstance(process, Generator):
            env.process(process)
        return _with_original_errors(recorded(record, env.step, simpy.core.EmptySchedule))

    return as_model(setup, model, ("env", "rng", "record"))  # type: ignore[no-any-return]


def _with_original_errors(items: Iterator[object]) -> Iterator[object]:
    """SimPy raises a copy of a process's error, and only the original has the user's frames."""
    try:
        yield from items
        return
    except Exception as error:
        original = error.__cause__
        if not isinstance(original, type(error)) or str(original) != str(error):
            raise
    raise original
