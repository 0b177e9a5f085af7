"""Refusing to pool the rows of a table that are of different scenarios, resources or runs."""

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.options.analysis import AnalysisOptions
from mrip.orchestrator.readers.recording import NONE, Recording, quoted
from mrip.orchestrator.readers.tables import names
from mrip.orchestrator.readers.tables.table import Column
from mrip.workers.errors import UsageError

from .roles import Roles
from .runs import kinds

# Rows that were written scenario by scenario come in equal blocks, or in ones of this many.
BLOCK = 10
# So many results seldom fall into order by chance.
ORDERED = 6
# A column of labels has just one, if no more than this fraction of its cells say something else.
ODD_FRACTION = 0.01
_AMOUNT = r"^[^\w\s]? ?\d[\d.,:]* ?[^\w\s]?$"
_POOL = "To pool them, give --group-column none."


def check(roles: Roles, options: AnalysisOptions, *, has_outputs: bool) -> None:
    """Refuse a table whose rows would be pooled, or put in order, wrongly."""
    if roles.run and roles.runs.single_rows and not options.until and has_outputs:
        raise UsageError(
            f"{roles.table.name}: {roles.run.title} gives each row a replication of its own. "
            "If the rows are consecutive observations, give --replication-column none. If "
            "each is the result of a whole run, give --until end."
        )
    if NONE not in options.group_column:
        _check_kinds(roles, numeric=has_outputs)
        _check_replications(roles)
    _check_order(roles, timed=options.time_column != NONE)


def agents_steps(roles: Roles, options: AnalysisOptions, recording: Recording) -> Floats | None:
    """The step of each row, if a step has a row for each agent, and those are to be averaged."""
    repeated = None if NONE in options.group_column else _repeated_steps(roles)
    if repeated is None:
        return None
    column, steps = repeated
    if roles.agent is None:
        raise UsageError(
            f"{roles.table.name}: {column.title} repeats, so its rows may be of different agents "
            "or resources. Name the column that tells those apart in --group-column. If each row "
            "is an observation of its own, give --group-column none."
        )
    if options.every_estimate - {"mean", "mean-of-means"}:
        raise UsageError(
            f"{roles.table.name}: the agents of each step are averaged, which gives only "
            "their mean. For anything else, work it out for each step first."
        )
    recording.note(f"the agents' rows are averaged for each {column.name}")
    return steps


def _check_kinds(roles: Roles, *, numeric: bool) -> None:
    """Refuse a column that sorts the rows into kinds: one of text, or if `numeric` of any type."""
    sorting = {
        column: how
        for column in roles.spare
        if not column.name.endswith("__") and (numeric or column.blank.all())
        if (how := _sorts(column, roles))
    }
    if not sorting:
        return
    column = min(sorting, key=lambda column: len(np.unique(column.keys)))
    seen = dict.fromkeys(map(column.text, _changes(column.keys)[:1000]))
    such = " and ".join(map(quoted, list(seen)[:2]))
    output = "" if column.blank.all() else " If it is an output, name it in --value-column."
    or_runs = "" if roles.run else ", or if they are replications --replication-column"
    raise UsageError(
        f"{roles.table.name}: {column.title} {sorting[column]}, such as {such}. To compare them, "
        f"give --group-column {column.argument}{or_runs}. {_POOL}{output}"
    )


def _check_replications(roles: Roles) -> None:
    """Refuse a replication that comes twice."""
    table = roles.table
    runs = roles.runs
    if roles.run is None:
        return
    most = runs.most_in_a_scenario
    for label in roles.labels:
        if 1 < runs.values_in_a_scenario(label) < most:
            raise UsageError(
                f"{table.name}: several replications have the same value in {label.title}, so they "
                f"may be of different scenarios. Name what differs in --group-column. {_POOL}"
            )
    several = len(table.sources) > 1 and 1 < runs.values_in_a_scenario(roles.run) < most
    if several and not any(runs.values_in_a_scenario(column) == most for column in roles.labels):
        raise UsageError(
            f"{table.name}: the same replications come in several files. To compare the files, "
            f"give --group-column file. {_POOL}"
        )
    times = None if roles.steps or roles.time else _how_often_written(roles)
    if times:
        raise UsageError(
            f"{table.name}: each replication comes {times}, as if tables had been stacked. "
            "Name the column that tells them apart in --group-column, or give each in a file of "
            "its own. If each replication carries on where it stopped, give --group-column none."
        )


def _check_order(roles: Roles, *, timed: bool) -> None:
    """Refuse a step or an index that goes back, and if `timed` a time that does."""
    counters = [(column, column.numbers) for column in (*roles.steps, *roles.indices)]
    if timed and roles.time and roles.times is not None:
        counters.append((roles.time, roles.times))
    for column, numbers in counters:
        row = roles.runs.first_fall(numbers)
        if row is not None:
            what = "the time" if column is roles.time else column.title
            remedy = (
                "give --time-column none" if column is roles.time else "name it in --value-column"
            )
            raise UsageError(
                f"{roles.table.where(row)}: {what} goes back, so a replication is out of order or "
                "comes twice. Several replications need a --replication-column, and several "
                f"scenarios a --group-column. If that column is an output, {remedy}."
            )


