"""A table as CSV, in which a spreadsheet takes no text for a formula."""

import csv
import io
import re
from pathlib import Path

from mrip.orchestrator.comparison import Comparison
from mrip.orchestrator.result import Result

from .tables import SCENARIO_COLUMNS, TABLES, rows

# The place before a sign that starts a formula, in its usual or its full-width form. Some
# spreadsheets also start a cell after a semicolon, a tab or the end of a line, despite the quotes.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
LONGEST_HEADER = 2**16


def as_csv(result: Result | Comparison, kind: str) -> bytes:
    """The table in UTF-8, or nothing if it has no rows."""
    text = io.StringIO()
    writer = csv.writer(text)
    for number, row in enumerate(rows(result, kind)):
        if number == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    table = text.getvalue()
    # Excel needs a byte-order mark to read UTF-8. Other programs do better without one.
    return table.encode("ascii" if table.isascii() else "utf-8-sig", errors="replace")


def is_export(file: Path) -> bool:
    """Whether the file has the header of some table, with no column added after it."""
    with file.open(encoding="utf-8-sig", errors="replace", newline="") as opened:
        start = io.StringIO(opened.read(LONGEST_HEADER), newline="")
    header = tuple(next(csv.reader(start), ()))
    of_scenarios = header[: len(SCENARIO_COLUMNS)] == SCENARIO_COLUMNS
    for table in TABLES.values():
        last = table.of_scenario.columns
        if header == table.of_run.columns or (of_scenarios and header[-len(last) :] == last):
            return True
    return False


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return _FORMULA.sub("'", str(value))
