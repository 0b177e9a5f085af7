"""The `record` object of an event-driven model."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from mrip.workers.errors import UsageError
from mrip.workers.models.yields import Observation

from .log import RecordLog, snapshot
from .totals import Totals
from .waits import Waits
from .watches import Watches


class Recorder:
    """The `record` object, which records outputs at the simulation's current time."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._log = RecordLog()
        self._watches = Watches(self._log, rng)
        self._totals = Totals(self._log)
        self._waits: list[Waits] = []
        self._environments: list[object] = []
        """Those of the resources that it follows."""

    def __call__(
        self, name: str, value: Any, state: Hashable = None, *, weight: Any = None
    ) -> None:
        """Record one observation, such as a customer's wait.

        Parameters
        ----------
        name : str
            The output's name. An output has either observations or levels, never both.
        value : float or array
            The observation, or an array of consecutive ones.
        state : hashable, optional
            The model's Markov state, as for `mrip.Observation`.
        weight : float or array, optional
            What the observation counts for in the mean, as for `mrip.Observation`.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def jobs(env, rng, record):
        ...     while True:
        ...         began = env.now
        ...         yield env.timeout(rng.exponential(2.0))
        ...         record("duration", env.now - began)
        >>> result = mrip.run(jobs, seed=1, engine="inline")
        >>> round(result.outputs["duration"].estimates["mean"].value)
        2
        """
        value = snapshot(value)
        if state is not None or weight is not None:
            value = Observation(value, state, snapshot(weight))
        self._log.add(name, value, self._log.clock())

    def level(self, name: str, value: float, state: Hashable = None) -> None:
        """Set an output that is averaged over time, such as the length of a queue.

        Parameters
        ----------
        name : str
            The output's name. The time before the first call is deleted with the warm-up. In a run
            that ends, the first call must come by the end of the warm-up, or else at time 0.
        value : float
            The level from now until the next call with this name.
        state : hashable, optional
            The model's Markov state over that time, as for `mrip.Observation`.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def stock(env, rng, record):
        ...     while True:
        ...         record.level("stock", rng.integers(5))
        ...         yield env.timeout(rng.exponential())
        >>> output = mrip.run(stock, seed=1, engine="inline").outputs["stock"]
        >>> output.unit, round(output.estimates["mean"].value)
        ('time', 2)
        """
        now = self._log.clock()
        if name not in self._log.levels and self._log.misses_start(name, now):
            raise UsageError(
                f"the level {name!r} has no value until time {now:g}, so its average over the run "
                f"is unknown. Record its starting value, as in record.level({name!r}, 0), when "
                "the model is set up."
            )
        self._log.set_level(name, value, now, state)

    def count(self, name: str, n: float = 1) -> None:
        """Count events, such as departures. The output is their rate for each unit of time.

        Parameters
        ----------
        name : str
            The output's name. If the events are rare, count 0 of them at the start.
        n : float, default 1
            How many happened now, which must not be negative.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def press(env, rng, record):
        ...     while True:
        ...         yield env.timeout(rng.exponential(0.5))
        ...         record.count("parts", 3)
        >>> round(mrip.run(press, seed=1, engine="inline").outputs["parts"].estimates["mean"].value)
        6
        """
        if name in self._totals.functions:
            raise _counted_twice(name)
        self._log.count(name, n, self._log.clock())

    def rate(self, name: str, function: Callable[[], float]) -> None:
        """Make an output of a running total that the model keeps: its gain for each unit of time.

        Parameters
        ----------
        name : str
            The output's name.
        function : callable
            It takes no arguments, returns the total now, and changes nothing. mrip calls it at once
            for the starting value, and then between events. The total may grow by fractions, and
            with the clock. It must never fall or be reset.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def press(env, rng, record):
        ...     parts = 0
        ...     record.rate("parts", lambda: parts)
        ...     while True:
        ...         yield env.timeout(rng.exponential(0.5))
        ...         parts += 3
        >>> round(mrip.run(press, seed=1, engine="inline").outputs["parts"].estimates["mean"].value)
        6
        """
        if not callable(function):
            raise UsageError(
                f"record.rate takes a function, as in ({name!r}, lambda: shop.served)."
            )
        self._log.claim(name)
        if name in self._log.counts:
            raise _counted_twice(name)
        now = self._log.clock()
        if self._log.misses_start(name, now):
            raise UsageError(
                f"the total of {name!r} is not followed until time {now:g}, so its rate over the "
                "run is unknown. Call record.rate when the model is set up."
            )
        self._totals.add(name, function)

    def watch(self, name: str, function: Callable[[], float]) -> None:
        """Make an output of a level that mrip reads between events. It is averaged over time.

        Parameters
        ----------
        name : str
            The output's name.
        function : callable
            It takes no arguments, returns the level now, and changes nothing. It may depend on the
            clock, as the work that is left in a queue does.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def shelf(env, rng, record):
        ...     items = []
        ...     record.watch("stock", lambda: len(items))
        ...     while True:
        ...         items[:] = range(rng.integers(5))
        ...         yield env.timeout(rng.exponential())
        >>> round(mrip.run(shelf, seed=1, engine="inline").outputs["stock"].estimates["mean"].value)
        2
        """
        if not callable(function):
            raise UsageError(
                f"record.watch takes a function, as in ({name!r}, lambda: len(queue))."
            )
        self._log.claim(name)
        self._watches.functions[name] = function

    def resource(self, name: str, resource: Any) -> None:
        """Make outputs of a SimPy or salabim resource, with no change to those who use it.

        They are `name.wait`, from a customer's first request to its service; `name.queue`, the
        number waiting; and `name.utilisation`, the busy time over the time on duty. If the option
        `only` names `name.reneged`, that is the share who leave unserved.

        Parameters
        ----------
        name : str
            What the outputs' names begin with.
        resource : simpy.Resource or salabim.Resource
            It may have priorities and pre-emption. A new request after a pre-emption is a new wait.

        Examples
        --------
        >>> import simpy
        >>> import mrip
        >>> @mrip.simpy_model
        ... def bank(env, rng, record):
        ...     desk = simpy.Resource(env)
        ...     record.resource("desk", desk)
        ...     def customer():
        ...         with desk.request() as turn:
        ...             yield turn
        ...             yield env.timeout(rng.exponential(0.3))
        ...     while True:
        ...         yield env.timeout(rng.exponential())
        ...         env.process(customer())
        >>> result = mrip.run(bank, until=30, seed=1, engine="inline")
        >>> round(result.outputs["desk.utilisation"].estimates["mean"].value, 1)
        0.3
        """
        raise NotImplementedError

    def regenerate(self) -> None:
        """Mark that the model starts afresh now. It is the same as yielding `mrip.REGENERATE`.

        Examples
        --------
        >>> import mrip
        >>> @mrip.simpy_model
        ... def shelf(env, rng, record):
        ...     while True:
        ...         record.regenerate()
        ...         for stock in (3, 2, 1):
        ...             record.level("stock", stock)
        ...             yield env.timeout(rng.exponential())
        >>> result = mrip.run(shelf, method="regenerative", replications=4, seed=1, engine="inline")
        >>> round(result.outputs["stock"].regenerative.mean_cycle)
        3
        """
        self._log.regenerate()


def _counted_twice(name: str) -> UsageError:
    return UsageError(f"output {name!r} is given to both record.count and record.rate. Use one.")
