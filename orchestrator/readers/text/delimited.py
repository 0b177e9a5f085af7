"""The table in a text file. Polars splits it, and the lines that are no rows of it are left out."""

import contextlib
import io
import re
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mrip.orchestrator.readers.limits import check_shape
from mrip.orchestrator.readers.recording import Recording, quoted
from mrip.orchestrator.readers.tables.cells import as_numbers, columns_of
from mrip.orchestrator.readers.tables.table import Source, Table
from mrip.workers.errors import UsageError

from .dialect import SINGLE, Dialect, MarkError
from .lines import COMMENT
from .remarks import at_end, no_rows

# So many numbers show a file's decimal mark. They are sought among so many cells at its top first.
VOTES = 200
TOP_CELLS = 20_000
# A last line is judged by so many before it, and by no fewer than the second.
LAST_LINES = 100
FEWEST_LINES = 10
# Short rows are filled out with empty cells, and at most this many for each byte that was read.
MOST_FILLING = 50


def parse(
    file: str, data: bytes, dialect: Dialect, decimal: str | None, recording: Recording
) -> Table:
    plain = decimal != "comma" and dialect.delimiter != ";"
    frame, lines = split(file, data, dialect, recording, plain=plain)
    mark = {"point": ".", "comma": ","}.get(decimal or "") or mark_of(file, frame, lines, dialect)
    if mark == ",":
        recording.note("the decimal mark is a comma")
    *columns, beyond = columns_of(frame, [*(dialect.names or [""] * dialect.width), ""], mark)
    table = Table([Source(file, lines)], columns)
    if not (np.any([column.blank.any() for column in columns]) or frame[:, -1].count()):
        return table
    quotes = frame["0"].cast(pl.String).eq_missing("").to_numpy()
    kept = ~no_rows(table, beyond, quotes, recording)
    if not kept.any():
        raise UsageError(f"{file} holds no data.")
    if not kept.all():
        numbers = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        table = Table([Source(file, numbers[kept])], [column.filter(kept) for column in columns])
    if dialect.delimiter is None and dialect.names and not table.columns[-1].blank.all():
        short = ~table.columns[-1].filled
        table.refuse_rows(
            short & ~at_end(short),
            "a cell is missing, and spaces do not show which. Write NA in each empty cell, or "
            "separate the cells with commas",
        )
    return table


def split(
    file: str, data: bytes, dialect: Dialect, recording: Recording, *, plain: bool
) -> tuple[pl.DataFrame, range | NDArray[np.intp]]:
    """The cells, with a column for any beyond the table's width, and each row's line.

    They are text, unless they may be `plain` numbers and all are, which is twice as fast to read.
    A comment becomes a row whose only cell is #.
    """
    start = sum(map(len, islice(io.BytesIO(data), dialect.start - 1)))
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
    if _is_half_written(data, start, separator):
        data = without_last_line(file, data, recording)
    count = data.count(b"\n", start) + (not data.endswith(b"\n"))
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


def without_last_line(file: str, data: bytes, recording: Recording) -> bytes:
    recording.omit(f"the last line of {file} is half-written, and is left out")
    return data[: data.rfind(b"\n") + 1]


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


def mark_of(
    file: str, frame: pl.DataFrame, lines: range | NDArray[np.intp], dialect: Dialect
) -> str:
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
            raise MarkError(
                f"{file}, line {lines[place % part.height]}: {quoted(cell.strip())} may be "
                f"{first:g} or {second:g}.",
                "Give --decimal point for the first, or --decimal comma.",
            )
    return usual
