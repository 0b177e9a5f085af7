"""Running replications that end, one after another, and tallying what each gave."""

import contextlib
import math
from collections.abc import Generator, Iterator, Mapping
from typing import Any

import numpy as np

from mrip.algorithms.notes import Note
from mrip.algorithms.terminating.tally import Tally, TotalAccumulator
from mrip.workers.errors import ModelError, UsageError
from mrip.workers.messages import AdvanceRequest, Report, TallyReport, for_output
from mrip.workers.models.yields import MOST_OUTPUTS, ModelNotice, Topic

from .buffer import LARGEST
from .replication import Replication
from .worker import Worker

# A model that has not ended after so many records is taken to be endless.
LONGEST = 2**24
# Once one output has reached `until`, the others get this many times as long to do so.
MOST_LAG_FACTOR = 1024
_NUMBERS = frozenset((float, int, bool, np.float64, np.int64, np.bool_))


class TerminatingWorker(Worker):
    """A worker whose numbers are lanes: replication n is in lane n modulo the cohort's size.

    A request's target is a count of replications. Nothing is kept from one to the next.
    """

    def _carry_on(self) -> Generator[Report | None, None, None]:
        done = self._recovery.request.target if self._recovery else 0
        self._recovery = None
        lanes = self._cohort.replications
        while True:
            request = self.requests[0]
            first = 0
            lanes_held = set(self._numbers)
            report = Report(
                self._cohort.name, checksums=dict.fromkeys(lanes_held, 0), tally=TallyReport()
            )
            for number in (n for n in range(done, request.target) if n % lanes in lanes_held):
                checksum = yield from self._run(number, report)
                first = first if number else checksum
                lane = number % lanes
                report.checksums[lane] = hash((report.checksums[lane], checksum))
            if not done and 0 in lanes_held:
                again = yield from self._run(0, Report("", tally=TallyReport()))
                self._compare(0, again, first)
            report.snapshots = dict.fromkeys(lanes_held, b"") if request.snapshot else {}
            done = self.requests.popleft().target
            yield report

    def _run(self, number: int, report: Report) -> Generator[None, None, int]:
        """Run one replication into the report, and return its checksum."""
        assert report.tally is not None
        self.current = number
        yield
        with contextlib.closing(Replication(self._cohort, number)) as replication:
            results = replication.begin(self._cohort)
            if results is not None:
                report.tally.keys.setdefault(frozenset(results), number)
                if not self._cohort.only and _are_numbers(results):
                    for name, value in results.items():
                        self._tally(report.tally, name, "observations").add_value(
                            number, float(value)
                        )
                    self._simulated += len(results)
                    return hash(math.fsum(results.values()))
            yield from self._to_its_end(replication)
            self._sum_up(replication, report.tally)
            report.ignored |= replication.router.ignored
            return replication.checksum

    def _to_its_end(self, replication: Replication) -> Iterator[None]:
        """A model with no clock is stopped once every output has reached `until`."""
        router = replication.router
        until = self._cohort.axes.until or math.inf
        give_up = LONGEST
        while not router.ended:
            target = router.progress + max(router.progress // 8, 8)
            accumulators = [buffer.accumulator for buffer in router.buffers.values()]
            if (
                accumulators
                and not any(accumulator.timed for accumulator in accumulators)
                and until < math.inf
            ):
                if len({buffer.held for buffer in router.buffers.values()}) > 1:
                    raise UsageError(
                        "--until is ambiguous: some outputs are counted in observations and some "
                        "in time. Choose one kind with --only, or let the model end by itself and "
                        "give --until end."
                    )
                reached = [accumulator.reached >= until for accumulator in accumulators]
                give_up = (
                    min(give_up, MOST_LAG_FACTOR * router.progress) if any(reached) else give_up
                )
                whole = all(reached) and self._cohort.only <= router.buffers.keys()
                if whole or (give_up < LONGEST and router.progress >= give_up):
                    return
                if not next(iter(router.buffers.values())).held and router.progress < until:
                    target = min(math.ceil(until), LONGEST)
            elif accumulators:
                target = 2 * router.progress
            if router.progress >= LONGEST:
                raise UsageError(
                    f"replication {replication.number} had not ended after {LONGEST:,} records. "
                    "Give --until an earlier time, or leave it out to find the steady state."
                )
            yield from self._advance(replication, AdvanceRequest(target))

    def _sum_up(self, replication: Replication, report: TallyReport) -> None:
        router = replication.router
        number = replication.number
        if not router.ended:
            until = self._cohort.axes.until or math.inf
            reached = frozenset(
                name
                for name, buffer in router.buffers.items()
                if buffer.accumulator.reached >= until
            )
            report.cut_off.setdefault(reached, number)
        for remark in router.remarks:
            if remark.topic is Topic.END:
                report.times.extend((number, remark.value))
            else:
                report.notes.append((number, remark.value))
        for name, buffer in router.buffers.items():
            accumulator = buffer.accumulator
            assert isinstance(accumulator, TotalAccumulator)
            kind = "rate" if buffer.rate else "time" if buffer.held else "observations"
            tally = self._tally(report, name, kind)
            accumulator.add_to(tally, rate=buffer.rate)
            if buffer.held and accumulator.first > tally.plan.warmup + 1e-9 * accumulator.end:
                report.notes.append((number, Note(ModelNotice.LATE_LEVEL, {"output": name})))
            if accumulator.absent:
                facts = {"output": name, "count": accumulator.absent}
                report.notes.append((number, Note(ModelNotice.ABSENT, facts)))
        for remark in router.remarks:
            if remark.topic is Topic.NOTE and remark.value.code is ModelNotice.UNFINISHED:
                # The wait is an output even if nobody was served.
                self._tally(report, remark.value.facts["output"], "observations")

    def _tally(self, report: TallyReport, name: str, kind: str) -> Tally:
        if (name, kind) not in report.outputs:
            if len(report.outputs) == MOST_OUTPUTS:
                raise ModelError(
                    f"the model has over {MOST_OUTPUTS} outputs, such as {name!r}. Give the same "
                    "names in every replication."
                )
            report.outputs[name, kind] = Tally(for_output(self._cohort.axes.tallies, name))
            report.firsts[name] = self.current, len(report.firsts)
        return report.outputs[name, kind]


def _are_numbers(results: Mapping[Any, Any]) -> bool:
    """Whether they need none of the usual checks and conversions."""
    for name, value in results.items():
        kind = type(value)
        if type(name) is not str or kind not in _NUMBERS or not abs(value) <= LARGEST:
            return False
    return True
