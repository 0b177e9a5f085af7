"""Analysing recorded output: by which method, and as one result or as a comparison."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Spec(ModelSpec):
    def repeat(self, options: Options, *, inline: bool = False) -> str:
        """What was asked for, without the options that were derived from the data."""
        return self.call


def analyze(
    recording: Recording,
    options: AnalysisOptions,
    observer: RunObserver,
    files: Sequence[Path] = (),
    guesses: Sequence[str] = (),
) -> Result | Comparison:
    """`files` are where the recording came from, and the `guesses` become warnings."""
    name = f"{files[0]} and {len(files) - 1} more" if files[1:] else str(*files) or "data"
    sources = [file for file in files if file.is_file()]
    spec = _Spec(Recorded({}), name, None, _command(files, options), sources, "analyze")
    options, scenarios = _respelt(options, recording.names), _scenarios(recording)
    options = dataclasses.replace(options, method=_method(options, scenarios))
    warnings = [(None, Note(Notice.LAYOUT, {"guess": guess})) for guess in guesses]
    omitted = (each for each in recording.omissions if each[0] is None or options.wants(each[0]))
    every = [
        *warnings,
        *((about, Note(Notice.LEFT_OUT, {"what": what})) for about, what in omitted),
    ]
    if not options.groups:
        analysis = _analysis(scenarios[0], options)
        return begin(analysis, _warning(messages.result, every), spec, observer)

    seeds = [sorted(str(each.seed) for each in own if each.seed is not None) for own in scenarios]
    paired = all(
        len(set(s)) == len(own) and s == seeds[0] for s, own in zip(seeds, scenarios, strict=True)
    )
    groups = []
    for own in scenarios:
        analysis = _analysis(
            sorted(own, key=lambda each: str(each.seed)) if paired else own, options
        )
        if (
            not analysis.finished
            and execute(analysis, messages.result, spec, RunObserver()).status == "stopped"
        ):
            raise KeyboardInterrupt
        groups.append(Group(own[0].params, analysis))
    outcome = Finished(compared(groups, paired=paired))
    return begin(outcome, _warning(decision.comparison, every), spec, observer)


def _scenarios(recording: Recording) -> list[list[Replication]]:
    found: dict[tuple[object, ...], list[Replication]] = {}
    for each in recording.replications:
        found.setdefault(tuple(each.params.values()), []).append(each)
    if len(found) > MOST_SCENARIOS:
        raise UsageError(f"--group-column makes {TOO_MANY}. Is it a column of measurements?")
    return list(found.values())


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
    data = prepared(replications, options)
    options = dataclasses.replace(options, replications=len(replications))
    if options.until:
        return Terminating(data, options)
    options = dataclasses.replace(options, length=lengths_of(data, options))
    return (BatchMeans if options.method == BATCH_MEANS else Playback)(data, options)


def _warning(
    present: Callable[[OutcomeT], AnswerT], warnings: Sequence[tuple[str | None, Note]]
) -> Callable[[OutcomeT], AnswerT]:
    """It presents an outcome with these warnings first."""
    return lambda found: present(dataclasses.replace(found, warnings=(*warnings, *found.warnings)))


def _command(files: Sequence[Path], options: AnalysisOptions) -> str:
    if files:
        names = [os.path.join(".", f) if str(f).startswith("-") else str(f) for f in files]
        return command_line(["mrip", "analyze", *names, *options.arguments(["out"])])
    given = {name: getattr(options, name) for name in TAKEN if name != "out"}
    words = [f"{k}={v!r}" for k, v in given.items() if v != getattr(AnalysisOptions, k)]
    return f"mrip.analyze({', '.join(['data', *words])})"


def _respelt(options: AnalysisOptions, outputs: Sequence[str]) -> AnalysisOptions:
    """The options, with outputs named as the data name them, whatever the case."""
    names = {name.lower(): name for name in outputs} | {name: name for name in (EVERY, *outputs)}

    def spelt(name: str) -> str:
        if (found := names.get(name, names.get(name.lower()))) is None:
            known = listed(outputs)
            raise UsageError(f"the data have no output {quoted(name)}. Their outputs: {known}.")
        return found

    changes: dict[str, Any] = {"only": [spelt(name) for name in options.only]}
    for option in TAKEN:
        if isinstance(values := getattr(options, option), Mapping):
            changes[option] = {spelt(name): value for name, value in values.items()}
    if (count := sum(map(options.wants, outputs))) > MOST_OUTPUTS:
        raise UsageError(
            f"the data have {count:,} outputs, and the limit is {MOST_OUTPUTS}. Choose some "
            "with --only; or if the columns are replications, give --columns replications."
        )
    return dataclasses.replace(options, **changes)
