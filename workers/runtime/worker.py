"""Running the replications of one cohort that a process has. Every engine uses this code."""

import contextlib
import io
import pickle
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import cast

from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import AdvanceRequest, Cohort, RecoveryPoint, Report
from mrip.workers.randomness import KeepsGlobals, SeedLog, borrowed_globals

from .replication import Replication
from .reporting import ReportBuilder

# Summarising several replications together keeps its code in the cache, which a model empties.
GROUP = 32
# After its first lines, a program's trial start is cut short if it takes longer than this.
TRIAL_SECONDS = 2.0
# On its way to the run folder a snapshot is held several times over, so a larger one is not taken.
MOST_SNAPSHOT_BYTES = 64 * 2**20
_PROGRAM_ADVICE = "A program must seed itself from {seed} or MRIP_SEED."
CHANGED_INPUTS = (
    "If its data files have changed, or a Python program had changed its settings, restore them "
    "or start a new run."
)
SEEDING_ADVICE = (
    "Draw every random number from the `rng` that mrip passes in. Compiled code has a generator "
    "of its own, even `np.random` inside a Numba function: pass it `rng`, or numbers drawn from "
    "`rng`. Do not keep a generator or other changing state at module level, seed with a fixed "
    f"number, or read the clock. {_PROGRAM_ADVICE}"
)


