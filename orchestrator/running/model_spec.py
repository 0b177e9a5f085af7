"""The model of a run, with what is needed to name it, repeat it and notice that it changed."""

import contextlib
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mrip.orchestrator.options.comparing import CompareOptions
from mrip.orchestrator.options.run import WHERE, Options
from mrip.orchestrator.options.sensitivity import SensitivityOptions
from mrip.orchestrator.study.sensitivity.inputs import Inputs
from mrip.workers.errors import UsageError
from mrip.workers.models import imports, parameters
from mrip.workers.models.imports import own_file
from mrip.workers.models.model import Function, Model, find
from mrip.workers.models.programs.program import Program
from mrip.workers.system import command_line, relative

from . import inputs
from .scenarios import Scenarios, of_function, of_program

# These say where and how a run is carried out, and cannot change its answer.
_CIRCUMSTANCES = ("out", "timeout", *WHERE)


@dataclass(frozen=True)
class ModelSpec:
    model: Model
    name: str
    words: Sequence[str] | None
    """The model and its parameters on a command line; None if they exist only in Python."""
    call: str = ""
    """The same as arguments of `mrip.run`. For an analysis, all that was asked for."""
    sources: Sequence[Path] = ()
    command: str = "run"
    in_caller: bool = False
    """Whether the caller may have changed its settings. Only a replay shows if they are lost."""
    returns: bool = False
    """Whether the model is a function that returns its results."""
    scenarios: Scenarios = field(default_factory=list)
    """Those of a comparison."""
    inputs: Inputs | None = None
    """Those of a sensitivity study."""

    @property
    def slug(self) -> str:
        """The name, fit for a folder."""
        return (
            re.sub(r"[^\w.-]+", "-", re.split(r"[:/\\]", self.name)[-1]).strip(".-")[:60] or "run"
        )

    def repeat(self, options: Options, *, inline: bool = False) -> str:
        """A command, or else a call, that gives the same answer."""
        if self.command == "analyze":  # its options now include those derived from the data
            return self.call
        if isinstance(options, SensitivityOptions):
            options = options.described()
        if self.words is None:
            every = {k: getattr(options, k) for k in options.names() if k not in _CIRCUMSTANCES}
            values = {k: value for k, value in every.items() if value != getattr(type(options), k)}
            values |= {"engine": "inline"} if inline else {}
            listed = ", ".join(f"{key}={value!r}" for key, value in values.items())
            return f"mrip.{self.command}({self.call}, {listed})"
        flags = options.arguments(_CIRCUMSTANCES) + (["--engine", "inline"] if inline else [])
        words = [*flags, *self.words] if self.words[0] == "--" else [*self.words, *flags]
        return command_line(["mrip", self.command, *words])


def fingerprint(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return "missing"


def from_words(words: Sequence[str], options: Options) -> ModelSpec:
    """The model that `MODEL --set NAME=VALUE ...` or `-- PROGRAM ...` names."""
    if words[0] == "--":
        program = Program(tuple(words[1:]))
        program.check()
        spec = ModelSpec(program, words[1], words, repr(list(words[1:])), sources=program.sources())
        if isinstance(options, CompareOptions):
            return _compared(spec, of_program(program, options), options)
        if isinstance(options, SensitivityOptions):
            return _with_inputs(spec, inputs.of_program(program, options), options)
        return spec
    reference = words[0]
    settings = words[2::2]
    texts = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise UsageError(f"--set takes NAME=VALUE, not {setting!r}.")
        texts[name.strip()] = text
    function = find(reference)
    params = parameters.read(function.loaded, texts)
    return _checked(function, params, reference, _words(reference, texts), options)


def from_python(
    model: str | list[str] | Callable[..., Any], params: Mapping[str, object], options: Options
) -> ModelSpec:
    if isinstance(model, list):
        if params or not all(isinstance(word, str | os.PathLike) for word in model):
            raise UsageError("a list is a program and its arguments, as text, and takes no params.")
        return from_words(["--", *map(str, model)], options)
    if not isinstance(params, Mapping) or not all(isinstance(name, str) for name in params):
        raise UsageError(
            "`params` must be a dict from the names of the model's parameters to values."
        )
    function = find(model)
    reference = model if isinstance(model, str) else _reference(model)
    texts = {name: v if isinstance(v, str) else repr(v) for name, v in params.items()}
    words = None
    with contextlib.suppress(ValueError, TypeError):  # values that have no plain text, or no ==
        reread = parameters.read(function.loaded, texts)
        # Equal is not enough: 2.0 would come back as 2, and might no longer fail.
        if reference and reread == params and repr(reread) == repr(dict(params)):
            words = _words(reference, texts)
    name = reference or getattr(model, "__name__", type(model).__name__)
    return _checked(function, dict(params), name, words, options)


def _words(reference: str, texts: Mapping[str, str]) -> list[str]:
    return [reference, *(word for item in texts.items() for word in ("--set", "=".join(item)))]


def _reference(model: Callable[..., Any]) -> str | None:
    """`file.py:name` for a function that the command line could load."""
    module = inspect.getmodule(model)
    name = getattr(model, "__name__", "")
    if module is None or module.__name__ == "__main__" or getattr(module, name, None) is not model:
        return None
    file = own_file(module)
    return f"{relative(file) if file and not module.__package__ else module.__name__}:{name}"


def _checked(
    function: Function,
    params: Mapping[str, object],
    name: str,
    words: list[str] | None,
    options: Options,
) -> ModelSpec:
    function.params = params
    if isinstance(options, CompareOptions):
        scenarios = of_function(function, options)
        tried = [model for _, model, _ in scenarios[:2] + scenarios[2:][-1:]]
    elif isinstance(options, SensitivityOptions):
        in_doubt = inputs.of_function(function, options)
        tried = [in_doubt.model]
    else:
        # A finite chain's step takes the state too.
        parameters.check(function.loaded, params, 2 if options.states else 1)
        tried = [function]
    functions = (function for model in tried for function in model.functions())
    returns = not (options.states or options.until) and any(
        function.returns() for function in functions
    )
    call = repr(name) if function.reference else name.rpartition(":")[2]
    call += f", params={dict(params)!r}" if params else ""
    in_caller = not set(map(own_file, imports.callers.values())).isdisjoint(function.modules())
    sources = _sources(function.home)
    spec = ModelSpec(function, name, words, call, sources, in_caller=in_caller, returns=returns)
    if isinstance(options, SensitivityOptions):
        return _with_inputs(spec, in_doubt, options)
    return _compared(spec, scenarios, options) if isinstance(options, CompareOptions) else spec


def _compared(spec: ModelSpec, scenarios: Scenarios, options: CompareOptions) -> ModelSpec:
    table = [Path(options.scenarios).absolute()] if isinstance(options.scenarios, str) else []
    return replace(spec, command="compare", scenarios=scenarios, sources=[*spec.sources, *table])


def _with_inputs(spec: ModelSpec, in_doubt: Inputs, options: SensitivityOptions) -> ModelSpec:
    return replace(
        spec,
        command="sensitivity",
        inputs=in_doubt,
        words=spec.words if options.can_be_typed else None,
        sources=[*spec.sources, *inputs.files_of(options)],
    )


def _sources(home: Path | None) -> list[Path]:
    """The user's files that have been imported from the model's folder."""
    if home is None:
        return []
    files = map(own_file, imports.own_modules().values())
    return sorted({file for file in files if file and file.is_relative_to(home)})
