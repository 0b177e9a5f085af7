"""Checking the recorded replications of one scenario, and fitting them to the options."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from mrip.algorithms.deletion.first_hits import MOST_FRACTIONS
from mrip.algorithms.regenerative.cycles import Starts
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.readers.recording import Replication, quoted
from mrip.orchestrator.study.recorded.base import Data
from mrip.orchestrator.study.validation import check_units
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath
from mrip.workers.runtime.fingerprint import Fingerprint

# Two series with this many different values are not equal by chance.
VARIED = 16


def prepared(replications: Sequence[Replication], options: AnalysisOptions) -> Data:
    if len(replications) > Options.MOST:
        raise UsageError(f"the data have more than the limit of {Options.MOST:,} replications.")
    labels = [replication.label for replication in replications]
    outputs = {}
    for name in filter(options.wants, replications[0].outputs):
        paths = [replication.outputs[name] for replication in replications]
        for label, path in zip(labels, paths, strict=True):
            if not (path.length or options.until):
                raise UsageError(f"{label} has no data for {quoted(name)}.")
        if options.method == "glynn-iglehart" and any(map(_is_continuous, paths)):
            raise UsageError(
                f"--method glynn-iglehart needs values that recur, and those of {quoted(name)} "
                "are continuous. Use --method ks."
            )
        _refuse_copies(name, paths, labels)
        outputs[name] = _on_one_clock(name, paths, options)
    units = {
        name: "time" if paths[0].in_time else "observations" for name, paths in outputs.items()
    }
    if not options.until:
        check_units(options, units)
    return Data(labels, outputs)


def lengths_of(data: Data, options: Options) -> dict[str, float]:
    """How much of each replication to analyse: as much as they all have, unless less is asked."""
    return {name: _length(name, paths, options) for name, paths in data.outputs.items()}


def _length(name: str, paths: Sequence[RecordedPath], options: Options) -> float:
    shortest = min(path.length for path in paths)
    for option in ("length", "period", "warmup"):
        if (options.value(option, name) or 0) > shortest:
            raise UsageError(
                f"--{option} is {options.value(option, name):,.10g}, but the shortest replication "
                f"of {quoted(name)} has only {shortest:,.10g}."
            )
    asked = options.value("length", name)
    if asked:
        return asked if paths[0].in_time else max(math.floor(asked), 1)
    if options.method != "regenerative":
        return shortest
    # The cycle that is in progress at the length must be seen to end.
    segments = (path.segment for path in paths)
    starts = (
        segment.edges()[Starts(options.regenerate_at).within(segment)] for segment in segments
    )
    last = min(float(times[-1]) if len(times) else 0.0 for times in starts)
    return last if last > shortest / 2 else shortest


def _on_one_clock(name: str, paths: list[RecordedPath], options: Options) -> list[RecordedPath]:
    """The paths, all with times or all without. With a period, each starts in the first one."""
    period = options.value("period", name)
    timed = [path for path in paths if path.times is not None]
    if len(timed) < len(paths):
        if period and paths[0].durations is None and not period.is_integer():
            raise UsageError(
                f"{quoted(name)} is counted in observations, so its --period must be a whole "
                f"number of them, not {period:g}."
            )
        return [path._replace(times=None) for path in paths] if timed else paths
    if options.until:
        return paths
    if period and any(path.gaps for path in paths):
        raise UsageError(f"{quoted(name)} has gaps with no value, so it cannot have a --period.")
    return [_from_the_start(path, period) for path in paths]


def _from_the_start(path: RecordedPath, period: float | None) -> RecordedPath:
    """The path from time 0. As in a run, a level's first value fills in the time before it."""
    assert path.times is not None
    first = float(path.times[0])
    if not period:
        near = 0 <= first <= path.end - first
        return path if near else path._replace(times=path.times - first)
    phase = first % period
    if path.durations is None:
        return path._replace(times=path.times - (first - phase), by_clock=True)
    return RecordedPath(path.values, np.append(path.durations[0] + phase, path.durations[1:]))


def _refuse_copies(name: str, paths: Sequence[RecordedPath], labels: Sequence[str]) -> None:
    owners: dict[bytes, int] = {}
    for number, path in enumerate(paths if paths[1:] else ()):
        digest = _digest(path) if len(path.values) >= VARIED else None
        if digest and owners.setdefault(digest, number) != number:
            raise UsageError(
                f"{labels[owners[digest]]} and {labels[number]} hold the same run of values of "
                f"{quoted(name)}, so they are not independent. Remove the copy, or simulate "
                "it again with a seed of its own. If this output is not random, choose the "
                "others with --only."
            )


def _is_continuous(path: RecordedPath) -> bool:
    return len(np.unique(path.values[path.values % 1 != 0])) > MOST_FRACTIONS


def _digest(path: RecordedPath) -> bytes | None:
    """What two paths share only if one is a copy of the other, or of its start."""
    fingerprint = Fingerprint()
    fingerprint.add(path.segment)
    if fingerprint.digest or len(np.unique(path.values)) < VARIED:
        return fingerprint.digest
    return hashlib.blake2b(
        b"".join(array.tobytes() for array in path[:2] if array is not None)
    ).digest()
