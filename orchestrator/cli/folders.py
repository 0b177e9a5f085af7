"""The commands on run folders: watch, stop, runs, report and export. None needs the model."""

import time
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from mrip.orchestrator.comparison import label
from mrip.orchestrator.result import FORMAT
from mrip.orchestrator.store.folder import REPORT, STALE_SECONDS, RunFolder
from mrip.orchestrator.study.progress import Progress
from mrip.orchestrator.views import words
from mrip.orchestrator.views.comparing.table import tally
from mrip.workers.errors import EngineError, UsageError

from .endings import print_end
from .parsing import EXIT_CODES, command
from .terminal import Terminal

LOOK_SECONDS = 0.2
STOP_SECONDS = 20

_RUN = "A run folder; by default the latest."
_OUT = "By default, report.html in the run folder."
Run = Annotated[Path | None, typer.Argument(metavar="[RUN]", help=_RUN)]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE", help=_OUT)]
_KIND = "estimates, replications, profile, swings, uncertainty or chances."
Kind = Annotated[str, typer.Option("--table", metavar="KIND", help=_KIND)]
_CSV = "By default, standard output."
Csv = Annotated[Path | None, typer.Option("--out", metavar="FILE", help=_CSV)]
Place = Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to look.")]


@command()
def watch(terminal: Terminal, path: Run = None) -> int:
    """Follow a run from another terminal. Ctrl-C leaves it running."""
    folder = RunFolder.open(path)
    with terminal.viewing():
        while folder.status() == "running":
            progress = cast(Progress | None, folder.salvage("progress"))
            if progress:
                age = time.time() - progress["heartbeat"]
                alert = f"the coordinator is alive, but silent for {words.duration(age)}"
                terminal.show(progress, alert if age > STALE_SECONDS / 3 else "")
            time.sleep(LOOK_SECONDS)
    return EXIT_CODES[_ending(terminal, folder)]


@command()
def stop(terminal: Terminal, path: Run = None) -> int:
    """End a run, keeping what it has established."""
    folder = RunFolder.open(path)
    if folder.status() == "running":
        try:
            folder.ask_to_stop()
        except OSError as error:
            raise UsageError(f"cannot write to {folder.path}: {error.strerror}.") from None
    else:
        terminal.say(words.printable(f"{folder.path} had already ended."))
    deadline = time.monotonic() + STOP_SECONDS
    while folder.is_alive():
        if time.monotonic() > deadline:
            where = folder.require("progress")
            raise EngineError(
                f"the coordinator, process {where['pid']} on {where['host']}, has not stopped "
                f"in {STOP_SECONDS} s. It is safe to kill it; the run can be resumed."
            )
        time.sleep(LOOK_SECONDS / 4)
    _ending(terminal, folder)
    return 0


@command()
def runs(terminal: Terminal, place: Place = None) -> int:
    """List the runs in mrip-runs/ and in this folder."""
    if place and not place.is_dir():
        raise UsageError(f"{place} is not a folder.")
    entries = [_describe(folder) for folder in RunFolder.all(*filter(None, [place]))]
    rows = [
        [entry["started"] or "", entry["status"], entry["path"], entry["answer"]]
        for entry in entries
    ]
    listing = words.columns([["STARTED", "STATUS", "RUN", "ANSWER"], *rows])
    empty = ["No runs here yet. Try: mrip run mm1 --precision 5%"]
    terminal.result({"format": FORMAT, "runs": entries}, listing if rows else empty)
    return 0


@command()
def report(terminal: Terminal, path: Run = None, out: Out = None) -> int:
    """Write a run's report, as one HTML file that needs no network."""
    from mrip.orchestrator.views.report.saving import save

    folder = RunFolder.open(path)
    terminal.release()  # the file may be /dev/stdout
    file = out or folder.path / REPORT
    save(folder, file)
    terminal.result({"format": FORMAT, "path": str(file)}, [words.printable(str(file))])
    return 0


@command()
def export(terminal: Terminal, path: Run = None, table: Kind = "estimates", out: Csv = None) -> int:
    """Write a table of a run as CSV, for a spreadsheet."""
    from mrip.orchestrator.store import outside, replications
    from mrip.orchestrator.views.export import spreadsheet, tables

    why_empty = tables.table_of(table).if_empty
    folder = RunFolder.open(path)
    result = replications.load(folder) if table == "replications" else folder.result()
    data = spreadsheet.as_csv(result, table)
    if not data:
        raise UsageError(f"{folder.path} has no {table} to export: {why_empty}")
    if result.status != "converged":
        terminal.say(f"The run's status is {folder.status().replace('_', ' ')}, not converged.")
    if out:
        terminal.release()  # the file may be /dev/stdout
        outside.write(out, data, "an export", spreadsheet.is_export)
        if terminal.as_json:
            terminal.result({"format": FORMAT, "path": str(out)}, [])
    elif terminal.as_json:
        terminal.result({"format": FORMAT, "rows": result.rows(table)}, [])
    else:
        terminal.write(data)
    return 0


def _describe(folder: RunFolder) -> dict[str, Any]:
    """A run's entry in the list, with its first estimate as its answer."""
    entry = {
        "path": str(folder.path),
        "model": None,
        "started": None,
        "status": "unreadable",
        "answer": "",
    }
    try:
        settings = folder.require("settings")
        result = folder.read("result") or {"outputs": {}}
        started = time.strftime("%Y-%m-%d %H:%M", time.localtime(settings["started"]))
        entry |= {"model": settings["name"], "started": started, "status": folder.status()}
        if result.get("best") is not None:
            best = result["scenarios"][result["best"]]
            return entry | {"answer": f"best: {label(best['params'], best.get('name'))}"}
        if "scenarios" in result:
            return entry | {"answer": tally(result)}
        for name, output in result["outputs"].items():
            for what, estimate in output["estimates"].items():
                return entry | {"answer": f"{name} {what} {words.briefly(estimate)}"}
    except (UsageError, OverflowError, OSError):
        pass
    return entry


def _ending(terminal: Terminal, folder: RunFolder) -> str:
    """Print how a run that is no longer going ended, and return its status."""
    status = folder.status()
    if status == "died":
        terminal.say("The run is dead: its coordinator ended without finishing it.")
        if folder.read("result") is None:
            raise EngineError(f"it has no result yet. Carry on with `mrip resume {folder.path}`.")
    result = folder.require("result")
    if status == "failed":
        terminal.say(f"Error: {words.printable(result['message'], keep=chr(10))}")
    print_end(terminal, result, folder.require("settings")["command"], folder)
    return "died" if status == "running" else status
