"""One long recorded run, or a few, by batch means."""

import math
from typing import Any, Self

import numpy as np

from mrip.algorithms.batch_means.chains import Chains, Path, batches
from mrip.algorithms.batch_means.estimates import Kept, Measured, profile
from mrip.algorithms.batch_means.procedure import examine
from mrip.algorithms.notes import Caveat, Note, Obstacle
from mrip.algorithms.results import Estimate
from mrip.algorithms.selection.performance import WHOLE, Performance
from mrip.algorithms.steady_state.estimands import DISTRIBUTION, Mean, at_each, estimands
from mrip.algorithms.windows.shares import MOST_VALUES
from mrip.orchestrator.options.question import Measure
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import KSResult, Status
from mrip.orchestrator.study.outcome import Ending, Notice, OutputOutcome, Reason, StudyOutcome
from mrip.orchestrator.study.stopping import precision_share
from mrip.orchestrator.study.validation import check_steady
from mrip.workers.errors import UsageError

from .base import Analysis, Data, Finished
from .traces import traces


class BatchMeans(Finished[StudyOutcome], Analysis):
    def __init__(self, data: Data, options: Options) -> None:
        check_steady(options)
        if options.regenerate_at is not None:
            raise UsageError("--regenerate-at is for --method regenerative, so give that as well.")
        # Where a statistic overflows or has no value, its comparison fails, and so does the check.
        with np.errstate(all="ignore"):
            self._outputs = {name: _Output(name, data, options) for name in data.outputs}
            described = {name: each.describe() for name, each in self._outputs.items()}
            drawn = {name: traces(o.paths, o.length, o.kept) for name, o in self._outputs.items()}
        outputs = {name: data.explained(name, each) for name, (each, _) in described.items()}
        warnings = tuple(
            (name, note)
            for name, (_, notes) in described.items()
            for note in (*data.unequal(name, outputs[name]), *notes)
        )
        records = sum(each.records for each in self._outputs.values())
        super().__init__(StudyOutcome(options, None, warnings, records, outputs, drawn))

    def performances(self, partner: Self | None = None) -> dict[Measure, Performance]:
        """Batches stand in for replications. A pair has the same ones, over their last windows."""
        found = {}
        for name, output in self._outputs.items():
            theirs = (partner or self)._outputs[name].measured
            for what, own in output.measured.items():
                both = (own, theirs.get(what, own))
                if own.estimate is None:
                    continue
                count = max(min(each.batches for each in both) // len(output.paths), 2)
                terms = np.zeros(count * len(output.paths))
                if own.terms is not None:
                    windows = min(e.terms.shape[1] for e in both if e.terms is not None)
                    terms = batches(own.terms[:, -windows:], count).ravel() / len(terms)
                confidence = self.options.confidence
                found[Measure(name, what)] = Performance(
                    own.estimate, confidence, math.inf, terms[None], WHOLE, own.terms is None
                )
        return found


class _Output:
    def __init__(self, name: str, data: Data, options: Options) -> None:
        self._name, self._options, recorded = name, options, data.outputs[name]
        self._period = period = options.value("period", name)
        self._held, self._timed = recorded[0].durations is not None, recorded[0].in_time
        self.length = options.value("length", name) or 0.0
        if period:
            self.length = period * math.floor(self.length / period + 1e-9)
        self.paths = [Path(p.values, p.durations, p.times if p.in_time else None) for p in recorded]
        self.records = sum(path.records_to(self.length) for path in recorded)
        self._asked = options.estimates(name)
        wanted, warmup = estimands(self._asked), options.value("warmup", name)
        clocks = [path.times for path in recorded]
        self._finding = examine(
            self.paths,
            self.length,
            wanted,
            options.confidence,
            warmup=warmup,
            period=period,
            clocks=None if self._held else [each for each in clocks if each is not None],
        )
        self.kept = kept = self._finding.kept
        self.measured = {each.name: kept.measure(each) for each in wanted} if kept else {}

    def describe(self) -> tuple[OutputOutcome, list[Note]]:
        """Its outcome and its warnings."""
        notes = [Note(Caveat.WARMUP_TOO_SHORT)] * self._finding.contradicted
        fields: dict[str, Any] = {
            "unit": "time" if self._timed else "observations",
            "length": self._measure(self.length),
            "warmup": None,
            "estimates": {},
            "ks": KSResult(None),
            "glynn_iglehart": None,
            "period": self._period,
            "length_needed": None,
        }
        if self.kept is None:
            code, facts = self._finding.obstacle or Note(Obstacle.TOO_SHORT)
            reason = Note(Reason.CYCLE if code is Obstacle.PERIODIC else code, facts)
            fields["period"] = facts.get("period") or self._period
            return OutputOutcome("not_stationary", Ending.END_OF_DATA, reason, fields), notes

        estimates = {name: m.estimate for name, m in self.measured.items() if m.estimate}
        status, reason, share = self._status(estimates)
        mean = self.measured.get("mean") or self.kept.measure(Mean())
        notes += [reason] * isinstance(reason.code, Obstacle)
        if mean.estimate and not mean.estimate.half_width and not np.ptp(self.kept.sample):
            notes.append(Note(Caveat.CONSTANT, {"value": mean.estimate.value}))
        if DISTRIBUTION in self._asked:
            parts = _distribution(self.kept)
            notes += [Note(Notice.NO_DISTRIBUTION)] * (parts is None)
            estimates |= {n: each for n, each in (parts or {}).items() if n not in estimates}
        fields |= self._of_kept(self.kept, mean) | {"estimates": estimates}
        fields["length_needed"] = self._measure(self.length / share) if 0 < share < 1 else None
        return OutputOutcome(status, Ending.END_OF_DATA, reason, fields), notes

    def _status(self, estimates: dict[str, Estimate]) -> tuple[Status, Note, float]:
        """With them comes the share that there is of the data which the precision needs."""
        if obstacle := next(filter(None, (m.obstacle for m in self.measured.values())), None):
            return "imprecise", obstacle, 0.0
        if not all(math.isfinite(each.half_width) for each in estimates.values()):
            estimates.clear()
            return "imprecise", Note(Reason.OVERFLOW), 0.0
        value = self._options.value
        precision, absolute = value("precision", self._name), value("abs_precision", self._name)
        shares = [precision_share(each, precision, absolute) for each in estimates.values()]
        if (share := min(shares, default=math.inf)) >= 1:
            return "converged", Note(Reason.PRECISE if share < math.inf else Reason.STATIONARY), 1.0
        if absolute is None and any(each.low <= 0 <= each.high for each in estimates.values()):
            return "imprecise", Note(Reason.IMPRECISE_NEAR_ZERO), share
        return "imprecise", Note(Reason.IMPRECISE), share

    def _of_kept(self, kept: Kept, mean: Measured) -> dict[str, Any]:
        start = float(kept.chains.edges[0])
        found: dict[str, Any] = {"warmup": self._measure(start)}
        if 0 < mean.size < math.inf:
            time = len(self.paths) * (self.length - start) / mean.size
            found |= {"correlation_time": time, "effective_size": mean.size}
        if period := self._period:
            bins = self._options.bins if self._timed else min(self._options.bins, int(period))
            edges = np.linspace(
                start, self.length, round((self.length - start) / period) * bins + 1
            )
            parts = Chains.of(self.paths, edges if self._timed else np.ceil(edges - 1e-9))
            found["profile"] = profile(parts, period, bins, mean.batches, self._options.confidence)
        return found

    def _measure(self, position: float) -> float:
        return position if self._timed else round(position)


def _distribution(kept: Kept) -> dict[str, Estimate] | None:
    seen = np.unique(np.concatenate([chain.values for chain in kept.chains.each]))
    if len(seen) > MOST_VALUES or (seen % 1).any():
        return None
    shares = at_each(seen.tolist())
    return {each.name: found for each in shares if (found := kept.measure(each).estimate)}
