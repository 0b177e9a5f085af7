"""SimPy models."""

import functools
import math
from collections.abc import Callable, Generator, Hashable, Iterator
from typing import Any

import numpy as np

from .decorating import as_model, library
from .environments import set_up
from .recorder import Recorder
from .simpy_resources import follow_resource
from .simulation import Finished, Simulation, Stage


def simpy_model(setup: Callable[..., Any]) -> Callable[..., Iterator[object]]:
    """Make a model of a function that sets up a SimPy simulation. Use it as a decorator.

    Parameters
    ----------
    setup : callable
        `setup(env, rng, record, **params)` starts its processes and returns, or is itself a
        process. Each replication has its own SimPy environment `env` and NumPy generator `rng`.
        The function may instead make an environment of its own. If it calls `run`, mrip takes over
        at the last such call, which does not return. Outputs are made with `record`:

        - `record(name, value, state=None, weight=None)` records one observation, such as a wait.
        - `record.level(name, value, state=None)` sets a level, such as a queue's length, which
          holds until the next call and is averaged over time. Record its starting value too.
        - `record.watch(name, function)` reads such a level between events.
        - `record.count(name, n=1)` counts events, and the output is their rate.
        - `record.rate(name, function)` gives the rate of a running total that the model keeps.
        - `record.resource(name, resource)` gives a resource's waits, queue and utilisation.
        - `record.regenerate()` marks the start of a regeneration cycle.

        `state` is the model's Markov state, as for `Observation`.

    Returns
    -------
    callable
        A model for `run`, with the name and the remaining parameters of `setup`.

    Examples
    --------
    >>> import mrip
    >>> @mrip.simpy_model
    ... def machine(env, rng, record, repair=1.0):
    ...     def work():
    ...         while True:
    ...             record.level("working", 1)
    ...             yield env.timeout(rng.exponential(4.0))
    ...             record.level("working", 0)
    ...             yield env.timeout(rng.exponential(repair))
    ...     env.process(work())
    >>> result = mrip.run(machine, seed=1, engine="inline")
    >>> round(result.outputs["working"].estimates["mean"].value, 1)
    0.8
    """

    def model(rng: np.random.Generator, /, **params: Any) -> Iterator[object]:
        simpy = library("simpy")
        recorder = Recorder(rng)
        given = simpy.Environment()
        record, follow_clock = _as_function(recorder, given)

        def start() -> None:
            process = setup(given, rng, record, **params)
            if isinstance(process, Generator):
                given.process(process)

        def adapt(env: Any) -> Simulation:
            follow_clock(env)
            return SimPySimulation(simpy, env, ends_itself=recorder._log.settings.until == math.inf)

        stepper = set_up(
            simpy.Environment,
            given,
            start,
            recorder,
            initialise=simpy.Environment.__init__,
            has_events=lambda env: bool(env._queue),
            adapt=adapt,
        )
        return _with_original_errors(stepper.items())

    return as_model(setup, model, ("env", "rng", "record"))  # type: ignore[no-any-return]


class SimPySimulation(Simulation):
    """A SimPy environment. If it `ends_itself`, timers that nothing awaits do not prolong it."""

    def __init__(self, simpy: Any, env: Any, *, ends_itself: bool) -> None:
        self.step = env.step
        self.endings = (Finished, simpy.core.EmptySchedule, simpy.core.StopSimulation)
        self._simpy = simpy
        self.env = env
        self.origin = env._now
        self._ends_itself = ends_itself

    def next_time(self) -> float:
        time: float = self.env.peek()
        if self._ends_itself and time > self.env._now and not self._has_awaited_event():
            return math.inf
        return time - self.origin

    def stage(self, until: Any = None) -> Stage:
        if until is None:
            return Stage(math.inf)
        if not isinstance(until, self._simpy.Event):
            if until <= self.env._now:
                raise ValueError(f"until ({until}) must be later than now ({self.env._now})")
            return Stage(until - self.origin)
        if until.processed:
            return Stage(self.now())
        until.callbacks.append(lambda _: None)  # the caller of `run` is waiting for it
        return Stage(math.inf, until)

    def _has_awaited_event(self) -> bool:
        scheduled = self.env._queue
        return any(time < math.inf and self._is_awaited(event) for time, _, _, event in scheduled)

    def _is_awaited(self, event: Any) -> bool:
        """Whether an event would call anything but conditions that nothing awaits in their turn."""
        for callback in event.callbacks or ():
            owner = getattr(callback, "__self__", None)
            if not isinstance(owner, self._simpy.events.Condition):
                return True
            if owner is not event and self._is_awaited(owner):
                return True
        return False


def _as_function(recorder: Recorder, env: Any) -> tuple[Callable[..., None], Callable[[Any], None]]:
    """The recorder as a plain function, which Python calls much faster than an object.

    With it comes a function that sets the environment whose clock it reads, which starts then.
    """
    records = recorder._log.records.outputs
    times = recorder._log.times
    never = math.inf
    origin = 0.0

    def record(name: str, value: Any, state: Hashable = None, weight: Any = None) -> None:
        # SimPy runs events at an infinite time. Looking here costs less than at every step.
        now = env._now
        if now == never:
            return
        if isinstance(value, float) and state is None and weight is None:
            records[name].append(value)
            times[name].append(now - origin)
        else:
            recorder(name, value, state, weight=weight)

    def follow_clock(chosen: Any) -> None:
        nonlocal env, origin
        env = chosen
        origin = chosen._now

    for method in ("level", "count", "rate", "watch", "regenerate"):
        vars(record)[method] = getattr(recorder, method)
    vars(record)["resource"] = functools.partial(follow_resource, recorder)
    return record, follow_clock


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