def _repeated_steps(roles: Roles) -> tuple[Column, Floats] | None:
    """The step or time, if it has several rows each, as where each agent has one."""
    for column in roles.steps:
        if 1 / 4 < _repeats(roles, column.numbers) < 1:
            return column, column.numbers
    if _only_results(roles) and not roles.runs.single_rows:
        return roles.steps[-1], roles.steps[-1].numbers
    if roles.time and roles.times is not None and 1 / 4 < _repeats(roles, roles.times) < 1:
        # Events that happen to be simultaneous do not come in equal numbers.
        counts = np.diff(_changes(roles.times[next(iter(roles.runs))]))
        if len(counts) > 1 and (counts.min() > 1 if roles.agent else not np.ptp(counts)):
            return roles.time, roles.times
    return None


def _sorts(column: Column, roles: Roles) -> str | None:
    """How a column tells kinds of rows apart, if it does."""
    if (
        2 * np.count_nonzero(column.blank & ~column.worded) > roles.table.rows
        and column.worded.any()
    ):
        return None  # a note beside some rows
    if roles.runs.is_constant(column):
        differs = _is_parameter(column, roles)
        return "is a parameter that differs between the replications" if differs else None
    if not _has_kinds(column, roles):
        return None
    times = _how_often_written(roles)
    if times:
        return f"makes each replication come {times}. It sorts the rows into kinds"
    return "sorts the rows into kinds"


def _holds_labels(column: Column) -> bool:
    """Whether its cells are names. Amounts such as 5% and 0:17 are judged as numbers are."""
    return column.is_named(names.KIND) or (
        bool(column.blank.all())
        and 2 * int(column.matches(_AMOUNT).sum()) <= int(column.worded.sum())
    )


def _is_parameter(column: Column, roles: Roles) -> bool:
    """Whether a column that is constant within each replication was set differently for some."""
    runs = roles.runs
    if column.is_named(names.IDENTITY):
        return False
    if not _only_results(roles):
        return runs.values_in_a_scenario(column) > 1
    if _holds_labels(column):
        return 1 < runs.values_in_a_scenario(column) < runs.most_in_a_scenario
    rows = np.sort(runs.firsts[runs.scenarios == 0])
    return _is_swept(column.keys[rows])


def _has_kinds(column: Column, roles: Roles) -> bool:
    """Whether a column that changes within a replication does so as a label, not as an output."""
    runs = roles.runs
    keys = column.keys[runs.order]
    run_of_row = np.repeat(np.arange(len(runs)), np.diff(runs.bounds))
    if not _holds_labels(column):
        clock = roles.steps[0].numbers if roles.steps else roles.times
        turns = roles.agent is None and (clock is None or _repeats(roles, clock) > 1 / 4)
        return _by_design(keys, run_of_row, turns=turns)
    odd = len(keys) - np.unique(keys, return_counts=True)[1].max()
    if len(keys) >= BLOCK and odd <= max(1, ODD_FRACTION * len(keys)):
        return False
    return int(kinds([run_of_row, keys]).max()) < len(keys) / 2


def _only_results(roles: Roles) -> bool:
    """Whether each replication has only one moment, so that its outputs are constant too."""
    still = [_repeats(roles, column.numbers) == 1 for column in roles.steps]
    return roles.runs.single_rows or bool(roles.agent and still and all(still))


def _is_swept(keys: Floats) -> bool:
    """Whether values, one from each run, are in order or come equally often, as results do not."""
    values, counts = np.unique(keys, return_counts=True)
    if len(values) == 1 or np.array_equal(keys, np.arange(len(keys)) + (keys[0] == 1)):
        return False
    changes = len(_changes(keys))
    if counts.min() == 1:
        in_order = bool((np.diff(keys) >= 0).all() or (np.diff(keys) <= 0).all())
        return len(values) >= ORDERED and in_order
    if len(keys) >= ORDERED and (changes == len(values) or (keys[2:] == keys[:-2]).all()):
        return True
    outcome = values.tolist() == [0, 1]
    return not outcome and bool(np.ptp(counts) <= 1 + np.sqrt(counts.mean()) / 4)


def _by_design(keys: Floats, runs: np.typing.NDArray[np.intp], *, turns: bool) -> bool:
    """Whether all runs go through the same values, once or by equal `turns`, unlike an output."""
    starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]) | (runs[1:] != runs[:-1])))
    values = keys[starts]
    count = int(runs[-1]) + 1
    period = int(next(iter(np.flatnonzero(values == values[0])[1:]), len(values)))
    if period < 2 or (values[period:] != values[:-period]).any():
        return False
    lengths = np.diff(starts, append=len(keys))
    distinct = len(np.unique(values[:period])) == period
    if len(values) == period * count:
        return distinct and bool(lengths.min() >= (BLOCK if np.ptp(lengths) else 2))
    return distinct and turns and not np.ptp(lengths[:-1]) and len(values) >= max(2 * period, BLOCK)


def _how_often_written(roles: Roles) -> str | None:
    """In how many long blocks of rows the usual replication comes, in words, if more than one."""
    runs = roles.runs
    blocks = len(runs) + np.count_nonzero(runs.steps(np.arange(float(roles.table.rows))) != 1)
    count = round(blocks / len(runs))
    if count == 1 or roles.run is None or roles.table.rows < BLOCK * blocks:
        return None
    return "twice" if count == 2 else f"{count:,} times"


def _repeats(roles: Roles, numbers: Floats) -> float:
    """The fraction of the rows that have the number of the one before."""
    steps = roles.runs.steps(numbers)
    return float((steps == 0).mean()) if len(steps) else 0.0


def _changes(keys: Floats) -> np.typing.NDArray[np.intp]:
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
