"""Beginning a new run: its seed, its inquiry and its folder."""

import dataclasses
import os
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.run import Options, SampleOptions
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.result import Result, Sample
from mrip.orchestrator.store.folder import HOME, RunFolder
from mrip.orchestrator.study.comparing.selection import Selection
from mrip.orchestrator.study.inquiry import Inquiry, OutcomeT
from mrip.orchestrator.study.run.steady import SteadyRun
from mrip.orchestrator.study.run.terminating import TerminatingRun
from mrip.orchestrator.study.sampling import Sampling
from mrip.orchestrator.study.sensitivity.policy import Sensitivity
from mrip.orchestrator.views import messages
from mrip.orchestrator.views.comparing import decision
from mrip.orchestrator.views.sensitivity import findings
from mrip.workers.errors import UsageError

from .model_spec import ModelSpec
from .observer import RunObserver
from .recorder import AnswerT
from .records import write_settings
from .session import execute

_O = TypeVar("_O", bound=Options)


def run(
    spec: ModelSpec, options: Options, observer: RunObserver, *, keep: bool = False
) -> Result | Comparison:
    """A new run, comparison or sensitivity study, whichever the options are of.

    A folder is made if `out` names one, or if the caller would `keep` one anyway.
    """
    return begin(*inquiry_of(spec, options), spec, observer, keep=keep)


def inquiry_of(
    spec: ModelSpec, options: Options
) -> tuple[Inquiry[Any], Callable[[Any], Result | Comparison]]:
    """The inquiry that the options ask for, and the function that puts its outcome into words."""
    options = settled(options)
    ends = bool(options.until or (spec.returns and spec.command != "transient"))
    if isinstance(options, CompareOptions):
        return Selection(spec.scenarios, options, terminating=ends), decision.comparison
    if isinstance(options, SensitivityOptions):
        assert spec.inputs is not None
        return Sensitivity(spec.inputs, options, terminating=ends), findings.result
    return (TerminatingRun if ends else SteadyRun)(spec.model, options), messages.result


def sample(spec: ModelSpec, options: SampleOptions, observer: RunObserver) -> Sample:
    options = settled(options)
    command = spec.repeat(options)
    options = dataclasses.replace(options, replications=min(options.replications, options.count))
    return execute(
        Sampling(spec.model, options), lambda o: messages.sample(o, command), spec, observer
    )


def begin(
    study: Inquiry[OutcomeT],
    present: Callable[[OutcomeT], AnswerT],
    spec: ModelSpec,
    observer: RunObserver,
    *,
    keep: bool = False,
) -> AnswerT:
    out = study.options.out
    if out is None and not keep:
        return execute(study, present, spec, observer)
    name = f"{spec.slug}-{time.strftime('%Y%m%d-%H%M%S')}"
    with RunFolder.claimed(Path(out or HOME / name), numbered=out is None) as folder:
        write_settings(folder, spec, study.options, time.time())
        return execute(study, present, spec, observer, folder)


def settled(options: _O) -> _O:
    """The options with a seed, once the paths that they name have been found."""
    for path in options.send:
        if not os.path.isfile(path) and not os.path.isdir(path):
            raise UsageError(f"--send names {path}, and there is no such file or folder.")
    seed = secrets.randbelow(2**32) if options.seed is None else options.seed
    return dataclasses.replace(options, seed=seed)
