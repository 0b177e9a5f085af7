"""The table in a text file. Polars splits it, and the lines that are no rows of it are left out."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mrip.workers.errors import UsageError

from .cells import as_numbers, stripped
from .dialect import COMMENT, SINGLE, SPAN, Dialect
from .limits import check_shape
from .recording import Recording, quoted
from .table import Column, Source, Table

# So many numbers show a file's decimal mark. They are sought among so many cells at its top first.
VOTES = 200
TOP_CELLS = 20_000
# A last line is judged by so many before it, and by no fewer than the second.
LAST_LINES = 100
FEWEST_LINES = 10
# Short rows are filled out with empty cells, and at most this many for each byte that was read.
MOST_FILLING = 50
_SUMMARY = r"(?i)^(grand )?(totals?|sum|mean|average|avg|median|min|max|std|sd|count)\b"
_FAILED_NUMBER = rf"(?i)^([-+.,(]?\d\S*|[-+]?inf(inity)?|#\S+|{SPAN})$"
_Mask = NDArray[np.bool_]


def parse(
    file: str, data: bytes, dialect: Dialect, decimal: str | None, recording: Recording
) -> Table:
    plain = decimal != "comma" and dialect.delimiter != ";"
    frame, lines = split(file, data, dialect, recording, plain=plain)
    mark = {"point": ".", "comma": ","}.get(decimal or "") or _mark(file, frame, lines, dialect)
    if mark == ",":
        recording.note("the decimal mark is a comma")
    *columns, beyond = columns_of(frame, [*(dialect.names or [""] * dialect.width), ""], mark)
    table = Table([Source(file, lines)], columns)
    if not (np.any([column.blank.any() for column in columns]) or frame[:, -1].count()):
        return table
    quotes = frame["0"].cast(pl.String).eq_missing("").to_numpy()
    table = _without(table, _no_rows(table, beyond, quotes, recording))
    if dialect.delimiter is None and dialect.names:
        short = ~_filled(table.columns[-1])
        short &= ~_at_end(short)
        if short.any() and not table.columns[-1].blank.all():
            raise UsageError(
                f"{table.where(int(short.argmax()))}: a cell is missing, and spaces do not show "
                "which. Write NA in each empty cell, or separate the cells with commas."
            )
    return table


def split(
    file: str, data: bytes, dialect: Dialect, recording: Recording, *, plain: bool
) -> tuple[pl.DataFrame, range | NDArray[np.intp]]:
    """The cells, with a column for any beyond the table's width, and each row's line.

    They are text, unless they may be `plain` numbers and all are, which is twice as fast to read.
    A comment becomes a row whose only cell is #.
    """
    start = 0
    for _ in range(dialect.start - 1):
        start = data.index(b"\n", start) + 1
    body = memoryview(data)[start:]
    if data.find(b"#", start) >= 0:
        end = r"\n" if dialect.delimiter == SINGLE else re.escape(dialect.delimiter or "")
        no_label = rf'(?!\w[\w-]*"?{end})' if dialect.labelled else ""
        data = re.sub(rf"\n{COMMENT}{no_label}.*".encode(), b"\n#", b"\n" + body)
        start = 1
    if dialect.delimiter is None:
        data = _singly_spaced(b"\n" + data[start:])
        start = 1
    separator = dialect.delimiter or " "
    count = data.count(b"\n", start) + (not data.endswith(b"\n"))
    if _is_half_written(data, start, separator):
        data = data[: data.rindex(b"\n") + 1]
        count = count - 1
        recording.omit(f"the last line of {file} is half-written, and is left out")
    check_shape(file, count, dialect.width)
    if count * dialect.width > MOST_FILLING * max(len(data), 2**17):
        raise UsageError(
            f"{file}: most rows have far fewer than {dialect.width:,} cells. Save each replication "
            "in a file of its own."
        )
    frame = _read_csv(file, data, start, dialect, plain=plain)
    if frame.height == count or frame.dtypes[0] != pl.String:
        return frame, range(dialect.start, dialect.start + frame.height)
    breaks = frame.select(pl.sum_horizontal(pl.all().str.count_matches("\n"))).to_series()
    return frame, dialect.start + np.arange(frame.height) + (breaks.cum_sum() - breaks).to_numpy()


def columns_of(frame: pl.DataFrame, names: Sequence[str], mark: str = ".") -> list[Column]:
    """All the cells are converted in one call, since there may be very many short columns."""
    given = frame.get_columns()
    rows = frame.height
    filled = [column for column in given if column.null_count() < rows]
    numbers = iter(as_numbers(pl.concat(filled), mark).reshape(-1, rows) if filled else ())
    columns = []
    for number, (name, cells) in enumerate(zip(names, given, strict=True), 1):
        if cells.null_count() == rows:
            columns.append(Column(number, name, np.broadcast_to(np.nan, rows)))
            continue
        values = next(numbers)
        words = None
        blank = np.isnan(values)
        if blank.sum() > cells.null_count():
            texts = stripped(cells.filter(blank).cast(pl.String))
            words = texts.clear(rows).scatter(np.flatnonzero(blank), texts)
        columns.append(Column(number, name, values, words))
    return columns


def _read_csv(file: str, data: bytes, start: int, dialect: Dialect, *, plain: bool) -> pl.DataFrame:
    separator = dialect.delimiter or " "
    quotes = data.find(b'"', start) >= 0
    if quotes and separator != " ":
        edge = re.escape(separator.encode())
        data = re.sub(rb'" +(?=' + edge + rb"|\n)", b'"', data[start:])
        data = re.sub(rb"(?m)(^|" + edge + rb') +"', rb'\1"', data)
        start = 0

    def read(kind: type[pl.DataType]) -> pl.DataFrame:
        return pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            skip_lines=data.count(b"\n", 0, start),
            schema={str(place): kind for place in range(dialect.width + 1)},
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
            raise_if_empty=False,
        )

    if plain and not quotes:
        with contextlib.suppress(pl.exceptions.ComputeError):
            return read(pl.Float64)
    try:
        return read(pl.String)
    except pl.exceptions.PolarsError as error:
        lines = enumerate(data[start:].split(b"\n"), dialect.start)
        odd = next((f", line {number}" for number, line in lines if line.count(b'"') % 2), "")
        raise UsageError(f"{file}{odd}: a quotation mark is misplaced, or not closed.") from error


def _singly_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"    ", b" ").replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n")


def _is_half_written(data: bytes, start: int, separator: str) -> bool:
    """Whether the last line has no end, and stops sooner than those before it do."""
    if data.endswith(b"\n"):
        return False
    *before, last = data[max(start, len(data) - 2**20) :].rsplit(b"\n", LAST_LINES + 1)
    mark = separator.encode()
    rows = [line.rstrip().split(mark) for line in before[1:] if line.strip() not in (b"", b"#")]
    cells = last.split(mark)
    if not rows or not re.search(rb"^\W*$|\d", last) or last.strip() in (b"", b"#"):
        return False
    if last.count(b'"') % 2 or len(cells) < len(rows[-1]):
        return True
    shortest = min(len(row[-1].lstrip(b"-")) for row in rows)
    return len(rows) >= FEWEST_LINES and len(cells[-1].lstrip(b"-")) < shortest


def _mark(file: str, frame: pl.DataFrame, lines: range | NDArray[np.intp], dialect: Dialect) -> str:
    """The decimal mark under which more cells are numbers."""
    if frame.dtypes[0] != pl.String:
        return "."
    for part in (frame.head(TOP_CELLS // frame.width + 1), frame):
        cells = pl.concat(part.get_columns())
        places = cells.str.contains(r"^[^A-Za-z]*[.,]\d").arg_true().head(VOTES)
        if len(places):
            break
    marked = cells.gather(places)
    point = as_numbers(marked, ".")
    comma = as_numbers(marked, ",")
    lead = int(np.isnan(point).sum() - np.isnan(comma).sum())
    if lead:
        return "," if lead > 0 else "."
    # Each is like 1,234 or 1.234. Semicolons go with decimal commas, and the rest with points.
    usual = "," if dialect.delimiter == ";" and len(places) else "."
    for place, cell, first, second in zip(places, marked, point, comma, strict=True):
        if usual not in cell and not np.isnan(first + second):
            raise UsageError(
                f"{file}, line {lines[place % part.height]}: {quoted(cell.strip())} may be "
                f"{first:g} or {second:g}. Give --decimal point for the first, or --decimal comma."
            )
    return usual


def _no_rows(table: Table, beyond: Column, quotes: _Mask, recording: Recording) -> _Mask:
    """Which lines are empty, comments or remarks. Some begin with two `quotes` around nothing."""
    first = table.columns[0]
    width = len(table.columns)
    counts = np.sum([_filled(column) for column in (*table.columns, beyond)], axis=0)
    empty = counts == 0
    comments = _matches(first, r"^(#|```|[-=+|: ]{3,})$")
    numberless = np.all([c.blank & ~_matches(c, f"^{SPAN}$") for c in table.columns], axis=0)
    if width == 1:  # an empty line is a missing value, unless it is at the end or every other is
        empty &= ~quotes
        empty &= _at_end(empty | comments | (first.worded & numberless)) | (
            2 * empty.sum() >= table.rows - 1
        )
    if (empty | comments)[~_at_end(empty | comments)].any():
        recording.note("skipped lines among the data that are empty or begin with #")

    worded = first.worded & ~_matches(first, _FAILED_NUMBER)
    out_of_place = worded & (2 * first.blank.sum() < table.rows + (empty | comments).sum())
    prose = _matches(first, r"^\W*\pL\S* \S") & numberless
    footer = out_of_place | (worded & numberless) | _matches(first, _SUMMARY)
    remarks = (out_of_place & (counts != width)) | prose
    remarks |= footer & _at_end(footer | empty | comments)
    remarks &= ~comments
    if remarks.any():
        row = int(remarks.argmax())
        recording.omit(
            f"{remarks.sum():,} line(s) of {table.name} hold a remark or a summary, and are left "
            f"out. The first is line {table.sources[0].lines[row]}: {quoted(first.text(row))}"
        )
    skipped: _Mask = empty | comments | remarks
    _expect_one_table(table, _filled(beyond) & ~skipped)
    return skipped


def _expect_one_table(table: Table, too_wide: _Mask) -> None:
    if too_wide.any():
        raise UsageError(
            f"{table.where(int(too_wide.argmax()))}: it has more cells than the table's "
            f"{len(table.columns):,} column(s)."
        )
    named = [column for column in table.columns if column.heading]
    if named and all(column.words is not None for column in named):
        again = np.all(
            [_matches(column, f"^{pl.escape_regex(column.heading)}$") for column in named], axis=0
        )
        if again.any():
            raise UsageError(
                f"{table.where(int(again.argmax()))}: the header comes again, as if files had been "
                "joined. Give those files themselves, or remove the line if they are one run."
            )


def _without(table: Table, skipped: _Mask) -> Table:
    if skipped.all():
        raise UsageError(f"{table.name} holds no data.")
    if not skipped.any():
        return table
    kept = ~skipped
    [source] = table.sources
    columns = []
    for column in table.columns:
        words = None if column.words is None else column.words.filter(kept)
        words = None if words is None or words.null_count() == len(words) else words
        columns.append(Column(column.number, column.heading, column.numbers[kept], words))
    lines = source.lines
    numbers = np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.asarray(lines)
    return Table([source._replace(lines=numbers[kept])], columns)


def _filled(column: Column) -> _Mask:
    numbered = ~column.blank
    return numbered if column.words is None else numbered | column.words.is_not_null().to_numpy()


def _matches(column: Column, pattern: str) -> _Mask:
    if column.words is None:
        return np.zeros(len(column.numbers), bool)
    return column.words.str.contains(pattern).fill_null(False).to_numpy()


def _at_end(rows: _Mask) -> _Mask:
    """Those of the rows that no other kind follows."""
    return np.logical_and.accumulate(rows[::-1])[::-1]
