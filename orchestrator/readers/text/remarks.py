"""The lines among the rows of a table that are no rows: comments, remarks and summaries."""

import numpy as np
import polars as pl

from mrip.orchestrator.readers.recording import Recording, quoted
from mrip.orchestrator.readers.tables.cells import SPAN
from mrip.orchestrator.readers.tables.table import Column, Mask, Table

# All that `split` leaves of a comment, or the rule or fence of a table in Markdown.
COMMENT_CELL = r"^(#|```|[-=+|: ]{3,})$"
SUMMARY = r"(?i)^(grand )?(totals?|sum|mean|average|avg|median|min|max|std|sd|count)\b"
_FAILED_NUMBER = rf"(?i)^([-+.,(]?\d\S*|[-+]?inf(inity)?|#\S+|{SPAN})$"


def no_rows(table: Table, beyond: Column, quotes: Mask, recording: Recording) -> Mask:
    """Which lines are empty, comments or remarks. Some begin with two `quotes` around nothing."""
    first = table.columns[0]
    width = len(table.columns)
    counts = np.sum([column.filled for column in (*table.columns, beyond)], axis=0)
    empty = counts == 0
    comments = first.matches(COMMENT_CELL)
    numberless = np.all(
        [column.blank & ~column.matches(f"^{SPAN}$") for column in table.columns], axis=0
    )
    if width == 1:  # an empty line is a missing value, unless it is at the end or every other is
        empty &= ~quotes
        empty &= at_end(empty | comments | (first.worded & numberless)) | (
            2 * empty.sum() >= table.rows - 1
        )
    if (empty | comments)[~at_end(empty | comments)].any():
        recording.note("skipped lines among the data that are empty or begin with #")

    worded = first.worded & ~first.matches(_FAILED_NUMBER)
    out_of_place = worded & (2 * first.blank.sum() < table.rows + (empty | comments).sum())
    prose = first.matches(r"^\W*\pL\S* \S") & numberless
    footer = out_of_place | (worded & numberless) | first.matches(SUMMARY)
    remarks = (out_of_place & (counts != width)) | prose
    remarks |= footer & at_end(footer | empty | comments)
    remarks &= ~comments
    if remarks.any():
        row = int(remarks.argmax())
        recording.omit(
            f"{remarks.sum():,} line(s) of {table.name} hold a remark or a summary, and are left "
            f"out. The first is line {table.sources[0].lines[row]}: {quoted(first.text(row))}"
        )
    skipped: Mask = empty | comments | remarks
    expect_one_table(table, beyond.filled & ~skipped)
    return skipped


def expect_one_table(table: Table, too_wide: Mask) -> None:
    table.refuse_rows(
        too_wide, f"it has more cells than the table's {len(table.columns):,} column(s)"
    )
    repeats = [
        column.matches(f"^{pl.escape_regex(column.heading)}$")
        for column in table.columns
        if column.heading
    ]
    if repeats:
        table.refuse_rows(
            np.all(repeats, axis=0),
            "the header comes again, as if files had been joined. Give those files themselves, or "
            "remove the line if they are one run",
        )


def at_end(rows: Mask) -> Mask:
    """The chosen rows that no other row follows."""
    return np.logical_and.accumulate(rows[::-1])[::-1]
