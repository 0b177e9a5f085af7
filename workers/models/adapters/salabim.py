"""salabim models."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any, overload

import numpy as np

from mrip.workers.errors import UsageError

from .decorating import as_model, library, with_own_global
from .environments import set_up
from .recorder import Recorder
from .salabim_resources import ResourceFollower
from .salabim_stacks import Stacks
from .simulation import Finished, Simulation, Stage

Setup = Callable[..., Any]
Model = Callable[..., Iterator[object]]


class MonitorRecorder(Recorder):
    """The `record` object of a salabim model, which can also follow monitors."""

    def monitor(self, name: str, monitor: Any) -> None:
        """Make an output of a salabim monitor.

        The output starts now, even if the monitor was created off to save memory. From then on it
        pauses whenever the model switches the monitor off.

        Parameters
        ----------
        name : str
            The output's name.
        monitor : salabim.Monitor
            A level monitor is averaged over time. Any other gives one observation for each tally,
            with the tally's weight.

        Examples
        --------
        >>> import salabim
        >>> import mrip
        >>> @mrip.salabim_model
        ... def line(env, rng, record):
        ...     waiting = salabim.Queue(monitor=False)
        ...     record.monitor("waiting", waiting.length)
        ...     class Visitor(salabim.Component):
        ...         def process(self):
        ...             while True:
        ...                 self.enter(waiting)
        ...                 self.hold(rng.exponential())
        ...                 self.leave(waiting)
        ...                 self.hold(rng.exponential())
        ...     Visitor()
        >>> result = mrip.run(line, replications=8, length=100, seed=1, engine="inline")
        >>> result.outputs["waiting"].unit
        'time'
        """
        tally = monitor.tally
        switch = monitor.monitor
        on = True

        def note(value: Any, weight: float = 1) -> None:
            if monitor._level:
                self._log.set_level(name, value, self._log.clock())
            else:
                self(name, value, weight=None if weight == 1 else weight)

        def tally_and_record(value: Any, weight: float = 1) -> None:
            tally(value, weight)
            if on:
                note(value, weight)

        def switch_and_record(value: bool | None = None) -> Any:
            nonlocal on
            answer = switch(value)
            if value is not None:
                on = bool(value)
                if not on:
                    self._log.suspend(name)
                elif monitor._level:
                    note(monitor())
            return answer

        monitor.tally, monitor.monitor = tally_and_record, switch_and_record
        if monitor._level:
            note(monitor())

    def resource(self, name: str, resource: Any) -> None:
        ResourceFollower(self, name, resource)


@overload
def salabim_model(setup: Setup, *, time_unit: str = ...) -> Model: ...
@overload
def salabim_model(*, time_unit: str = ...) -> Callable[[Setup], Model]: ...
def salabim_model(setup: Setup | None = None, *, time_unit: str = "n/a") -> Any:
    """Make a model of a function that sets up a salabim simulation. Use it as a decorator.

    Parameters
    ----------
    setup : callable, optional
        `setup(env, rng, record, **params)` creates its components and returns. It may make an
        environment of its own, whose `random_seed` is ignored, and call `run`, whose last call
        does not return. `rng` and `record` are as for `simpy_model`, and
        `record.monitor(name, monitor)` also makes an output of a salabim monitor.
    time_unit : str, optional
        The environment's unit of time, which `env.hours(2)` and the like need. Give it as in
        `@mrip.salabim_model(time_unit="minutes")`.

    Returns
    -------
    callable
        A model for `run`, with the name and the remaining parameters of `setup`. Without `setup`,
        a decorator that makes one.

    Examples
    --------
    >>> import salabim
    >>> import mrip
    >>> @mrip.salabim_model(time_unit="minutes")
    ... def machine(env, rng, record):
    ...     class Machine(salabim.Component):
    ...         def process(self):
    ...             while True:
    ...                 record.level("working", 1)
    ...                 self.hold(rng.exponential(env.hours(1)))
    ...                 record.level("working", 0)
    ...                 self.hold(rng.exponential(15))
    ...     Machine()
    >>> result = mrip.run(machine, replications=32, length=10_000, seed=1, engine="inline")
    >>> round(result.outputs["working"].estimates["mean"].value, 1)
    0.8
    """
    if setup is None:
        return functools.partial(salabim_model, time_unit=time_unit)
    if not callable(setup):
        raise UsageError(f"name the argument, as in @mrip.salabim_model(time_unit={setup!r})")

    def model(rng: np.random.Generator, /, **params: Any) -> Iterator[object]:
        salabim = library("salabim")
        record = MonitorRecorder(rng)
        items = _run(salabim, time_unit, lambda env: setup(env, rng, record, **params), record)
        return with_own_global(items, salabim.salabim.g, "default_env", None)

    return as_model(setup, model, ("env", "rng", "record"))


class SalabimSimulation(Simulation):
    """A salabim environment."""

    def __init__(self, salabim: Any, env: Any) -> None:
        self.endings = (Finished, salabim.SimulationStopped)
        self.env = env
        self._stacks = Stacks(library("greenlet")) if env.yieldless() else None
        env.end_on_empty_eventlist = True

    def now(self) -> float:
        """The time from the start. `env.now` would jump at each `reset_now`."""
        return self.env._now  # type: ignore[no-any-return]

    def next_time(self) -> float:
        if self.env._pendingstandbylist:
            return self.now()
        events = self.env._event_list
        return events[0][0] if events else math.inf

    def has_event_before(self, time: float) -> bool:
        """Whether there is one up to that time: salabim's `run` takes in those at its very end."""
        next_time = self.next_time()
        return next_time <= time and next_time < math.inf

    def stage(self, duration: Any = None, till: Any = None, *_: Any, **__: Any) -> Stage:
        env = self.env
        if till is not None:
            return Stage(max(env.spec_to_time(till) + env._offset, env._now))
        if duration is not None:
            return Stage(env._now + env.spec_to_duration(duration))
        return Stage(math.inf)

    def end_stage(self, time: float) -> None:
        self.env._now = time
        self.env._current_component = self.env._main

    def close(self) -> None:
        if self._stacks:
            self._stacks.free_all()

    def step(self) -> None:
        self.env.step()
        component = self.env._current_component
        # This is when `env.run` returns: no event is left, or a component has activated main.
        if component is self.env._main:
            raise Finished
        if self._stacks:
            self._stacks.add(component)


