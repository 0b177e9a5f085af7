"""A sample of measurements: one column of numbers from a table.

Its text, sheets and cells are read as those of any table are. But a sample has no place for notes
on what was left out, so whatever may be a lost value or a summary is refused.
"""

import math
import re
from pathlib import Path

import numpy as np
import polars as pl

from mrip.algorithms.arrays import Floats
from mrip.workers.errors import UsageError

from .arrays import saved_in
from .limits import check_bytes
from .recording import Recording, listed, quoted
from .tables import names
from .tables.cells import columns_of
from .tables.frames import WORKBOOKS, from_frame, read_parquet, read_sheets, sheet_text
from .tables.table import Column, Source, Table
from .text.decoding import read_text
from .text.delimited import mark_of, split
from .text.dialect import Dialect, MarkError
from .text.header import sniff
from .text.lines import NO_ROW, Line, cells_of, top_lines
from .text.remarks import COMMENT_CELL, SUMMARY, at_end, expect_one_table

MOST_VALUES = 1_000_000
# A file may be double-spaced, and have titles and comments.
MOST_LINES = 2 * MOST_VALUES + 10_000
# Summaries are sought in so many rows at the bottom.
SUMMARY_ROWS = 5
# Among fewer values, the last is too often their sum or mean by chance.
FEWEST_SUMMED = 5
# A spreadsheet may show a sum or a mean with only two digits.
ROUNDING = 0.05
_QUANTITY = r"^\W*\d"
_SPOILT = re.compile(rf"{_QUANTITY}|\d[.,]\d|\s\d+$")
_DATE = r"^\d{1,4}[-/. ]+(\d\d?|\pL{3,})[-/. ]+\d{1,4}([ T]|$)"
_TOTAL = r"(?i)\b(sub)?totals?:?$"


def read_sample(path: Path, column: str | None) -> Floats:
    """The numbers of the column with this name or number, or else of the only one, in order."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    try:
        table = _table(path, suffix, column)
    except OSError as error:
        raise UsageError(f"cannot read the data in {path}: {error.strerror}.") from None
    except MarkError as error:
        raise UsageError(
            f"{error.doubt} Give each column a name, and save the file with commas between the "
            "cells, decimal points, and no marks for thousands."
        ) from None
    chosen = _only_column(table) if column is None else table.find(column)
    # An array has no blank cells, so a NaN at its end is a missing value.
    count = table.rows if suffix == ".npy" else int((~at_end(~chosen.filled)).sum())
    if not count:
        raise UsageError(f"{path}: {chosen.title} holds no data.")
    _check_count(path, count, MOST_VALUES)
    table.refuse_cells(chosen, chosen.blank[:count], "Write a number there, or remove the row.")
    _refuse_summaries(table, chosen, count)
    return chosen.numbers[:count].copy()


def _check_count(path: Path, count: int, most: int) -> None:
    if count > most:
        raise UsageError(
            f"{path} has too many rows: a sample may have {MOST_VALUES:,} values. Keep a random "
            "part of them."
        )


def _table(path: Path, suffix: str, column: str | None) -> Table:
    check_bytes(str(path), path.stat().st_size)
    if suffix == ".npy":
        return _array_table(path)
    if suffix in (".parquet", ".pq"):
        return read_parquet(path, Recording())
    data = _sheet(path, column) if suffix in WORKBOOKS else read_text(path)
    _check_count(path, data.count(b"\n"), MOST_LINES)
    # Without an end, a short last line would be taken for half-written.
    data += b"\n"
    file = str(path)
    dialect = sniff(file, data, "point" if suffix in WORKBOOKS else None, Recording())
    top = top_lines(data)
    above = [line for line in top if line.number < dialect.start and not NO_ROW.match(line.text)]
    if column is None:
        _expect_clear_header(file, data, above, dialect)
    # The first value may be missing too: an empty cell, or a dash that was taken for a unit.
    headers = [line for line in above if re.search(r"\w", line.text)]
    if dialect.names and headers and len(list(filter(None, dialect.names))) == 1:
        dialect = dialect._replace(start=headers[-1].number + 1)
    elif dialect.width == 1 and above:
        dialect = dialect._replace(start=above[0].number)
    return _text_table(file, data, dialect)


def _array_table(path: Path) -> Table:
    array, *others = saved_in(path)
    array = np.atleast_1d(array.squeeze())
    if others or array.ndim > 2 or not (array.dtype.names or array.dtype.kind in "biuf"):
        raise UsageError(f"{path} must hold one array of real numbers, in one or two dimensions.")
    _check_count(path, len(array), MOST_VALUES)
    if array.dtype.names:
        frame = pl.DataFrame({name: array[name].astype(str) for name in array.dtype.names})
    else:
        frame = pl.from_numpy(array.astype(float), orient="row" if array.ndim == 2 else None)
    return from_frame(frame, str(path), Recording())


def _sheet(path: Path, column: str | None) -> bytes:
    """The text of the one sheet that has the column's name in a cell, or else has numbers."""
    sheets = read_sheets(path)
    cells = {name: pl.concat(sheet.get_columns()) for name, sheet in sheets.items()}
    wanted = (column or "").lower()
    headed = [name for name in sheets if wanted and wanted in cells[name].str.to_lowercase()]
    numeric = [name for name in sheets if cells[name].str.contains(_QUANTITY).any()]
    possible = headed or numeric or list(sheets)[:1]
    if len(possible) > 1:
        raise UsageError(
            f"{path}: the data may be on any of the sheets {listed(possible)}. Name a column that "
            "only one has, or save that sheet in a file of its own."
        )
    return sheet_text(sheets[possible[0]])


