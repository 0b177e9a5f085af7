"""Finding the environment to run, when a SimPy or salabim model may make and run its own."""

import functools
import inspect
import itertools
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

from mrip.algorithms.notes import Note
from mrip.workers.errors import UsageError
from mrip.workers.models.yields import ModelNotice

from .later_runs import may_run_again
from .recorder import Recorder
from .simulation import Simulation
from .stepping import Complete, Stepper


class _HandedOver(BaseException):
    """Leaves the setup function at its last call of `run`, past any `except Exception`."""


def set_up(
    kind: Any,
    given: Any,
    setup: Callable[[], object],
    record: Recorder,
    *,
    initialise: Callable[..., None],
    has_events: Callable[[Any], bool],
    adapt: Callable[[Any], Simulation],
) -> Stepper:
    """Call `setup`, and return the stepper of its environment: the `given` one, or one of its own.

    Meanwhile each new environment of the class `kind` is made by `initialise`.
    """
    made = [given]
    started: list[Any] = []

    def chosen() -> Any:
        return _only_one(made, [*started, *filter(has_events, made), *record._environments])

    @functools.cache
    def prepare(env: Any) -> Stepper:
        return Stepper(adapt(env), record)

    def initialise_and_list(env: Any, *args: Any, **options: Any) -> None:
        made.append(env)
        initialise(env, *args, **options)

    def run(env: Any, *args: Any, **options: Any) -> object:
        if env not in started:
            started.append(env)
        if not _has_later_run():
            if any(argument is not None for argument in (*args, *options.values())):
                record._log.note(Note(ModelNotice.UNTIL_SET_ASIDE))
            raise _HandedOver
        stepper = prepare(chosen())
        env.run = _refuse_to_run
        try:
            return stepper.run_stage(stepper.simulation.stage(*args, **options))
        except Complete:
            raise _HandedOver from None
        finally:
            del env.run

    original_initialise = kind.__init__
    original_run = kind.run
    kind.__init__ = initialise_and_list
    kind.run = run
    try:
        setup()
        if started:
            record._log.note(Note(ModelNotice.UNTIL_SET_ASIDE))
    except _HandedOver:
        pass
    finally:
        kind.__init__ = original_initialise
        kind.run = original_run

    env = chosen()
    env.run = _refuse_to_run
    return prepare(env)


def _has_later_run() -> bool:
    """Whether the model, which is in a call of `run`, may make another."""
    stack = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    within_setup = itertools.takewhile(lambda frame: frame.f_code is not set_up.__code__, stack)
    return may_run_again([f for f in within_setup if f.f_globals.get("__package__") != __package__])


def _only_one(made: list[Any], used: list[Any]) -> Any:
    """The environment that the model uses, or else the last that it made."""
    used = list(dict.fromkeys(used))
    if any(env not in made for env in used):
        raise UsageError(
            "each replication needs its own Environment, and this one was made outside the "
            "model's function, as at the top of a file. Create it, or the object that holds it, "
            "inside the function."
        )
    if len(used) > 1:
        raise UsageError(
            "the model uses more than one Environment, and mrip can run only one. If the model "
            "makes its own, leave the `env` that mrip passes in unused."
        )
    return used[0] if used else made[-1]


def _refuse_to_run(*_: object, **__: object) -> NoReturn:
    raise UsageError("remove `env.run(...)` from the model's process: mrip is already running it")
