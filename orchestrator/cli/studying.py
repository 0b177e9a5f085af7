"""The commands that study a model or its recorded output.

Each imports what does the work only when it is called, so that `mrip --help` stays quick.
"""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from mrip.orchestrator.options.analysis import TAKEN, AnalysisOptions
from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.run import (
    BOUNDS,
    KNOWLEDGE,
    WHERE,
    Options,
    SampleOptions,
    TransientOptions,
)
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.views.words import printable
from mrip.workers.errors import UsageError

from .endings import TerminalObserver
from .parsing import EXIT_CODES, command
from .terminal import Terminal

_MODELS = "file.py:name, package.module:name, or a built-in."
_FILES = "Tables in text, Parquet or .xlsx; .npy; or the output of a simulator."
Model = Annotated[str | None, typer.Argument(metavar="MODEL", help=_MODELS)]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A model parameter.")
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES)]
Run = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
_CYCLES = ("replications", "confidence", "only", "regenerate_at", "timeout", "seed", *WHERE)
_OF_METHODS = {"method", "regenerate_at", *KNOWLEDGE}
_LIMITS = ("length", *BOUNDS, "max_replications", "timeout")


@command(Options.names())
def run(terminal: Terminal, model: Model = None, sets: Sets = None, **given: Any) -> int:
    """Find a model's steady state, or replicate one that ends.

    For an external simulator, end with -- PROGRAM ARG... in place of MODEL.
    """
    return _simulate("run", terminal, model, sets, Options(**given))


@command(set(CompareOptions.names()) - _OF_METHODS, CompareOptions)
def compare(terminal: Terminal, model: Model = None, sets: Sets = None, **given: Any) -> int:
    """Compare scenarios of a model, or choose the best.

    For an external simulator, end with -- PROGRAM ARG..., with {NAME} where a value goes.
    """
    return _simulate("compare", terminal, model, sets, CompareOptions(**given))


@command(set(SensitivityOptions.names()) - _OF_METHODS, SensitivityOptions)
def sensitivity(terminal: Terminal, model: Model = None, sets: Sets = None, **given: Any) -> int:
    """Find how far the answers rest on inputs that are in doubt.

    For an external simulator, end with -- PROGRAM ARG..., with {NAME} where a value goes.
    """
    return _simulate("sensitivity", terminal, model, sets, SensitivityOptions(**given))


@command([*_CYCLES, "epsilon", "at", "length", "max_length", "resamples", "out"], TransientOptions)
def transient(terminal: Terminal, model: Model = None, sets: Sets = None, **given: Any) -> int:
    """Estimate how long a regenerative model's transient lasts."""
    return _simulate("transient", terminal, model, sets, TransientOptions(**given))


@command([*_CYCLES, *KNOWLEDGE, "count", "estimate"], SampleOptions)
def sample(terminal: Terminal, model: Model = None, sets: Sets = None, **given: Any) -> int:
    """Draw independent values from a model's exact steady state."""
    return _simulate("sample", terminal, model, sets, SampleOptions(**given))


@command(["precision", "abs_precision", "tolerance", *_LIMITS, *WHERE], CompareOptions)
def resume(terminal: Terminal, path: Run, **given: Any) -> int:
    """Carry a run on, also to a tighter precision or higher limit."""
    from mrip.orchestrator.running.resuming import resume

    return EXIT_CODES[resume(path, given, TerminalObserver(terminal)).status]


@command(TAKEN, AnalysisOptions)
def analyze(terminal: Terminal, files: Files, **given: Any) -> int:
    """Find the steady state in output that you already have."""
    options = AnalysisOptions(**given)
    from mrip.orchestrator.readers.files import read_files
    from mrip.orchestrator.readers.recording import listed
    from mrip.orchestrator.running.analysis import analyze

    recording = read_files(files, options)
    count = len(recording.replications)
    terminal.say(printable(f"Read {count:,} replication(s) of {listed(recording.names)}"))
    for note in recording.notes:
        terminal.say(printable(f"  {note}"))
    return EXIT_CODES[analyze(recording, options, TerminalObserver(terminal), files).status]


def _simulate(name: str, terminal: Terminal, model: Any, sets: Sets, options: Options) -> int:
    """Run the command `name` on a model: a name, or the list of words that `WithProgram` made."""
    if model is None:
        raise UsageError("name a model, as in `mrip run mm1` or `mrip run file.py:name`.")
    settings = (word for setting in sets or () for word in ("--set", setting))
    words = model if isinstance(model, list) else [model, *settings]
    if name == "transient" and options.epsilon is None:
        raise UsageError("give --epsilon, such as 0.1: how near its limit the mean must be.")
    from mrip.orchestrator.running import model_spec, starting

    spec = dataclasses.replace(model_spec.from_words(words, options), command=name)
    observer = TerminalObserver(terminal)
    if isinstance(options, SampleOptions):
        return EXIT_CODES[starting.sample(spec, options, observer).status]
    return EXIT_CODES[starting.run(spec, options, observer, keep=True).status]