def _expect_clear_header(file: str, data: bytes, above: list[Line], dialect: Dialect) -> None:
    """Refuse a header that may be a value, and a value that may be a header."""
    first_line = re.match(rb"\s*0\n", data)
    if first_line and not re.search(rb"\n-?\d+\n", data[first_line.end() - 1 :]):
        raise UsageError(
            f"{file}, line {dialect.start}: '0' may be a value, or the name that pandas gives a "
            "column. Put a name in its place, or above it."
        )
    if not (dialect.names and above):
        return
    header = above[-1]
    widths = [
        len(cells_of(file, line, dialect.delimiter))
        for line in above
        if line.number == header.number - 1 and "sep=" not in line.text
    ]
    is_second = (
        dialect.width in widths and cells_of(file, header, dialect.delimiter) == dialect.names
    )
    if is_second or (dialect.width == 1 and _SPOILT.search(dialect.names[0])):
        raise UsageError(
            f"{file}, line {header.number}: {quoted(header.text)} may be the header, or data that "
            f"are not numbers. If it is the header, name the column, as in {file}:COLUMN. If not, "
            "write a number there, or remove the row."
        )


def _text_table(file: str, data: bytes, dialect: Dialect) -> Table:
    """Every row but the comments, and the empty lines that cannot be missing values."""
    frame, lines = split(file, data, dialect, Recording(), plain=dialect.delimiter != ";")
    headings = [*(dialect.names or [""] * dialect.width), ""]
    *columns, beyond = columns_of(frame, headings, mark_of(file, frame, lines, dialect))
    filled = np.array([column.filled for column in (*columns, beyond)])
    comments = columns[0].matches(COMMENT_CELL)
    filled[:, comments] = False
    empty = filled.sum(axis=0) == 0
    amid = empty[~comments & ~at_end(empty)]
    double_spaced = len(amid) > 4 and (amid[1:] != amid[:-1]).all()
    kept = ~empty
    if filled.any(axis=1).sum() == 1 and not double_spaced:
        kept = ~comments & ~at_end(empty)
    source = Source(file, np.asarray(lines)[kept])
    table = Table([source], [column.filter(kept) for column in columns])
    expect_one_table(table, beyond.filled[kept])
    if dialect.delimiter is None:
        table.refuse_rows(
            filled[0, kept] & ~filled[-2, kept],
            "a cell is missing, and spaces do not show which. Separate the cells with commas, or "
            "remove the row",
        )
    return table


def _only_column(table: Table) -> Column:
    used = [column for column in table.columns if column.filled.any() or column.name]
    if len(used) == 1:
        return used[0]
    rivals = [column for column in used if _has_quantities(column) and not _is_index(table, column)]
    if len(rivals) == 1:
        return rivals[0]
    headings = listed(column.name or str(column.number) for column in used)
    raise UsageError(
        f"{table.name}: say which column holds the data, as in {table.name}:COLUMN. "
        f"Its columns: {headings}."
    )


def _has_quantities(column: Column) -> bool:
    """Whether a cell holds a number, or text such as `3 days` or `$5` that is meant for one."""
    return bool((~column.blank | (column.matches(_QUANTITY) & ~column.matches(_DATE))).any())


def _is_index(table: Table, column: Column) -> bool:
    """Whether both its heading and its distinct whole numbers say that it labels the rows."""
    unnamed = table.named and column.number == 1 and not column.name
    labelling = unnamed or column.is_named(names.INDEX) or column.is_named(names.IDENTITY)
    numbers = column.numbers[~column.blank]
    return labelling and column.is_whole and len(np.unique(numbers)) == len(numbers)


def _refuse_summaries(table: Table, chosen: Column, count: int) -> None:
    """Refuse a row that its label or its value shows to be a total or a mean of the others."""
    bottom = range(count)[-SUMMARY_ROWS:]
    rows = [row for row in bottom if _is_computed(table, chosen, row)]
    for column in table.columns:
        rows += np.flatnonzero(column.matches(_TOTAL)[:count]).tolist()
        labelled = column.matches(SUMMARY)
        # A label that other rows have too is a category, as "average" may be.
        rows += [
            row for row in bottom if labelled[row] and (column.texts == column.text(row)).sum() == 1
        ]
    if rows:
        row = min(rows)
        raise UsageError(
            f"{table.where(row)}, {chosen.title}: {quoted(chosen.text(row))} seems to be a total "
            "or another summary, not a measurement. Remove the row, or else keep this column alone "
            "and put the value first."
        )


def _is_computed(table: Table, chosen: Column, row: int) -> bool:
    """Whether a value is the sum or the mean of those above it."""
    if row < FEWEST_SUMMED:
        return False
    values = chosen.numbers[:row]
    value = chosen.numbers[row]
    steps = np.diff(table.sources[0].lines[: row + 1])
    first = table.columns[0]
    unnumbered = first.blank[row] and not first.blank[:row].any()
    set_apart = unnumbered or steps[-1] > steps[:-1].max()
    # A measurement may well be near the mean, so in an ordinary row every digit must agree.
    tolerance = ROUNDING if set_apart else 1e-9
    is_mean = math.isclose(value, values.mean(), rel_tol=tolerance)
    if is_mean and (set_apart or (value != round(value, 3) and value not in values)):
        return True
    stands_out = value > 2 * np.abs(values).max()
    return bool(stands_out and math.isclose(value, values.sum(), rel_tol=max(tolerance, 1e-3)))
