"""Analysing recorded output: by which method, and as one result or as a comparison."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mrip.algorithms.ks.rule import FEWEST_REPLICATIONS
from mrip.algorithms.notes import Note
from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.options.analysis import BATCH_MEANS, TAKEN, AnalysisOptions
from mrip.orchestrator.options.comparing import MOST_SCENARIOS, TOO_MANY
from mrip.orchestrator.options.parsers import EVERY
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.readers.recording import Recording, Replication, listed, quoted
from mrip.orchestrator.result import Result
from mrip.orchestrator.study.inquiry import OutcomeT
from mrip.orchestrator.study.names import for_model
from mrip.orchestrator.study.outcome import Notice
from mrip.orchestrator.study.recorded.base import Analysis, Finished
from mrip.orchestrator.study.recorded.batch_means import BatchMeans
from mrip.orchestrator.study.recorded.groups import Group, compared
from mrip.orchestrator.study.recorded.playback import Playback
from mrip.orchestrator.study.recorded.terminating import Terminating
from mrip.orchestrator.views import messages
from mrip.orchestrator.views.comparing import decision
from mrip.workers.errors import UsageError
from mrip.workers.models.recorded import Recorded
from mrip.workers.models.yields import MOST_OUTPUTS
from mrip.workers.system import command_line

from .model_spec import ModelSpec
from .observer import RunObserver
from .recorded import lengths_of, prepared
from .recorder import AnswerT
from .session import execute
from .starting import begin


def analyze(
    recording: Recording,
    options: AnalysisOptions,
    observer: RunObserver,
    files: Sequence[Path] = (),
    guesses: Sequence[str] = (),
) -> Result | Comparison:
    """The answer from a recording. It came from the `files`, and the `guesses` become warnings."""
    sources = [file for file in files if file.is_file()]
    spec = ModelSpec(Recorded({}), _name(files), None, _command(files, options), sources, "analyze")
    options = _respelt(options, recording.names)
    scenarios = _scenarios(recording)
    options = dataclasses.replace(options, method=_method(options, scenarios))
    warnings: list[tuple[str | None, Note]] = [
        (None, Note(Notice.LAYOUT, {"guess": guess})) for guess in guesses
    ]
    warnings += [
        (output, Note(Notice.LEFT_OUT, {"what": what}))
        for output, what in recording.omissions
        if output is None or options.wants(output)
    ]
    if not options.groups:
        analysis = _analysis(scenarios[0], options)
        return begin(analysis, _warning(messages.result, warnings), spec, observer)

    paired = _are_paired(scenarios)
    groups = []
    for replications in scenarios:
        in_order = sorted(replications, key=lambda run: str(run.seed)) if paired else replications
        analysis = _analysis(in_order, options)
        if (
            not analysis.finished
            and execute(analysis, messages.result, spec, RunObserver()).status == "stopped"
        ):
            raise KeyboardInterrupt
        groups.append(Group(replications[0].params, analysis))
    outcome = Finished(compared(groups, paired=paired))
    return begin(outcome, _warning(decision.comparison, warnings), spec, observer)


def _name(files: Sequence[Path]) -> str:
    first = str(files[0]) if files else "data"
    return f"{first} and {len(files) - 1} more" if len(files) > 1 else first


def _scenarios(recording: Recording) -> list[list[Replication]]:
    scenarios: dict[tuple[object, ...], list[Replication]] = {}
    for replication in recording.replications:
        scenarios.setdefault(tuple(replication.params.values()), []).append(replication)
    if len(scenarios) > MOST_SCENARIOS:
        raise UsageError(f"--group-column makes {TOO_MANY}. Is it a column of measurements?")
    return list(scenarios.values())


def _are_paired(scenarios: Sequence[Sequence[Replication]]) -> bool:
    """Whether every scenario has the same seeds, with a different one for each replication."""
    seeds = [{str(run.seed) for run in runs if run.seed is not None} for runs in scenarios]
    return all(
        distinct == seeds[0] and len(distinct) == len(runs)
        for distinct, runs in zip(seeds, scenarios, strict=True)
    )


def _method(options: AnalysisOptions, scenarios: Sequence[Sequence[Replication]]) -> str:
    few = min(map(len, scenarios)) < FEWEST_REPLICATIONS and not options.until
    method = options.method or (BATCH_MEANS if few else Options.method)
    if few and method in ("ks", "glynn-iglehart"):
        raise UsageError(
            f"--method {method} needs at least {FEWEST_REPLICATIONS} replications, since its tests "
            "compare them. Leave it out, and batch means are used."
        )
    if options.groups and method not in ("ks", BATCH_MEANS):
        raise UsageError(f"a comparison needs the default method, not --method {method}.")
    if method == "regenerative" and options.regenerate_at is None:
        raise UsageError("name the value at which cycles start, as in --regenerate-at 0.")
    return method


def _analysis(replications: Sequence[Replication], options: AnalysisOptions) -> Analysis:
    options = for_model(options, replications[0].params)
    for name in sorted(options.named_outputs - replications[0].outputs.keys()):
        raise _no_output(name, list(replications[0].outputs))
    data = prepared(replications, options)
    options = dataclasses.replace(options, replications=len(replications))
    if options.until:
        return Terminating(data, options)
    options = dataclasses.replace(options, length=lengths_of(data, options))
    return (BatchMeans if options.method == BATCH_MEANS else Playback)(data, options)


def _warning(
    present: Callable[[OutcomeT], AnswerT], warnings: Sequence[tuple[str | None, Note]]
) -> Callable[[OutcomeT], AnswerT]:
    """A presenter that puts these warnings before an outcome's own."""
    return lambda outcome: present(
        dataclasses.replace(outcome, warnings=(*warnings, *outcome.warnings))
    )


def _command(files: Sequence[Path], options: AnalysisOptions) -> str:
    if files:
        names = [
            os.path.join(".", file) if str(file).startswith("-") else str(file) for file in files
        ]
        return command_line(["mrip", "analyze", *names, *options.arguments(["out"])])
    given = {name: getattr(options, name) for name in TAKEN if name != "out"}
    words = [
        f"{name}={value!r}"
        for name, value in given.items()
        if value != getattr(AnalysisOptions, name)
    ]
    return f"mrip.analyze({', '.join(['data', *words])})"


def _respelt(options: AnalysisOptions, outputs: Sequence[str]) -> AnalysisOptions:
    """The options, with outputs named as the data name them, whatever the case."""
    names = {name.lower(): name for name in outputs}
    names |= {name: name for name in (EVERY, *outputs, *options.derived)}

    def spelt(name: str) -> str:
        spelling = names.get(name, names.get(name.lower()))
        if spelling is None:
            raise _no_output(name, outputs)
        return spelling

    changes: dict[str, Any] = {"only": [spelt(name) for name in options.only]}
    for option in TAKEN:
        values = getattr(options, option)
        if isinstance(values, Mapping):
            changes[option] = {spelt(name): value for name, value in values.items()}
    count = sum(map(options.wants, outputs))
    if count > MOST_OUTPUTS:
        raise UsageError(
            f"the data have {count:,} outputs, and the limit is {MOST_OUTPUTS}. Choose some "
            "with --only; or if the columns are replications, give --columns replications."
        )
    return dataclasses.replace(options, **changes)


def _no_output(name: str, outputs: Sequence[str]) -> UsageError:
    return UsageError(f"the data have no output {quoted(name)}. Their outputs: {listed(outputs)}.")
