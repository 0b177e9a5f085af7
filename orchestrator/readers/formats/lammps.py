"""The log of LAMMPS: a table of thermodynamic output for each `run` among the commands."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mrip.orchestrator.readers.recording import Recording
from mrip.orchestrator.readers.text.delimited import without_last_line
from mrip.orchestrator.readers.text.dialect import Dialect
from mrip.workers.errors import UsageError

# A run's output follows the line on memory. A run that skips its setup has only the header.
_HEADER = re.compile(
    rb"\n[ \t]*(?:(?:Per MPI rank memory|Memory usage per).*\n(?:WARNING.*\n|[ \t]*\n)*|(?=Step\s))"
    rb"(.*)"
)
_END = re.compile(rb"\n[ \t]*(?:Loop time of|ERROR).*")
_NOT_NUMBERS = re.compile(rb"\n(?![ \t]*[-+.\d]).+")
_ROW = re.compile(rb"\n[ \t]*[-+.\d].*\n")
_OTHER_STYLES = {"yaml": rb"\nkeywords: \[", "multi": rb"\n-+ Step "}
# The log echoes each command, in lower case. LAMMPS's own reports begin with a capital.
_COMMAND = re.compile(rb"(?m)^[ \t]*([a-z]\w*)(.*)")
# These only report or steer the script. Any other command may change the system.
_HARMLESS = re.compile(
    rb"run|thermo|thermo_style|compute|dump|dump_modify|undump|restart|write_\w+|print|info|log|"
    rb"echo|timer|label|jump|if|include|shell"
)


class _Run(NamedTuple):
    """The output of one `run` or `minimize`, with its places in the log."""

    names: list[bytes]
    opening: int
    """Where the lines above its rows begin."""
    start: int
    """The line feed before its first row."""
    stop: int
    """The line feed after its last row, or the end of the log."""
    simulates: bool
    """False for a minimisation, and for a run of no steps."""


def is_log(data: bytes) -> bool:
    marks = rb"(?m)^[ \t]*(LAMMPS \(|Loop time of |Per MPI rank memory)"
    return re.search(marks, data[: 2**16] + data[-(2**16) :]) is not None


def refuse_blocks(file: str, data: bytes) -> None:
    if re.search(rb"(?im)^# Timestep Number-of-(rows|chunks|bins|time-windows)", data[: 2**10]):
        raise UsageError(
            f"{file} has a block of rows for each step, and not one value of each output. Write "
            "the values that you want with `fix ave/time` in its scalar mode."
        )


def read_log(file: str, data: bytes, recording: Recording) -> tuple[bytes, Dialect]:
    """The last run, with those that it simply carries on. Every other line is made a comment."""
    every_run = list(_runs(data))
    runs = [run for run in every_run if run.simulates]
    if not runs:
        raise UsageError(
            f"{file} has no table of thermo output from a run of one step or more. Give the log "
            "of a `run` with thermo_style one or custom."
        )
    last = runs[-1]
    _expect_table(file, data, last)
    if last.stop == len(data) and not data.endswith(b"\n"):
        data = without_last_line(file, data, recording)
    if last is not every_run[-1]:
        recording.omit(f"{file} ends with a minimisation or a run of no steps, which is left out")

    first = len(runs) - 1
    while first > 0 and _carries_on(data, runs[first - 1], runs[first]):
        first -= 1
    if first > 0:
        recording.omit(
            f"the first {first:,} of the {len(runs):,} runs in {file} are left out, since the "
            "system or the columns may have been changed after them"
        )

    above = data.count(b"\n", 0, runs[first].start)
    names = [name.decode() for name in last.names]
    return b"\n" * above + _rows(data, runs[first:]), Dialect(None, names, len(names), above + 2)


def _runs(data: bytes) -> Iterator[_Run]:
    headers = list(_HEADER.finditer(data))
    openings = [header.start() for header in headers] + [len(data)]
    for header, limit in zip(headers, openings[1:], strict=True):
        end = _END.search(data, header.end(), limit)
        stop = end.start() if end else limit
        no_steps = end is not None and re.search(rb"for\s+0\s+steps", end[0]) is not None
        simulates = not no_steps and b"Minimization stats:" not in data[stop:limit]
        yield _Run(header[1].split(), header.start(), header.end(), stop, simulates)


def _expect_table(file: str, data: bytes, last: _Run) -> None:
    """Refuse a last run with no table, so that an earlier one is never read in its place."""
    for style, mark in _OTHER_STYLES.items():
        if re.search(mark, data[last.opening :]):
            raise UsageError(
                f"{file}: its last run is written in thermo_style {style}, which cannot be read. "
                "Use thermo_style one or custom, or write the values with `fix ave/time`."
            )
    if not _has_rows(data, last):
        raise UsageError(
            f"{file}: its last run has no rows of thermo output. Wait for them, or cut that run "
            "off the log to read the one before it."
        )


def _has_rows(data: bytes, run: _Run) -> bool:
    return _ROW.search(data, run.start, run.stop + 1) is not None


def _carries_on(data: bytes, earlier: _Run, later: _Run) -> bool:
    """Whether the log shows that nothing was changed between two runs."""
    commands = _COMMAND.findall(data[earlier.stop : later.opening])
    # The lines after the last `run` are the report of its setup.
    while commands and commands[-1][0] != b"run":
        commands.pop()
    if not commands or earlier.names != later.names or not _has_rows(data, earlier):
        return False
    return all(_is_harmless(data, command, rest.split()) for command, rest in commands)


def _is_harmless(data: bytes, command: bytes, arguments: Sequence[bytes]) -> bool:
    if command not in (b"variable", b"next"):
        return _HARMLESS.fullmatch(command) is not None
    # A fix follows a variable that it names as v_NAME, with no command of its own.
    variables = arguments if command == b"next" else arguments[:1]
    return not any(b"v_" + variable in data for variable in variables)


def _rows(data: bytes, runs: Sequence[_Run]) -> bytes:
    """The runs' rows, each after a line feed and on the line that it has in the log."""
    pieces = []
    for run, following in pairwise(runs):
        # The following run begins with this one's last step.
        last_row = data.rindex(b"\n", 0, run.stop)
        pieces.append(data[run.start : last_row])
        pieces.append(b"\n#" * data.count(b"\n", last_row, following.start))
    pieces.append(data[runs[-1].start : runs[-1].stop + 1])
    return _NOT_NUMBERS.sub(b"\n#", b"".join(pieces))
