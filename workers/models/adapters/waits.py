"""The waits at one resource, and the share of its customers who leave unserved."""

from collections.abc import Callable, Hashable, Sequence

from mrip.algorithms.notes import Note
from mrip.workers.models.yields import ModelNotice

from .log import RecordLog


class Waits:
    """Follows each customer from its first request until it is served or leaves.

    A terminating run takes the customers who ask between its warm-up and its end, whenever they
    are served. The outputs in `parts` are the waits of some of the customers.
    """

    def __init__(self, log: RecordLog, wait: str, reneged: str, parts: Sequence[str] = ()) -> None:
        log.claim(wait)
        log.declare_share(reneged)
        self._log = log
        self._wait = wait
        self._reneged = reneged
        self.outputs = [name for name in (reneged, *parts) if name in log.settings.only]
        """Those of its outputs that the run wants."""
        if log.settings.wants(wait):
            self.outputs.insert(0, wait)
        self._warmups = {name: log.settings.warmup(name) for name in self.outputs}
        self._asked: dict[Hashable, float] = {}
        """For each request that is waiting, when its customer first asked."""
        self._withdrawn: dict[Hashable, float] = {}
        """The same for each process that has withdrawn one, and may ask again at that instant."""
        self._withdrawn_at = 0.0
        self._newest: tuple[Hashable, Hashable, float] = (None, None, 0.0)
        """The last request, if it is waiting, with its process and its time."""
        self.before_finish: Callable[[], None] = lambda: None
        """A last chance to `serve` requests whose waits are known."""
        log.before_batch.append(self._settle)

    @property
    def outstanding(self) -> int:
        """How many customers the outputs still lack."""
        self._settle()
        return len(self._asked) + len(self._withdrawn) if self.outputs else 0

    def ask(self, request: Hashable, process: Hashable = None) -> None:
        now = self._log.clock()
        self._newest = (request, process, now)
        if self._withdrawn:
            self._settle()
        if process in self._withdrawn:
            self._asked[request] = self._withdrawn.pop(process)
        elif not self._log.ended:
            self._asked[request] = now

    def serve(self, request: Hashable, wait: float | None = None, part: str = "") -> None:
        """Record a request's wait, which by default has lasted until now."""
        asked = self._forget(request)
        if asked is None:
            return
        if self._withdrawn:
            self._settle()
        now = self._log.clock()
        if wait is None:
            wait = float(now - asked)
        for name, value in ((self._wait, wait), (part, wait), (self._reneged, 0.0)):
            self._record(name, value, asked, now)

    def withdraw(self, request: Hashable, process: Hashable) -> None:
        """Take a request back. Its customer has left, unless it makes another at this instant."""
        asked = self._forget(request)
        if asked is None:
            return
        self._settle()
        now = self._log.clock()
        newest, its_process, its_time = self._newest
        if newest is not None and its_process is process and its_time == now:
            self._asked[newest] = asked
            return
        if process in self._withdrawn:
            process = request
        self._withdrawn[process] = asked
        self._withdrawn_at = now

    def leave(self, request: Hashable, *, reneged: bool = True) -> None:
        """Take back a request for good. Its customer has `reneged`, or is served elsewhere."""
        asked = self._forget(request)
        if asked is not None:
            self._settle()
            self._record(self._reneged, float(reneged), asked, self._log.clock())

    def _forget(self, request: Hashable) -> float | None:
        """Stop following a request. Return when its customer first asked, if it was followed."""
        if self._newest[0] is request:
            self._newest = (None, None, 0.0)
        return self._asked.pop(request, None)

    def finish(self) -> None:
        """Report those who are still waiting when a terminating replication can go no further."""
        self.before_finish()
        self._record_withdrawn()
        for name, warmup in self._warmups.items():
            count = sum(asked >= warmup for asked in self._asked.values())
            if count:
                self._log.note(Note(ModelNotice.UNFINISHED, {"output": name, "count": count}))

    def _settle(self) -> None:
        if self._withdrawn and self._log.clock() > self._withdrawn_at:
            self._record_withdrawn()

    def _record_withdrawn(self) -> None:
        for asked in self._withdrawn.values():
            self._log.note(
                Note(ModelNotice.GAVE_UP, {"output": self._wait, "share": self._reneged})
            )
            self._record(self._reneged, 1.0, asked, self._withdrawn_at)
        self._withdrawn.clear()

    def _record(self, name: str, value: float, asked: float, time: float) -> None:
        # An unwanted wait is still given, so that a misspelt name can be told what there is.
        if (name in self._warmups or name == self._wait) and asked >= self._warmups.get(name, 0.0):
            self._log.add(name, value, time)
