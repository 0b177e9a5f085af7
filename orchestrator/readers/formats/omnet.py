"""The runs of OMNeT++ as replications, and their vectors as outputs, by its own rules."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import (
    NONE,
    Recording,
    Replication,
    are_uneven,
    counted,
    held,
    label_of,
    listed,
    quoted,
)
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Source
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import RecordedPath
from mrip.workers.runtime.buffer import LARGEST

# A count that is recorded when it changes moves by exactly one at this fraction of its records.
UNIT_STEP_FRACTION = 0.9


@dataclass
class Vector:
    attributes: dict[str, str] = field(default_factory=dict)
    times: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    source: Source = field(default_factory=lambda: Source("", ()))
    """The place in the file of each record."""

    @property
    def mode(self) -> str:
        """What the output is between two records. Empty if the file does not say."""
        given = self.attributes.get("interpolationmode", "")
        weighted = self.attributes.get("timeWeighted", "0").lower() in ("", "1", "true")
        named = "enum" in self.attributes or self.attributes.get("type") == "enum"
        if (weighted and given in ("", "none")) or (named and not given):
            return "sample-hold"
        return given or ("none" if "timeWeighted" in self.attributes else "")


@dataclass
class Run:
    file: str
    label: str
    attributes: dict[str, str] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    settings: list[tuple[str, str]] = field(default_factory=list)
    """The lines of its configuration. The first for a key is the one that counts."""
    vectors: dict[str, Vector] = field(default_factory=dict)

    def take(self, kind: str, key: str, value: str) -> None:
        if kind in ("attr", "runattr"):
            self.attributes[key] = value
        elif kind == "itervar":
            self.variables[key] = value
        elif "." in key or key == "network":
            self.settings.append((key, value))

    @property
    def params(self) -> dict[str, str]:
        """What may tell its scenario from another. Old files have one attribute for them all."""
        listing = re.findall(
            r"\$(\w+)=(.*?)(?:, (?=\$)|$)", self.attributes.get("iterationvars", "")
        )
        return {
            **dict(listing),
            **self.variables,
            "configname": self.attributes.get("configname", ""),
        }


def vector_name(module: str, name: str) -> str:
    return f"{module}.{name.removesuffix(':vector')}"


def add_runs(runs: Sequence[Run], options: AnalysisOptions, recording: Recording) -> None:
    """Add each run, with the vectors that have data in all of them."""
    if options.time_column not in (None, NONE, "time"):
        raise UsageError("for OMNeT++'s vectors, --time-column takes time or none.")
    replace(options, time_column=None).refuse_columns(but="group_column")
    scenarios: dict[tuple[str, ...], list[Run]] = {}
    for run in runs:
        scenario = scenarios.setdefault(tuple(_value(run, name) for name in options.groups), [])
        if scenario and NONE not in options.group_column:
            _expect_alike(scenario[0], run)
        scenario.append(run)

    recording.note(
        "each run is a replication, and a vector that holds a level is averaged over time"
    )
    modes = _usable(runs, options, recording)
    for values, replications in scenarios.items():
        params = dict(zip(options.groups, map(label_of, values), strict=True))
        for run in replications:
            paths = {name: _path(run.vectors[name], modes[name], recording) for name in modes}
            recording.add(Replication(run.label, paths, params, run.attributes.get("seedset")))
    _report(runs, modes, recording)


def _report(runs: Sequence[Run], modes: Mapping[str, str], recording: Recording) -> None:
    """Say which values were missing, and which modes the files did not give."""
    for name, mode in modes.items():
        if (runs[0].vectors[name].mode or mode) == "none":
            recording.omit_missing(name, [run.vectors[name].values for run in runs])
        else:
            recording.omit_gaps(name)
    guessed = [name for name in modes if not runs[0].vectors[name].mode]
    levels = [name for name in guessed if modes[name] != "none"]
    counted_once = [name for name in guessed if modes[name] == "none"]
    if levels:
        recording.note(
            f"with no interpolationmode, {listed(levels)} is averaged over time "
            "(--time-column none counts records)"
        )
    if counted_once:
        recording.note(
            f"with no interpolationmode, each record of {listed(counted_once)} counts once "
            "(--time-column time averages over time)"
        )


def _value(run: Run, name: str) -> str:
    known: Mapping[str, str] = {"file": run.file, **run.attributes, **run.params}
    if name not in known:
        raise UsageError(
            f"{run.label} has no iteration variable or attribute {quoted(name)}. --group-column "
            f"takes {listed([*run.params, 'file'])}."
        )
    return known[name]


def _expect_alike(one: Run, other: Run) -> None:
    variables = _differences(one.params, other.params)
    numbering = [name for name in variables if names.REPLICATION.fullmatch(name.lower())]
    differences = {name: pair for name, pair in variables.items() if name not in numbering}
    # A variable that only numbers the repetitions may also be in the settings.
    if not variables:
        differences = _differences(dict(reversed(one.settings)), dict(reversed(other.settings)))
    for name, (first, second) in differences.items():
        remedy = name if variables else "file"
        raise UsageError(
            f"{one.label} and {other.label} are not replications of one experiment: their "
            f"{name} is {quoted(first)} and {quoted(second)}. To compare them, give "
            f"--group-column {remedy}. To pool them, give --group-column none."
        )


def _differences(one: Mapping[str, str], other: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    pairs = {name: (one.get(name, ""), other.get(name, "")) for name in (*one, *other)}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _usable(runs: Sequence[Run], options: AnalysisOptions, recording: Recording) -> dict[str, str]:
    """The vectors that can be analysed, each with its mode for the runs that give none."""
    declared = list(dict.fromkeys(name for run in runs for name in run.vectors))
    if not declared:
        raise UsageError(
            "the files hold no vectors. Give the .vec files of runs with vector-recording on."
        )
    modes = {}
    faults = {}
    for name in filter(options.wants, declared):
        vectors = [run.vectors.get(name, Vector()) for run in runs]
        mode = _default_mode(vectors, options.time_column)
        fault = _fault(name, runs, mode)
        if mode and not fault:
            modes[name] = mode
        else:
            faults[name] = fault or (
                f"{quoted(name)} has uneven times and no interpolationmode, so there are two "
                "averages (give --time-column time for a level such as a queue's length, or "
                "--time-column none for one value from each event)"
            )
    if not modes:
        cause = next(iter(faults.values()), "--only names none of them")
        raise UsageError(f"no vector can be analysed: {cause}. The vectors: {listed(declared)}.")
    for name, fault in faults.items():
        recording.omit(f"{fault}, so {quoted(name)} is left out")
    return modes


def _default_mode(vectors: Sequence[Vector], time_column: str | None) -> str | None:
    """The mode of a vector whose file gives none, or None if its records do not show it."""
    if time_column:
        return "none" if time_column == NONE else "sample-hold"
    unmarked = [vector for vector in vectors if not vector.mode]
    if not any(are_uneven(np.diff(vector.times)) for vector in unmarked):
        return "none"
    series = [vector.values[np.isfinite(vector.values)] for vector in unmarked]
    steps = np.concatenate([np.abs(np.diff(values)) for values in series])
    if not steps.any() or any((values % 1).any() for values in series):
        return "none"
    return "sample-hold" if np.mean(steps == 1) >= UNIT_STEP_FRACTION else None


def _fault(name: str, runs: Sequence[Run], default_mode: str | None) -> str | None:
    for run in runs:
        vector = run.vectors.get(name, Vector())
        infinite = (abs(vector.values) > LARGEST) | ~(abs(vector.times) <= LARGEST)
        if infinite.any():
            where = vector.source.where(int(infinite.argmax()))
            return f"{where}: {quoted(name)} is not a finite number"
        over_time = (vector.mode or default_mode or "none") != "none"
        if np.isnan(vector.values).all() or (over_time and not np.ptp(vector.times)):
            return f"{run.label} has no data for {quoted(name)}"
    return None


def _path(vector: Vector, default_mode: str, recording: Recording) -> RecordedPath:
    values = vector.values
    times = vector.times
    where = vector.source.where
    match vector.mode or default_mode:
        case "none":
            return counted(values, times)
        case "sample-hold":
            return held(values, times, where)
        case "backward-sample-hold":
            return held(np.append(values[1:], np.nan), times, where)
        case "linear":
            recording.note("a linear vector is taken in two steps between each two records")
            # These are the steps that have the line's own mean and variance.
            middles = (values[1:] + values[:-1]) / 2
            reach = np.diff(values) / 12**0.5
            steps = np.column_stack((middles - reach, middles + reach))
            starts = np.column_stack((times[:-1], (times[1:] + times[:-1]) / 2))
            return held(
                np.append(steps, np.nan),
                np.append(starts, times[-1]),
                lambda step: where((step + 1) // 2),
            )
    raise UsageError(f"{where(0)}: OMNeT++ has no interpolation mode {quoted(vector.mode)}.")
