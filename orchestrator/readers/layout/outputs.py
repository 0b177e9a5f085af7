"""Which columns of a table hold outputs, and why the others do not."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import Recording, listed, quoted
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column
from mrip.workers.errors import UsageError
from mrip.workers.models.yields import PLAIN

from .roles import Roles
from .runs import FEWEST_TIMES

_MEANT_AS_NUMBER = re.compile(r"[^\w\s]* ?\d[\d.,]* ?\D{0,4}|[-+]?inf(inity)?", re.IGNORECASE)


def candidates(roles: Roles, recording: Recording) -> list[Column]:
    """The columns that may hold values."""
    if roles.chosen:
        if roles.free:
            recording.note(f"left out {len(roles.free):,} column(s) that were not named")
        return roles.chosen
    for column in roles.labels:
        recording.note(f"{column.title} is a second label, so it is left out")
    counters = (*roles.steps, *roles.indices, *filter(None, [roles.agent]))
    remaining: list[Column] = []
    for column in (*counters, *roles.free):
        spare = column not in roles.wanted and (remaining or column is not roles.free[-1])
        if column in counters or (spare and _is_index(column, roles)):
            recording.note(f"{column.title} is an index, so it is left out")
        elif spare and column.name.endswith("__"):
            recording.note("columns whose names end in __ are the sampler's own, and are left out")
        elif spare and _holds_text(column):
            recording.omit(f"{column.title} holds text, and is left out")
        else:
            remaining.append(column)
    if not remaining:
        raise UsageError(f"{roles.table.name} has no column left for the values.")
    return remaining


def outputs_among(
    columns: Sequence[Column], roles: Roles, options: AnalysisOptions, recording: Recording
) -> dict[str, Column]:
    """Each output's column, by its name. One that is unusable does not stop the others."""
    named = _by_name(columns, roles, options)
    checked = {
        name: _fault(column, roles, ends=bool(options.until)) for name, column in named.items()
    }
    faults = {name: why for name, why in checked.items() if why}
    for name, why in faults.items():
        if named[name] in roles.wanted or len(faults) == len(named):
            raise UsageError(f"{why}.")
        recording.omit(f"{why}, so that column is left out")
    usable = {name: column for name, column in named.items() if name not in faults}
    settings = [
        name
        for name, column in usable.items()
        if column not in roles.wanted and _is_constant(column, roles)
    ]
    if not 0 < len(settings) < len(usable):
        return usable
    recording.note(f"left out {listed(settings)}, which never change (--only keeps one)")
    return {name: column for name, column in usable.items() if name not in settings}


def _by_name(
    columns: Sequence[Column], roles: Roles, options: AnalysisOptions
) -> dict[str, Column]:
    """The columns that `--only` leaves in, or all of them if it names none."""
    spellings = Counter(column.name for column in columns)
    every = []
    for column in columns:
        name = column.heading if spellings[column.name] > 1 else column.name  # as Stan's a and A
        every.append((name or (f"column {column.number}" if columns[1:] else PLAIN), column))
    asked_for = [(name, column) for name, column in every if options.wants(name)]
    named: dict[str, Column] = {}
    for name, column in asked_for or every:
        if named.setdefault(name, column) is not column:
            raise UsageError(
                f"{roles.table.name} has several columns named {quoted(name)}. Rename them; or if "
                "they are replications of one output, give --columns replications."
            )
    return named


def _fault(column: Column, roles: Roles, *, ends: bool) -> str | None:
    """Why a column cannot be analysed. In a run that `ends`, a replication may have no record."""
    if column.worded.any():
        return roles.table.fault(int(column.worded.argmax()), column)
    if column.blank.all():
        return f"{roles.table.name}: {column.title} is empty"
    if ends or not column.blank.any():
        return None
    empty = np.logical_and.reduceat(column.blank[roles.runs.order], roles.runs.bounds[:-1])
    fault = f"{roles.runs.label(int(empty.argmax()))} has no data in {column.title}"
    return fault if empty.any() else None


def _is_index(column: Column, roles: Roles) -> bool:
    """Whether it names each row's subject, or counts up evenly, overall or in each replication."""
    if column.is_named(names.IDENTITY):
        return True
    numbers = column.numbers
    if len(numbers) < 3 or not numbers[1] - numbers[0] >= 0:
        return False
    for steps in (np.diff(numbers), roles.runs.steps(numbers)):
        even = len(steps) and steps[0] > 0 and np.ptp(steps) <= 1e-6 * steps[0]
        if even and (len(steps) >= FEWEST_TIMES or (steps[0] == 1 and numbers[0] in (0, 1))):
            return True
    return False


def _holds_text(column: Column) -> bool:
    only_words = bool(column.blank.all() and column.worded.any())
    return only_words and not _MEANT_AS_NUMBER.fullmatch(column.text(int(column.worded.argmax())))


def _is_constant(column: Column, roles: Roles) -> bool:
    """Whether it has one value in each scenario, as a setting does."""
    long = roles.table.rows >= FEWEST_TIMES
    return long and roles.runs.is_constant(column) and roles.runs.values_in_a_scenario(column) == 1
