"""The live view of a run, and the plain line that stands in for it in a log."""

import math
import textwrap
from bisect import bisect_left

from rich.console import Group
from rich.text import Text

from mrip.orchestrator.study.progress import Leaderboard, OutputProgress, Progress

from . import activities, plot, words

WIDTH = 80
PLOT_ROWS = 3
BAR = 24
CAPTION = "mean of replications, log time"
CUT = "↑ cut"
_COLOURS = {"converged": "green", "estimating": "cyan", "warming up": "yellow"}


def frame(progress: Progress, width: int, height: int, alert: str = "") -> Group:
    """The whole view. Plots, and then outputs, give way on a short screen."""
    width = width if "leaderboard" in progress else min(width, WIDTH)
    name = words.printable(progress["name"])
    elapsed = words.duration(progress["elapsed"])
    title = Text.assemble(("mrip ", "dim"), (name, "bold"), f"  {elapsed}")
    lines = [title, Text(_throughput(progress), "dim")]
    notes = (line for note in (alert, *_notes(progress)) for line in textwrap.wrap(note, width))
    lines += [Text(note, "yellow") for note in notes]
    if "leaderboard" in progress:
        lines += _leaderboard(progress["leaderboard"], height - len(lines) - 1)
    for plots in (True, False):
        blocks = [
            _output(name, output, progress["confidence"], width)
            + (_plot(output, width) if plots else [])
            for name, output in progress["outputs"].items()
        ]
        if len(lines) + sum(map(len, blocks)) < height:
            break
    for count, block in enumerate(blocks):
        if len(lines) + len(block) + (count < len(blocks) - 1) >= height:
            lines.append(Text(f"and {len(blocks) - count} more output(s)", "dim"))
            break
        lines += block
    for text in lines:
        text.truncate(width, overflow="ellipsis")
    return Group(*lines)


def line(progress: Progress, alert: str = "") -> str:
    """The same facts on one line."""
    parts = [_throughput(progress), alert, *_notes(progress)]
    if "leaderboard" in progress:
        parts.append(progress["leaderboard"]["tally"])
    for name, output in progress["outputs"].items():
        facts = [f"{output['phase']} at {_extent(output)}"]
        facts += [
            f"{what} {words.briefly(estimate)}" for what, estimate in output["estimates"].items()
        ]
        parts.append(f"{words.printable(name)}: {', '.join(facts)}{_left(output)}")
    return f"[{words.duration(progress['elapsed'])}] {'; '.join(filter(None, parts))}"


def _throughput(progress: Progress) -> str:
    if not progress["workers"]:
        return f"{progress['replications']} replications"
    workers = words.count(progress["workers"], "worker")
    workers += f", {progress['nodes']} nodes" if progress["nodes"] > 1 else ""
    rate = f"{words.roughly(progress['rate'])} observations/s"
    return f"{progress['replications']} replications on {workers}, {rate}"


def _notes(progress: Progress) -> list[str]:
    notes = [progress["activity"], activities.scouting(progress.get("scouts", []))]
    waiting = progress["waiting"]
    if waiting:
        silence = words.duration(waiting["seconds"])
        number = waiting["replication"]
        worker = "a worker" if number is None else f"the worker at replication {number}"
        notes.append(f"no word for {silence} from {worker}; the model may hang")
    return [words.printable(note) for note in notes]


def _leaderboard(board: Leaderboard, height: int) -> list[Text]:
    """As many of the leading scenarios as fit."""
    room = max(height - 3, 0)
    count = board["count"] if board["count"] <= min(room, len(board["rows"]) - 1) else room - 1
    head, *rows = words.columns(board["rows"][: max(count, 0) + 1])
    lines = [Text(board["tally"]), Text(), Text(head, "bold"), *map(Text, rows)]
    if board["count"] != len(rows):
        lines.append(Text(f"and {board['count'] - len(rows):,} more", "dim"))
    return lines[: max(height, 0)]


def _extent(output: OutputProgress) -> str:
    if "replications" in output:
        return words.count(output["replications"], "replication")
    return f"{words.length(output)} each"


def _left(output: OutputProgress) -> str:
    """The forecast of the time left, if there is one."""
    seconds = output["seconds_left"]
    if seconds is None or (output["share"] == 1 and not seconds):
        return ""
    return f", about {words.duration(max(seconds, 1))} left"


def _output(name: str, output: OutputProgress, confidence: float, width: int) -> list[Text]:
    """An output's phase, estimates and progress bar."""
    warmup = "unknown" if output["warmup"] is None else words.amount(output["warmup"])
    phase = (output["phase"], _COLOURS.get(output["phase"], ""))
    state = Text.assemble("  ", phase, f"  {_extent(output)}")
    if "replications" not in output:
        state.append(f", warm-up {warmup}")
    label = Text(words.printable(name), "bold")
    label.truncate(max(width - state.cell_len, 12), overflow="ellipsis")
    estimates = (
        Text(f"  {what} {words.interval(estimate, confidence)}")
        for what, estimate in output["estimates"].items()
    )
    lines = [Text(), Text.assemble(label, state), *estimates]
    if output["share"] is not None:
        # Rounded down, so that only a finished output looks finished.
        done = math.floor(output["share"] * BAR)
        percent = math.floor(output["share"] * 100)
        bar = ("━" * done, "cyan"), ("─" * (BAR - done), "dim")
        lines.append(Text.assemble("  ", *bar, f" {percent}% of the data needed{_left(output)}"))
    return lines


def _plot(output: OutputProgress, width: int) -> list[Text]:
    """Windows widen geometrically, so time is logarithmic and the transient stays visible."""
    if width < 56 or not output["means"]:
        return []
    columns = width - 16
    windows = [column * len(output["means"]) // columns for column in range(columns)]
    rows, margin = plot.bars([output["means"][window] for window in windows], PLOT_ROWS)
    lines = [Text(row) for row in rows]
    axis = CAPTION
    if output["warmup"] is not None:
        window = bisect_left(output["edges"], output["warmup"] * (1 - 1e-6))
        cut = min(bisect_left(windows, window), columns - 1)
        for text in lines:
            text.stylize("dim", margin, margin + cut)
            text.stylize("cyan", margin + cut)
        before, after = (CAPTION, "") if cut > len(CAPTION) else ("", f"   {CAPTION}")
        axis = f"{before:<{cut}}{CUT}{after}"
    return [*lines, Text(" " * margin + axis, "dim")]