class Worker:
    """One cohort's requests, carried out in turn. Work can pause between any two slices."""

    def __init__(
        self,
        cohort: Cohort,
        numbers: Sequence[int],
        recovery: RecoveryPoint | None,
        running: "list[int] | memoryview",
    ) -> None:
        self._running = running
        self.leaving: set[int] = set()
        """The replications to let go of after the next report."""
        self._seconds = 0.0
        self._cohort = cohort
        self._numbers = numbers
        self._recovery = recovery
        self._replications: list[Replication] = []
        self.requests: deque[AdvanceRequest] = deque()
        self._steps = self._carry_on()
        self._deadline = 0.0
        self.current = numbers[0]
        self._simulated = 0
        self._picklable = True
        self._checksums: dict[int, int] = {}
        self._seeds: SeedLog = {}
        self._trial: Replication | None = None
        """A program's trial start, whose process has ended."""

    @property
    def replaying(self) -> bool:
        return self._recovery is not None

    def work(
        self, deadline: float, most: int = 1, *, careful: bool = False
    ) -> tuple[list[Report], int]:
        """Work on `requests`, and return the `most` reports and the number of records made.

        It stops at the `deadline`, at a failure, and if `careful` before another replication.
        """
        first = self.current
        self._deadline = deadline
        self._simulated = 0
        reports: list[Report] = []
        with borrowed_globals(self._seeds):
            try:
                while self.requests and len(reports) < most:
                    self._running[0] = self.current
                    began = time.monotonic()
                    timed = not self.replaying
                    report = next(self._steps)
                    now = time.monotonic()
                    self._seconds += now - began if timed else 0.0
                    if report:
                        report.seconds = self._seconds
                        self._seconds = 0.0
                        self._release(report)
                        report.seeds = dict(self._seeds)
                        self._seeds.clear()
                        reports.append(report)
                    if now > deadline or (careful and self.current != first):
                        break
            except (ModelError, UsageError) as error:
                reports.append(Report(self._cohort.name, failure=error))
        return reports, self._simulated

    def close(self) -> None:
        with borrowed_globals():
            self._steps.close()
            for replication in self._replications:
                replication.close()

    def _release(self, report: Report) -> None:
        if not self.leaving:
            return
        for replication in self._replications:
            if replication.number in self.leaving:
                replication.close()
                self._checksums.pop(replication.number, None)
        self._replications = [
            kept for kept in self._replications if kept.number not in self.leaving
        ]
        self._numbers = [number for number in self._numbers if number not in self.leaving]
        self.leaving = set()
        report.released = True

    def _carry_on(self) -> Generator[Report | None, None, None]:
        saved = self._recovery.snapshots if self._recovery else {}
        if saved:
            # Snapshots name the model's classes, and its file is imported only when it starts.
            with contextlib.closing(Replication(self._cohort, self._numbers[0])) as first:
                first.advance(self._cohort, AdvanceRequest(1), self._deadline)
        for number in self._numbers:
            self._replications.append(self._revived(number, saved.get(number)))
            yield None
        if self._recovery:
            for replication in self._replications:
                expected = self._recovery.checksums[replication.number]
                yield from self._replay(replication, self._recovery.request, expected)
            self._recovery = None
        previous = AdvanceRequest(0)
        while True:
            request = self.requests[0]
            checked = request.replay_first and self._numbers[0] == self._cohort.first
            tried = None
            if checked and self._cohort.is_program and not self._replications[0].router.progress:
                tried = yield from self._try_program(request)
            # A large block can carry a replication past several checkpoints, with nothing to add.
            routine = _routine(request, previous)
            builder = ReportBuilder(self._cohort, request)
            due = [
                candidate
                for candidate in self._replications
                if not (routine and candidate.has_met(request))
            ]
            for group in (due[first : first + GROUP] for first in range(0, len(due), GROUP)):
                for replication in group:
                    yield from self._advance(replication, request)
                for replication in group:
                    builder.add(replication)
                    yield None
            if tried is not None:
                self._compare(self._cohort.first, self._replications[0].checksum, tried)
            elif checked:
                yield from self._check_first(request)
            previous = self.requests.popleft()
            yield self._completed(builder.finish(), request)

    def _revived(self, number: int, snapshot: bytes | None) -> Replication:
        if snapshot is not None:
            try:
                return cast(Replication, pickle.loads(snapshot))
            except Exception:  # some objects can be pickled but not loaded; replay needs neither
                self._picklable = False
        return Replication(self._cohort, number)

    def _advance(self, replication: Replication, request: AdvanceRequest) -> Iterator[None]:
        self.current = replication.number
        while True:
            yield
            before = replication.router.records
            arrived = replication.advance(self._cohort, request, self._deadline)
            self._simulated += replication.router.records - before
            if arrived:
                return

    def _try_program(self, request: AdvanceRequest) -> Generator[None, None, int]:
        """Start the first replication on trial and end it, and return its checksum.

        A program may write files, so this is over before the real one begins.
        """
        with contextlib.closing(Replication(self._cohort, self._cohort.first)) as trial:
            yield from self._advance(trial, request)
            ReportBuilder(self._cohort, request).add(trial)
            checksum = trial.checksum
            deadline = time.monotonic() + TRIAL_SECONDS
            with contextlib.suppress(ModelError):  # the run may end before it gets that far
                for _ in self._advance(trial, AdvanceRequest(request.last_replay)):
                    yield
                    if time.monotonic() > deadline:
                        break
                self._trial = trial
        return checksum

    def _check_first(self, request: AdvanceRequest) -> Iterator[None]:
        """Compare the first replication with another run of it: a new one or a program's trial."""
        expected = self._replications[0].checksum
        if not self._cohort.is_program:
            with contextlib.closing(Replication(self._cohort, self._cohort.first)) as again:
                yield from self._replay(again, request, expected)
        # The trial has gone on to the last of these targets, so it cannot be compared before.
        elif self._trial and request.target >= request.last_replay and self._trial.has_met(request):
            yield from self._replay(self._trial, request, expected)

    def _replay(
        self, replication: Replication, request: AdvanceRequest, expected: int
    ) -> Iterator[None]:
        yield from self._advance(replication, request)
        ReportBuilder(self._cohort, request).add(replication)  # the coordinator has had this report
        self._compare(replication.number, replication.checksum, expected)

    def _compare(self, number: int, checksum: int, expected: int) -> None:
        if checksum != expected:
            advice = SEEDING_ADVICE
            if self._cohort.is_program:
                advice = f"{_PROGRAM_ADVICE} Leave out an output that reads the clock with --only."
            if self.replaying:
                advice = f"{CHANGED_INPUTS} {advice}"
            raise ModelError(
                f"the model is not reproducible: replication {number} was run again "
                f"from its seed and gave different output. {advice}"
            )

    def _completed(self, report: Report, request: AdvanceRequest) -> Report:
        self._checksums |= report.checksums
        report.checksums = dict(self._checksums)
        if request.snapshot and self._picklable:
            try:
                report.snapshots = self._snapshots()
                pickle.loads(report.snapshots[self._numbers[0]])
            except Exception:  # a model's objects may raise anything; replay needs no snapshot
                self._picklable = False
                report.snapshots = {}
        return report

    def _snapshots(self) -> dict[int, bytes]:
        snapshots = {}
        room = MOST_SNAPSHOT_BYTES * len(self._numbers) / self._cohort.replications
        for replication in self._replications:
            snapshots[replication.number] = _pickled(replication)
            room -= len(snapshots[replication.number])
            if room < 0:
                raise MemoryError
        return snapshots


def _routine(request: AdvanceRequest, previous: AdvanceRequest) -> bool:
    """Whether a request asks for nothing new but to advance."""
    asking = any(plan.questions is not None for plan in request.plans.values())
    return previous.target > 0 and request.plans.keys() == previous.plans.keys() and not asking


class _Pickler(KeepsGlobals, pickle.Pickler):
    pass


def _pickled(replication: Replication) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(replication)
    return buffer.getvalue()
