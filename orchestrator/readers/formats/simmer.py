"""The table of arrivals that simmer gives, which has their times but not their waits."""

import numpy as np

from mrip.orchestrator.readers.recording import Recording
from mrip.orchestrator.readers.tables.table import Column, Table

_TIMES = ("start_time", "end_time", "activity_time")


def with_waits(table: Table, recording: Recording) -> Table:
    """The table, with the two columns that simmer's own plots work out, if it is such a one."""
    columns = {column.name: column for column in table.columns}
    if not columns.keys() >= set(_TIMES) or columns.keys() & {"flow_time", "waiting_time"}:
        return table
    start, end, activity = (columns[name].numbers for name in _TIMES)
    # One that was rejected or left early has an end as well.
    left = columns["finished"].numbers == 0 if "finished" in columns else False
    flow = np.where(left, np.nan, end - start)
    # The times are rounded, and a wait of 0 must stay exactly that.
    wait = np.where(np.abs(flow - activity) <= 1e-12 * np.abs(end), 0.0, flow - activity)
    recording.note("flow_time is end_time less start_time, and waiting_time less activity_time too")
    count = len(table.columns)
    derived = [Column(count + 1, "flow_time", flow), Column(count + 2, "waiting_time", wait)]
    return Table(table.sources, [*table.columns, *derived])
