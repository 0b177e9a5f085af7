"""The engine that spreads replications over long-lived Ray actors, one for each CPU."""

import contextlib
import dataclasses
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from mrip.algorithms.notes import Note
from mrip.workers.engines.base import Activity, Listener, Shortage
from mrip.workers.errors import EngineError
from mrip.workers.messages import Advance, Cohort, Command, Delivery, Open, RecoveryPoint
from mrip.workers.models.module_state import Survey
from mrip.workers.randomness import kept_globals
from mrip.workers.runtime import transfer

from . import cluster, private, shipping
from .cohort import ShardedCohort
from .driver import Driver
from .driver_process import DriverProcess
from .pool import WorkerPool


class RayEngine:
    """An engine on Ray. `replications` is how many run at once, which bounds the workers."""

    def __init__(
        self,
        listener: Listener,
        replications: int,
        workers: int | None = None,
        address: str | None = None,
        send: Sequence[str] = (),
    ) -> None:
        self.activity = Activity()
        self._listener = listener
        self._replications = replications
        self._workers = workers
        self._address = address or ("auto" if cluster.in_ray_job() else None)
        self._send = send
        self._process: DriverProcess | None = None
        self._cohorts: dict[str, ShardedCohort] = {}
        self._surveys: dict[object, Survey] = {}
        self._started = False
        self._unsent = False
        """Whether there are new requests. They go together, at the next `poll`."""

    @kept_globals()  # Ray draws from them
    def start(self, cancelled: Callable[[], bool]) -> None:
        hash_seed = os.environ.get("PYTHONHASHSEED", "")
        variables = {
            # Python would give a set of strings another order in each worker.
            "PYTHONHASHSEED": hash_seed if hash_seed.isdecimal() else "0",
            # Ray would run its workers at a low priority, so that any other work starves them.
            "RAY_worker_niceness": os.environ.get("RAY_worker_niceness", "0"),  # noqa: SIM112
        }
        ray = sys.modules.get("ray")
        if ray is not None and ray.is_initialized():
            self._driver = Driver(variables)
        elif self._address:
            connect = partial(cluster.joined, self._address, variables, cluster.JOIN_SECONDS)
            self._process = DriverProcess(connect, private.QUIET, None, cancelled)
            self._driver = cast(Driver, self._process)
        else:
            self._start_private(variables, cancelled)
            return
        self._start_on_a_cluster()

    def submit(self, command: Command) -> None:
        if isinstance(command, Open):
            self._open(*command)
        elif isinstance(command, Advance):
            self._cohorts[command.cohort].queue(command)
            self._unsent = True
        else:
            self._cohorts.pop(command.cohort).retire()
            self._driver.drop_cohort(command.cohort)

    def poll(self) -> Delivery | None:
        if self._unsent:
            self._pool.keep_busy()
            self._unsent = False
        if delivery := self._delivery():
            return delivery
        try:
            self._pool.collect()
        except EngineError as error:
            raise self._located(error) from None
        return self._delivery()

    def stop(self) -> None:
        """The workers stop by themselves within a slice, and `close` waits for that."""
        self.activity.waits = {}

    @kept_globals()
    def close(self) -> None:
        try:
            with contextlib.suppress(EngineError, KeyboardInterrupt):
                if self._process:
                    self._process.cancelled = lambda: not self.activity.workers
                if self._started:
                    self._pool.finish()
        finally:
            if self._process:
                self._process.close()

    def _start_private(self, variables: dict[str, str], cancelled: Callable[[], bool]) -> None:
        count = min(self._workers or private.usable_cpus(), self._replications)
        folder = private.scratch_folder()
        connect = partial(private.PrivateDriver, count, folder)
        self._process = DriverProcess(connect, private.variables() | variables, folder, cancelled)
        self._driver = cast(Driver, self._process)
        self._remote = False
        self._pool = WorkerPool(self._driver, self._listener, self.activity, count, count)

    def _start_on_a_cluster(self) -> None:
        asked = self._workers
        wanted = min(self._workers or self._replications, self._replications)
        free = cluster.free_cpus(self._driver, asked or wanted)
        if asked and asked > free > 0:
            self._listener.warn(Note(Shortage.FEW_CPUS, {"wanted": asked, "free": free}))
        if not asked and free > self._replications:
            facts = {"free": free, "replications": self._replications}
            self._listener.warn(Note(Shortage.IDLE_CPUS, facts))
        nodes = list(self._driver.nodes().values())
        count = min(wanted, free)
        # On the caller's own single machine nothing need be sent, and so no other node can help.
        self._remote = bool(self._address or nodes[1:] or not nodes[0].cpus)
        wanted = wanted if self._remote else count
        self._pool = WorkerPool(self._driver, self._listener, self.activity, count, wanted)

    @kept_globals()
    def _open(self, cohort: Cohort, recovery: RecoveryPoint | None) -> None:
        """The nodes get the folder of the first model, in which any later one must lie too."""
        pool = self._pool
        if not self._started:
            bundle = shipping.on_this_machine()
            if self._remote:
                bundle, pool.sent = shipping.pack(cohort.model, self._send)
            self._driver.put_bundle(tuple(bundle))
            self._started = True
            pool.start()
        if pool.sent:
            cohort = dataclasses.replace(cohort, model=cohort.model.within(pool.sent.directory))
        folder = str(pool.sent.root) if pool.sent else ""
        pickled, values = transfer.pickled(cohort, folder, self._surveys)
        self._driver.put_cohort(cohort.name, pickle.dumps(pickled), values)
        self._cohorts[cohort.name] = ShardedCohort(cohort, recovery, pool.slots, pool.takers)

    def _delivery(self) -> Delivery | None:
        for name, cohort in self._cohorts.items():
            if delivery := cohort.delivery():
                if delivery.failure:
                    return delivery._replace(failure=self._located(delivery.failure))
                self._cohorts[name] = self._cohorts.pop(name)  # the others come first next time
                cohort.rebalance([slot for slot in self._pool.slots if slot.node], self._listener)
                return delivery
        return None

    def _located(self, error: Exception) -> Exception:
        sent = self._pool.sent
        if sent is None:
            return error
        advice = sent.explain(str(error), sent.directory)
        cause = error.__cause__ or error
        if not advice and (
            isinstance(cause, ModuleNotFoundError) or getattr(cause, "lacks_module", False)
        ):
            advice = "A node of the cluster lacks this package. Install it on every node."
        return type(error)(f"{error}\n\n{advice}") if advice else error
