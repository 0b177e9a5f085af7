"""Running a simulation one event at a time, and yielding what it records."""

import itertools
import math
from collections.abc import Iterator

from mrip.workers.errors import UsageError
from mrip.workers.models.yields import block_size

from .recorder import Recorder
from .simulation import Finished, Simulation, Stage

# Events are run in batches, between which the worker looks at its clock.
FEWEST_EVENTS = 32
FEWEST_EVENTS_TO_END = 256
MOST_EVENTS = 4096
# Those waiting at the end are given up after so many events in which none of them is served, or
# after so many times the events of the run itself, if that is more.
IDLE_EVENTS = 10_000
IDLE_RUNS = 10
# Nothing can be yielded from within the model's own calls of `run`, so their records pile up.
MOST_STAGED_EVENTS = 2**20


class Complete(Finished):
    """A terminating replication has nothing more to record."""


class Stepper:
    """Runs one replication. Beyond the end of a terminating one, it follows those still waiting."""

    def __init__(self, simulation: Simulation, record: Recorder) -> None:
        self.simulation = simulation
        self._log = record._log
        self._log.clock = simulation.now
        self._watches = record._watches
        self._totals = record._totals
        self._waits = record._waits
        self._terminating = self._log.settings.until is not None
        self._until = self._log.settings.until or math.inf
        self._step = self._step_to_end if self._terminating else simulation.step
        self._events = 0
        self._staged_events = 0
        self._outstanding = 0
        self._idle_events = 0.0

    def items(self) -> Iterator[object]:
        """What the model records, in batches, for as long as it goes on."""
        log = self._log
        fewest = FEWEST_EVENTS_TO_END if self._terminating else FEWEST_EVENTS
        events = 0
        try:
            while True:
                size = block_size(events, fewest, MOST_EVENTS)
                self._run(size)
                if log.beyond_time:
                    raise Finished
                batches = log.take()
                events = events + size if batches else 0
                yield from batches or ({},)
        except self.simulation.endings:
            self._totals.read(self.simulation, self.simulation.now())
            if self._terminating:
                self._end(self.simulation.now())
                for waits in self._waits:
                    waits.finish()
            yield from log.take()
        except Exception:
            # A bad record that is still waiting came first, and may well be the cause.
            yield from log.take()
            if not log.beyond_time:
                raise

    def run_stage(self, stage: Stage) -> object:
        """Do what one of the model's own calls of `run` would, and return what it would."""
        simulation = self.simulation
        self._count_staged_event()
        try:
            while simulation.has_event_before(stage.time):
                self._count_staged_event()
                self._run(1)
                if stage.event is not None and stage.event.processed:
                    return stage.event.value
        except Complete:
            raise
        except simulation.endings:
            stage = Stage(math.inf)
        if stage.time == math.inf:
            simulation.end_stage(simulation.now())
            return None
        self._read(stage.time)
        if stage.time > self._until:
            self._end(self._until)
            if not self._count_outstanding():
                raise Complete
        simulation.end_stage(stage.time)
        return None

    def _run(self, events: int) -> None:
        simulation = self.simulation
        step = self._step
        watched = self._watches.functions
        totals = self._totals.functions
        for _ in itertools.repeat(None, events):  # a range would allocate each number
            if watched or totals:
                self._read(simulation.next_time())
            step()

    def _read(self, stop: float) -> None:
        """Read the model's functions from now until `stop`, before which there is no event."""
        stop = min(stop, self._until)
        if self._watches.functions:
            self._watches.read(self.simulation, stop)
        if self._totals.functions:
            self._totals.read(self.simulation, stop)

    def _step_to_end(self) -> None:
        if self._log.ended:
            self._follow()
        elif self.simulation.has_event_before(self._until):
            self._events += 1
            self.simulation.step()
        else:
            self._end(self._until if self._until < math.inf else self.simulation.now())

    def _end(self, time: float) -> None:
        if not self._log.ended:
            self._log.end(time, {name for waits in self._waits for name in waits.outputs})
            self._watches.functions.clear()
            self._totals.functions.clear()

    def _follow(self) -> None:
        """Take a step beyond the end, if that may yet serve someone who asked before it."""
        outstanding = self._count_outstanding()
        if outstanding < self._outstanding and self._idle_events < math.inf:
            self._idle_events = 0
        self._outstanding = outstanding
        in_vain = self._idle_events >= max(IDLE_EVENTS, IDLE_RUNS * self._events)
        if not outstanding or in_vain or self.simulation.next_time() == math.inf:
            raise Complete
        self._idle_events += 1
        try:
            self.simulation.step()
        except Exception:
            # A model need not work beyond its end. Only the waits suffer, and they say so.
            self._idle_events = math.inf

    def _count_outstanding(self) -> int:
        return sum(waits.outstanding for waits in self._waits)

    def _count_staged_event(self) -> None:
        self._staged_events += 1
        if self._staged_events > MOST_STAGED_EVENTS:
            raise UsageError(
                f"the model calls `run` more than once, and had not come to its last call after "
                f"{MOST_STAGED_EVENTS:,} events. Make the changes between the calls in a process "
                "of the model, and call `run` once."
            )
