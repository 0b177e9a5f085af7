"""Running one replication of a model, a slice at a time."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from mrip.algorithms.windows.accumulator import AccumulatorPlan, Cut
from mrip.algorithms.windows.layout import SEGMENT, SUMMARISED_AT_ONCE
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import AdvanceRequest, Cohort
from mrip.workers.models.run_settings import RUN_SETTINGS, RunSettings
from mrip.workers.models.tracebacks import model_error
from mrip.workers.randomness import Streams

from .buffer import BadYield
from .router import OutputRouter

# The clock is read between bursts of yields, whose size is tuned to take about this long.
BURST_SECONDS = 0.02
LARGEST_BURST = 8192


class Replication:
    def __init__(self, cohort: Cohort, number: int) -> None:
        self.number = number
        self.router = OutputRouter(number, cohort.only, cohort.axes)
        self._streams = Streams(cohort.seed, number)
        self._items: Iterator[object] | None = None
        self._cuts: defaultdict[str, list[Cut]] = defaultdict(list)
        self._burst = 1

    @property
    def checksum(self) -> int:
        """Differs if any output's path does, and is the same in every process."""
        buffers = self.router.buffers.values()
        return hash(sum([hash((buffer.key, buffer.accumulator.checksum)) for buffer in buffers]))

    def has_met(self, request: AdvanceRequest) -> bool:
        return self.router.ended or self.router.progress >= request.target

    def advance(self, cohort: Cohort, request: AdvanceRequest, deadline: float) -> bool:
        """Work on a request until the clock reaches `deadline`; say whether it has been met."""
        if self.has_met(request):
            return True
        with self._running(cohort):
            if self._items is None:
                self._start(cohort)
            assert self._items is not None
            self._run(self._items, request, deadline)
            self.router.flush()
        return self.has_met(request)

    def begin(self, cohort: Cohort) -> Mapping[Any, Any] | None:
        """Start a terminating replication. If the model returns its results, so does this."""
        with self._running(cohort):
            return self._start(cohort)

    def take_cuts(self, plans: Mapping[str, AccumulatorPlan]) -> Mapping[str, list[Cut]]:
        """Cut all that can be cut, and hand it over. This changes the checksum."""
        for name in self.router.buffers.keys() & plans.keys():
            self._cut(name, plans[name])
        cuts, self._cuts = self._cuts, defaultdict(list)
        return cuts

    def close(self) -> None:
        """Let the model clean up. The answer does not depend on how that goes."""
        with contextlib.suppress(Exception):
            getattr(self._items, "close", lambda: None)()

    @contextlib.contextmanager
    def _running(self, cohort: Cohort) -> Iterator[None]:
        token = RUN_SETTINGS.set(RunSettings(cohort.axes.until, cohort.only, cohort.axes.edges))
        try:
            with self._streams:
                yield
        except (Exception, SystemExit) as error:
            self._raise_located(error)
        finally:
            RUN_SETTINGS.reset(token)

    def _start(self, cohort: Cohort) -> Mapping[Any, Any] | None:
        start = cohort.model.start if cohort.axes.until is None else cohort.model.start_to_end
        given = start(self._streams.rng, cohort.seed, self.number)
        self._items = iter([given]) if isinstance(given, Mapping) else given
        return given if isinstance(given, Mapping) else None

    def _run(self, items: Iterator[object], request: AdvanceRequest, deadline: float) -> None:
        now = time.monotonic()
        router = self.router
        while not self.has_met(request):
            before = now
            wanted = request.target - router.progress
            whole = router.pull(items, min(wanted, self._burst), min(wanted, SUMMARISED_AT_ONCE))
            for name, buffer in router.buffers.items():
                if buffer.waiting >= LARGEST_BURST:
                    buffer.flush()
                if name in request.plans and buffer.accumulator.backlog >= SEGMENT:
                    self._cut(name, request.plans[name])
            now = time.monotonic()
            if now - before > BURST_SECONDS:
                self._burst = max(int(self._burst * BURST_SECONDS / (now - before)), 1)
            elif whole and wanted >= self._burst:
                self._burst = min(self._burst * 4, LARGEST_BURST)
            if now > deadline:
                return

    def _cut(self, name: str, plan: AccumulatorPlan) -> None:
        self._cuts[name] += self.router.buffers[name].accumulator.cut(plan, ended=self.router.ended)

    def _raise_located(self, error: BaseException) -> NoReturn:
        """Turn whatever went wrong in the model into an error that says where."""
        who = f"replication {self.number} of the model failed"
        try:
            self.router.flush()
        except Exception as earlier:  # a NaN that was still waiting may well be the cause
            error = earlier
        if isinstance(error, BadYield):
            raise ModelError(f"{who}: {error}.") from None
        if isinstance(error, UsageError):
            raise error
        counts = [
            f"{buffer.count:,} of output {buffer.name!r}" for buffer in self.router.buffers.values()
        ]
        where = f"after observation {', '.join(counts)}" if counts else "before it yielded"
        raise model_error(f"{who} {where}", error) from error
