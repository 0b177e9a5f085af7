"""Ciw networks."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mrip.algorithms.notes import Note
from mrip.workers.errors import UsageError
from mrip.workers.models.yields import ModelNotice

from .ciw_copies import independent_simulations
from .ciw_outputs import NodeOutputs
from .decorating import as_model, library, with_own_global
from .recorder import Recorder
from .simulation import Finished, Simulation
from .stepping import Stepper


def ciw_model(build: Callable[..., Any]) -> Callable[..., Iterator[object]]:
    """Make a model of a function that builds a Ciw network. Use it as a decorator.

    Parameters
    ----------
    build : callable
        `build(rng, **params)` returns a Ciw network, or a `ciw.Simulation` that it has created and
        not run. `rng` is the replication's NumPy generator. Do not call `ciw.seed`.

    Returns
    -------
    callable
        A model for `run`. Its outputs are `number`, the customers in the whole network over time,
        and each customer's `wait` at a node. With several nodes the waits are `wait_1`, `wait_2`
        and so on. The wait of a pre-empted customer is all its time in the queue, before and
        between its spells of service. These are given too, when the option `only` names them:
        `wait.CLASS`, `throughput`, `utilisation`, the shares of the arrivals that are `rejected`
        and `baulked`, and the share of the rest that `reneged`. With several nodes they are
        numbered likewise, as in `rejected_2` and `wait_2.CLASS`.

    Examples
    --------
    >>> import ciw
    >>> import mrip
    >>> @mrip.ciw_model
    ... def desk(rng, servers=1):
    ...     return ciw.create_network(
    ...         arrival_distributions=[ciw.dists.Exponential(0.2)],
    ...         service_distributions=[ciw.dists.Exponential(1.0)],
    ...         number_of_servers=[servers],
    ...     )
    >>> short = {"number": 500, "wait": 100}
    >>> sorted(mrip.run(desk, replications=8, length=short, seed=1, engine="inline").outputs)
    ['number', 'wait']
    """

    def model(rng: np.random.Generator, /, **params: Any) -> Iterator[object]:
        ciw = library("ciw")
        return with_own_global(_run(ciw, build, rng, params), ciw, "rng", rng)

    return as_model(build, model, ("rng",))  # type: ignore[no-any-return]


def _simulation(
    ciw: Any, build: Callable[..., Any], rng: np.random.Generator, params: dict[str, Any]
) -> Any:
    with independent_simulations(ciw, rng, build) as made:
        simulation = build(rng, **params)
        if isinstance(simulation, ciw.network.Network):
            simulation = ciw.Simulation(simulation)
    if not isinstance(simulation, ciw.Simulation) or simulation.current_time:
        raise UsageError("a Ciw model must return a network, or a Simulation that has not been run")
    if simulation not in made:
        raise UsageError(
            "each replication needs its own ciw.Simulation: create it inside the model's function"
        )
    return simulation


class CiwSimulation(Simulation):
    """A `ciw.Simulation`, which records the `number` of customers and each node's outputs."""

    def __init__(self, simulation: Any, record: Recorder) -> None:
        self._simulation = simulation
        self._nodes = simulation.transitive_nodes
        self._log = record._log
        self._now = 0.0
        self._active = simulation.find_next_active_node()
        self.outputs = [NodeOutputs(node, record) for node in self._nodes]
        self._with_utilisation = [node for node in self.outputs if node.utilisation]
        self._number = 0
        self._note_levels()

    def now(self) -> float:
        return self._now

    def next_time(self) -> float:
        """The time of the next event. A rota does not prolong a network that is empty for good."""
        arrivals_are_over = self._simulation.nodes[0].next_event_date == math.inf
        if arrivals_are_over and not self._number and self._log.settings.until == math.inf:
            return math.inf
        return float(self._active.next_event_date)

    def step(self) -> None:
        simulation = self._simulation
        if self._active.next_event_date == math.inf:
            raise Finished
        simulation.current_time = self._active.next_event_date
        # Ciw's clock steps back when a blocked customer resumes a service that is already over.
        self._now = max(self._now, float(simulation.current_time))
        self._active = simulation.event_and_return_nextnode(self._active)
        self._note_levels()
        simulation.nodes[-1].all_individuals.clear()  # Ciw would keep every customer for ever

    def _note_levels(self) -> None:
        self._number = sum(node.number_of_individuals for node in self._nodes)
        self._log.set_level("number", self._number, self._now)
        for node in self._with_utilisation:
            node.note_servers()


def _run(
    ciw: Any, build: Callable[..., Any], rng: np.random.Generator, params: dict[str, Any]
) -> Iterator[object]:
    record = Recorder(rng)
    simulation = CiwSimulation(_simulation(ciw, build, rng, params), record)
    named = record._log.settings.only
    offered = ["number", *(name for node in simulation.outputs for name in node.offered())]
    unknown = named.difference(offered)
    if unknown:
        raise UsageError(f"the network has no output {min(unknown)!r}, only {', '.join(offered)}.")
    classes = [name for node in simulation.outputs for name in node.classes()]
    losses = [name for node in simulation.outputs for name in node.losses()]
    if (classes or losses) and not named:
        record._log.note(Note(ModelNotice.MORE_OUTPUTS, {"classes": classes, "losses": losses}))
    yield from Stepper(simulation, record).items()
