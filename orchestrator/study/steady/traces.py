"""The small series from which the views and the report draw an output."""

from typing import Any

import numpy as np

from mrip.algorithms.steady_state.stationarity import LEAST_DELETED
from mrip.orchestrator.result import plain
from mrip.orchestrator.study.outcome import Ending, StudyOutcome
from mrip.orchestrator.study.progress import OutputProgress
from mrip.orchestrator.study.traces import BANDS, DRAWN, groups, intervals, percentiles, short, tail

from .output import Output
from .phases import Phase
from .stopping import LIMIT

# A sketch resolves the tail about as well as this many observations, wherever it is sharpest.
SKETCHED = 8


def traces(output: Output) -> dict[str, Any]:
    if output.evidence is None or output.collector is None:
        return {}
    table = output.table
    samples = [window[:, :DRAWN] for window in table.samples]
    every = np.concatenate(samples)
    steps = output.collector.rule.trace if output.collector.rule else []
    # Every window has as many samples, so the many short early ones would outweigh the rest.
    warmup = output.assessment.warmup or table.length / 2
    late = table.window_at(max(warmup, table.length * LEAST_DELETED))
    drawn = {
        "edges": short(table.edges),
        "means": short(table.means.mean(axis=1)),
        "instants": short(np.concatenate(table.instants) + (0 if output.held else 1)),
        "bands": short(np.quantile(every, BANDS, axis=1)) if len(every) else [],
        "early": percentiles(samples[0]),
        "late": percentiles(np.concatenate(samples[late:])),
        "ks": [[at * table.typical_duration, *(round(x, 4) for x in rest)] for at, *rest in steps],
        "intervals": intervals(output.history, output.method.asked),
    }
    units = output.assessment.units
    if units and table.levels:
        drawn["tail"] = tail(units.quantiles, units.count * SKETCHED)
    return drawn | groups(output.assessment)


def progress(output: Output, outcome: StudyOutcome) -> OutputProgress:
    described = outcome.outputs[output.name]
    drawn = outcome.traces[output.name]
    running = outcome.interruption is Ending.RUNNING
    estimates = plain(described.fields["estimates"])
    return OutputProgress(
        phase=shown_phase(output) if running else described.status.replace("_", " "),
        unit=output.unit,
        length=described.fields["length"],
        warmup=output.assessment.warmup if output.phase.steady else None,
        estimates={name: estimates[name] for name in output.method.asked if name in estimates},
        share=_fraction_done(output),
        seconds_left=None,
        edges=drawn.get("edges", []),
        means=drawn.get("means", []),
    )


def shown_phase(output: Output) -> str:
    """The phase, as the live view and the log of events name it."""
    if output.ending and output.phase is not Phase.AWAITING_SCOUT:
        return "converged" if output.ending is Ending.CONVERGED else "finished"
    return "estimating" if output.phase.steady else "warming up"


def _fraction_done(output: Output) -> float | None:
    """How much of its run has been done, if that can be told yet. A limit may cut it short."""
    used = output.used or output.checkpoint / LIMIT
    if output.rule.length:
        return min(used, 1.0)
    precise = output.rule.precision.progress(output.assessment, chosen=True)
    needed = min(precise, output.least_progress)
    return min(max(needed, used), 1.0) if needed else None
