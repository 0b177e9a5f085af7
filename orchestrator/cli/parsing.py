"""Turning the declared options into flags, and errors into exit codes."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Callable, Collection
from typing import Any

import typer
from typer.core import TyperCommand

from mrip.orchestrator.options.run import Options, flag
from mrip.orchestrator.views.words import printable
from mrip.workers.errors import EngineError, ModelError, UsageError

from .terminal import Terminal

EXIT_CODES = {
    "converged": 0,
    "failed": 1,
    "died": 1,
    "imprecise": 3,
    "not_stationary": 3,
    "stopped": 130,
}

_JSON = typer.Option(False, "--json", help="Print the result as JSON, and nothing else.")
_keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)


class WithProgram(TyperCommand):
    """A command whose `model` may be a program: then it is the list of words from `--` on."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:split])
        if "--" in args:
            if ctx.params["model"] or ctx.params["sets"]:
                ctx.fail("a program after -- is the model, so leave out MODEL and --set.")
            ctx.params["model"] = args[split:]
        return rest


def command(options: Collection[str] = (), declared: type[Options] = Options) -> Callable[..., Any]:
    """Make a command of a function that takes an open `Terminal` and returns an exit code.

    The command has the function's other parameters, `--json`, and a flag for each of the named
    `options` of the class `declared`. Those that the user gives reach its `**given` as text.
    """

    def decorate(function: Callable[..., int]) -> Callable[..., None]:
        @functools.wraps(function)
        def wrapper(as_json: bool, **arguments: Any) -> None:
            given = {
                name: value
                for name, value in arguments.items()
                if name not in options or value not in (None, [])
            }
            try:
                with Terminal(as_json=as_json) as terminal:
                    code = function(terminal, **given)
            except (UsageError, ModelError, EngineError) as error:
                print(f"Error: {printable(str(error), keep=chr(10))}", file=sys.stderr)
                code = 2 if isinstance(error, UsageError) else 1
            except KeyboardInterrupt:
                code = EXIT_CODES["stopped"]
            raise typer.Exit(code)

        _, *written = inspect.signature(function).parameters.values()
        parameters = [
            *(parameter for parameter in written if parameter.kind is not parameter.VAR_KEYWORD),
            _keyword("as_json", default=_JSON, annotation=bool),
            *(_flag(field) for field in dataclasses.fields(declared) if field.name in options),
        ]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _flag(field: dataclasses.Field[Any]) -> inspect.Parameter:
    """A declared option as a parameter for Typer, which is None unless the user gives it."""
    facts = field.metadata
    default = field.default
    shown = ",".join(default) if isinstance(default, tuple) else default
    names = [flag(field.name), *filter(None, [facts.get("short")])]
    text = f"{facts['help']} [default: {shown}]" if shown else facts["help"]
    option = typer.Option(None, *names, metavar=facts["metavar"], help=text)
    single = bool | None if default is False else str | None
    kind = list[str] | None if facts.get("many") else single
    return _keyword(field.name, default=option, annotation=kind)
