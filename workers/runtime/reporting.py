"""Drawing up a worker's report, from one replication after another."""

from collections import defaultdict

from mrip.algorithms.windows.stats import WindowStats, stack
from mrip.workers.errors import ModelError
from mrip.workers.messages import AdvanceRequest, Cohort, OutputReport, Report

from .buffer import OutputBuffer
from .replication import Replication

# Loose summaries take ten times the memory of stacked ones, and keep the garbage collector busy.
MOST_LOOSE = 4096


class ReportBuilder:
    def __init__(self, cohort: Cohort, request: AdvanceRequest) -> None:
        self._request = request
        self._report = Report(cohort.name)
        self._windows: dict[tuple[str, int, float], dict[int, WindowStats]] = defaultdict(dict)
        self._loose = 0

    def add(self, replication: Replication) -> None:
        """Empty a replication of what it has not reported yet."""
        report = self._report
        number = replication.number
        fresh = replication.take_cuts(self._request.plans)
        report.checksums[number] = replication.checksum
        report.ignored |= replication.router.ignored
        if replication.router.ended:
            report.ended.append(number)
        if replication.router.remarks:
            report.remarks[number], replication.router.remarks = replication.router.remarks, []
        for buffer in replication.router.buffers.values():
            self._describe(buffer, replication)
        for name, cuts in fresh.items():
            self._loose += len(cuts)
            for window, stop, stats in cuts:
                self._windows[name, window, stop][number] = stats
        if self._loose > MOST_LOOSE:
            self._stack()

    def finish(self) -> Report:
        self._stack()
        return self._report

    def _describe(self, buffer: OutputBuffer, replication: Replication) -> None:
        accumulator = buffer.accumulator
        number = replication.number
        in_time = buffer.in_time
        if buffer.name not in self._report.outputs:
            self._report.outputs[buffer.name] = OutputReport(in_time)
        report = self._report.outputs[buffer.name]
        if report.held != in_time:
            raise ModelError(
                f"output {buffer.name!r} is a Hold in some replications but not in all"
            )
        report.standings[number] = (
            replication.router.progress,
            accumulator.records,
            accumulator.reached,
        )
        report.tiny_arrays |= buffer.tiny_arrays
        report.timed |= accumulator.timed
        report.rate |= buffer.rate
        report.weighted |= buffer.weighted
        report.origin = max(report.origin, buffer.origin)
        if buffer.fingerprint.digest:
            report.fingerprints[number] = buffer.fingerprint.digest
        if plan := self._request.plans.get(buffer.name):
            if updates := accumulator.updates(plan):
                report.updates[number] = updates
        elif in_time and (duration := accumulator.typical_duration(self._request.target)):
            report.durations[number] = duration

    def _stack(self) -> None:
        for (name, window, stop), summaries in self._windows.items():
            self._report.outputs[name].window_rows.append(stack(window, stop, summaries))
        self._windows.clear()
        self._loose = 0
