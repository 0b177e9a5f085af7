"""Showing a run on the terminal: its progress, how it ended, and what the user can do next."""

from contextlib import AbstractContextManager
from pathlib import Path

from mrip.orchestrator.comparison import Comparison, every_output
from mrip.orchestrator.result import Document, Result, Sample
from mrip.orchestrator.running.observer import RunObserver
from mrip.orchestrator.store.folder import RunFolder
from mrip.orchestrator.study.progress import Progress
from mrip.orchestrator.views.comparing import table
from mrip.orchestrator.views.summary import summary
from mrip.orchestrator.views.words import interval, period, printable
from mrip.workers.system import command_line

from .terminal import Terminal


class TerminalObserver(RunObserver):
    """The observer that shows the run of this process on its terminal."""

    watching = True
    in_caller = False

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal

    def attending(self, log: Path | None) -> AbstractContextManager[None]:
        return self._terminal.viewing(log)

    def show(self, progress: Progress) -> None:
        self._terminal.show(progress)

    def conclude(
        self, answer: Result | Comparison | Sample, repeat: str, folder: RunFolder | None
    ) -> None:
        if isinstance(answer, Sample):
            if answer.status != "failed":
                _print_draws(self._terminal, answer.to_dict())
        elif answer.status != "failed" or answer.observations or self._terminal.as_json:
            print_end(self._terminal, answer.to_dict(), repeat, folder)


def print_end(terminal: Terminal, result: Document, repeat: str, folder: RunFolder | None) -> None:
    """Print a result, the command that repeats it, and what can be done with its folder."""
    after = [f"Repeat with: {repeat}"]
    cycles = (output for _, output in every_output(result) if output["status"] == "not_stationary")
    cycle = next(filter(None, (output.get("period") for output in cycles)), None)
    if cycle and " --period " not in repeat and repeat.startswith("mrip "):
        name, command, rest = repeat.split(" ", 2)
        after.append(f"As a cycle:  {name} {command} --period {period(cycle)} {rest}")
    if folder:
        log = folder.place / "output.log"
        note = " (what was printed is in output.log)" if log.exists() and log.stat().st_size else ""
        after.append(f"Run folder:  {folder.path}{note}")
        earlier = folder.earlier()
        if earlier:
            after.append(f"Before this: mrip watch {command_line([str(earlier[-1].path)])}")
        if result["status"] in ("stopped", "running") and folder.require("settings")["model"]:
            after.append(f"Carry on:    mrip resume {command_line([str(folder.path)])}")
    # `mrip transient` is mostly asked about one output, so its answer also stands at the top.
    document = dict(result)
    if result["method"] == "transient":
        transients = (output["transient"] for output in result["outputs"].values())
        document |= next(transients, None) or {"mean": None, "duration": None, "curve": []}
    if "scenarios" in result:
        asked = folder.require("settings")["options"] if folder else {}
        lines = table.summary(result, asked, terminal.wrapped)
    else:
        lines = [*map(terminal.wrapped, summary(result))]
    terminal.result(document, [*lines, "", *map(printable, after)])


def _print_draws(terminal: Terminal, sample: Document) -> None:
    """The draws go to standard output, so that they can be piped, and the rest does not."""
    terminal.result(sample, map(repr, sample["draws"]))
    if not terminal.as_json:
        terminal.say(sample["message"])
        for name, estimate in sample["estimates"].items():
            terminal.say(f"  {name} {interval(estimate, sample['confidence'])}")
        for warning in sample["warnings"]:
            terminal.say(f"Warning: {warning['message']}.")
        terminal.say(printable(f"Repeat with: {sample['command']}"))