def _run(salabim: Any, time_unit: str, setup: Setup, record: Recorder) -> Iterator[object]:
    kind = salabim.Environment
    initialise = _unseeded(kind.__init__)
    given = kind.__new__(kind)
    try:
        initialise(given, time_unit=time_unit)
    except ValueError:
        raise UsageError(
            f'salabim has no time unit {time_unit!r}; use one such as "minutes" or "hours"'
        ) from None
    cleanup = contextlib.ExitStack()

    def adapt(env: Any) -> Simulation:
        return cleanup.enter_context(contextlib.closing(SalabimSimulation(salabim, env)))

    try:
        stepper = set_up(
            kind,
            given,
            functools.partial(setup, given),
            record,
            initialise=initialise,
            has_events=lambda env: bool(env._event_list),
            adapt=adapt,
        )
        yield from stepper.items()
    except AttributeError as error:
        if str(error) != "time_unit is not available":
            raise
        raise UsageError(
            'the model needs a time unit: mark it with @mrip.salabim_model(time_unit="minutes"), '
            "or another unit"
        ) from error
    finally:
        cleanup.close()


def _unseeded(initialise: Callable[..., None]) -> Callable[..., None]:
    """Make an environment that mrip can step, and that leaves the replication's streams alone."""

    def initialise_unseeded(env: Any, *args: Any, **options: Any) -> None:
        bound = inspect.signature(initialise).bind(env, *args, **options)
        bound.arguments["random_seed"] = ""

        def setup(**arguments: Any) -> None:
            del env.setup
            if env.yieldless():
                # Components hand control back to this greenlet, which `run` would have started.
                env._glet = library("greenlet").getcurrent()
            env.setup(**arguments)

        env.setup = setup  # a subclass's may already create components
        initialise(*bound.args, **bound.kwargs)

    return initialise_unseeded
