"""What a Ray actor hosts."""

import dataclasses
import gc
import itertools
import mmap
import os
import pickle
from typing import Any

import cloudpickle

from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import Cohort, Report
from mrip.workers.runtime import transfer
from mrip.workers.runtime.host import Host
from mrip.workers.runtime.printing import Capture

from .missing import Searches


class PickledHost:
    """A host behind an interface of bytes, which Ray passes on without looking inside."""

    def __init__(self, copy: str, needs: list[str], marker: str) -> None:
        """`copy` is of the user's folder, if any; the model `needs` those environment variables.

        The current replication is kept in the file `marker`, for another process to read.
        """
        with open(marker, "w+b") as file:
            file.truncate(8)
            self._map = mmap.mmap(file.fileno(), 8)
        self._marker = marker
        self._current = memoryview(self._map).cast("q")
        self._host = Host(self._current)
        self._printed = Capture()
        self._copy = copy
        self._searches = Searches(copy) if copy else None
        self._unset = [name for name in needs if name not in os.environ]
        self._loaded: dict[str, Any] = {}
        self._texts: dict[int, str] = {}
        """What was printed in each call whose reply may not have been taken."""
        self._calls = itertools.count()
        gc.freeze()  # the collector need not search Ray's own objects again and again

    def work(self, call: bytes, *cohorts: tuple[bytes, Any]) -> tuple[bytes, list[str], str]:
        """A reply, the files that the model has newly looked for, and what it printed."""
        orders = pickle.loads(call)
        failures = []
        with self._printed.capturing():
            for name in orders.retired:
                self._host.retire(name)
            for (name, numbers, recovery), sent in zip(orders.opened, cohorts, strict=True):
                try:
                    cohort = dataclasses.replace(self._unpickled(*sent), name=name)
                    self._host.open(cohort, numbers, recovery)
                except (ModelError, UsageError) as error:
                    failures.append(Report(name, failure=error))
            for name, numbers in orders.released:
                self._host.release(name, numbers)
            for name, request in orders.requests:
                self._host.queue(name, pickle.loads(request))
            reply = self._host.work(orders.seconds, orders.most, careful=orders.careful)
        pickled = cloudpickle.dumps(reply._replace(reports=failures + reply.reports))
        self._texts = {
            index: text for index, text in self._texts.items() if index >= orders.answered
        }
        self._texts[next(self._calls)] = printed = self._printed.take()
        return pickled, self._searches.take() if self._searches else [], printed

    def close(self, answered: int) -> str:
        """Let the models clean up, and return what they printed after so many replies."""
        with self._printed.capturing():
            self._host.close()
        self._current.release()
        self._map.close()
        os.remove(self._marker)
        unread = (text for index, text in self._texts.items() if index >= answered)
        return "".join(unread) + self._printed.take(last=True)

    def _unpickled(self, cohort: bytes, values: Any) -> Cohort:
        import ray

        if self._unset:
            raise UsageError(
                f"the model reads the environment variable {self._unset[0]}, which is not sent to "
                "a cluster. Make it a parameter of the model, or set it on every node."
            )
        return transfer.unpickled(
            pickle.loads(cohort), lambda: ray.get(values), self._copy, self._loaded
        )
