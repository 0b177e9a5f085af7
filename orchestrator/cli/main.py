"""The `mrip` command."""

import inspect
from typing import Annotated

import typer

from . import folders, studying
from .parsing import WithProgram, command
from .terminal import Terminal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"mrip {version('mrip')}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")


@app.callback()
def _mrip(version: Annotated[bool, _VERSION] = False) -> None:
    """Find the steady state of a simulation, with intervals that hold.

    Try: mrip run mm1 --precision 5%
    """


@command()
def models(terminal: Terminal) -> int:
    """List the built-in models and their exact answers."""
    from mrip.workers.models.catalog import BUILTINS

    entries = []
    lines = []
    for name, (model, exact) in BUILTINS.items():
        about = (inspect.getdoc(model) or "").splitlines()[0]
        params = {p.name: p.default for p in list(inspect.signature(model).parameters.values())[1:]}
        entries.append({"name": name, "description": about, "params": params, "exact": dict(exact)})
        answers = ", ".join(f"{what} {value:.5g}" for what, value in exact.items())
        defaults = " ".join(f"{key}={value}" for key, value in params.items())
        lines += [
            f"{name}  {defaults}".rstrip(),
            f"  {about}",
            f"  Exact: {answers}" if exact else "  No steady state.",
        ]
    terminal.result({"format": 1, "models": entries}, map(terminal.wrapped, lines))
    return 0


# In the order of the help.
_COMMANDS = (
    studying.run,
    studying.compare,
    studying.sensitivity,
    folders.watch,
    folders.stop,
    studying.resume,
    folders.runs,
    folders.report,
    folders.export,
    studying.analyze,
    studying.transient,
    studying.sample,
    models,
)
for function in _COMMANDS:
    takes_model = "model" in inspect.signature(function).parameters
    app.command(cls=WithProgram if takes_model else None)(function)
