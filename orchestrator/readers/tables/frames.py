"""Tables that come with their types: Parquet files, workbooks and data frames."""

import contextlib
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from mrip.orchestrator.readers.limits import check_bytes, check_shape
from mrip.orchestrator.readers.recording import Recording, listed, quoted
from mrip.workers.errors import UsageError
from mrip.workers.models.yields import PLAIN
from mrip.workers.runtime.buffer import LARGEST

from .cells import columns_of
from .table import Column, Source, Table

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_parquet(path: Path, recording: Recording) -> Table:
    # Given a path, Polars would take it for a pattern or an address.
    with path.open("rb") as file, _refusing(path, "a Parquet file"):
        scan = pl.scan_parquet(file)
        check_shape(str(path), scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    return _table(str(path), frame.columns, frame.get_columns(), recording)


def workbook_text(path: Path, recording: Recording) -> bytes:
    """Its fullest sheet as CSV, since a sheet has titles and notes as a text file does."""
    sheets = read_sheets(path)
    fullest = max(sheets, key=lambda name: sheets[name].count().sum_horizontal().sum())
    others = [name for name in sheets if name != fullest]
    if others:
        recording.omit(
            f"the sheet {quoted(fullest)} of {path} is read, and {len(others):,} more left out: "
            f"{listed(others)}. To read another, save it in a file of its own"
        )
    return sheet_text(sheets[fullest])


def sheet_text(sheet: pl.DataFrame) -> bytes:
    return sheet.write_csv(include_header=False).encode()


def read_sheets(path: Path) -> dict[str, pl.DataFrame]:
    """The cells of each sheet that has any, as text."""
    with path.open("rb") as file, _refusing(path, "a workbook"):
        if zipfile.is_zipfile(file):
            check_bytes(
                str(path), sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            )
        file.seek(0)
        read: Callable[..., Any] = partial(
            pl.read_excel,
            file.read(),
            has_header=False,
            drop_empty_rows=False,
            drop_empty_cols=False,
            raise_if_empty=False,
        )
        sheets = read(sheet_id=0, infer_schema_length=0)
        # As text, a number has only nine decimals.
        exact = read(sheet_id=0, read_options={"dtypes": "float"})
    filled = {
        name: pl.DataFrame(list(map(_as_shown, sheet, exact[name])))
        for name, sheet in sheets.items()
        if sheet.width
    }
    if not filled:
        raise UsageError(f"{path} holds no data.")
    return filled


def _as_shown(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """A column of a sheet. A span of time is stored as a date, counted from the end of 1899."""
    is_number = texts.cast(pl.Float64, strict=False).is_not_null()
    # Only a cell that was typed as text has needless zeros, as 007 and 3.000 do.
    is_number &= ~texts.str.contains(r"^0\d|\.\d\d0$").fill_null(False)
    texts = texts.str.replace(r"^1899-12-3[01] (\d\d:)", "${1}")
    texts = texts.str.replace(r"^1900-01-(\d\d) (\d\d:)", "${1} days ${2}")
    return numbers.cast(pl.String).str.strip_suffix(".0").zip_with(is_number, texts)


def from_frame(data: Any, name: str, recording: Recording) -> Table:
    """A data frame of pandas or Polars, or a list with a dict for each row."""
    if isinstance(data, pl.DataFrame):
        return _table(name, data.columns, data.get_columns(), recording)
    if isinstance(data, Sequence):
        keys = list(dict.fromkeys(key for row in data for key in row))
        series = [_series([row.get(key) for row in data]) for key in keys]
        return _table(name, keys, series, recording)
    data = data.to_frame(PLAIN) if data.ndim == 1 else data
    levels = map(data.index.get_level_values, range(data.index.nlevels))
    index = [(_heading(level, number), level) for number, level in enumerate(levels)]
    named = [(heading, level) for heading, level in index if heading]
    headings, columns = zip(*named, *data.items(), strict=True) if data.size else ((), ())
    return _table(name, headings, list(map(_from_pandas, columns)), recording)


def is_frame(data: object) -> bool:
    """A series of pandas counts as one, since its index may hold times or labels."""
    rows = isinstance(data, list) and bool(data) and all(isinstance(row, Mapping) for row in data)
    return rows or type(data).__name__ == "DataFrame" or hasattr(data, "iloc")


def _heading(level: Any, number: int) -> object:
    """The heading for a level of a frame's index, or None if it only numbers the rows."""
    if level.name is not None:
        return level.name
    if level.dtype.kind in "mM" or (level.dtype.kind == "f" and level.is_monotonic_increasing):
        return "time"
    numbers = level.to_numpy()
    if level.dtype.kind not in "iu" or 2 * np.count_nonzero(np.diff(numbers)) < len(numbers) - 1:
        return f"level_{number}"
    steps = np.diff(numbers)
    stacked = (steps != 1).any() and (numbers[1:][steps != 1] == numbers[0]).all()
    return "index" if stacked and steps.any() else None


def _from_pandas(column: Any) -> pl.Series:
    """Polars's own conversion needs PyArrow."""
    if column.dtype.kind in "biuf":
        return pl.Series(column.to_numpy(float, na_value=np.nan))
    if column.dtype.kind in "mM" and isinstance(column.dtype, np.dtype):
        return pl.Series(column.to_numpy().astype(f"{column.dtype.kind}8[ns]"))
    return _series(column.tolist())


def _series(values: Sequence[object]) -> pl.Series:
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)


def _table(
    name: str, headings: Sequence[object], series: Sequence[pl.Series], recording: Recording
) -> Table:
    rows = len(series[0]) if series else 0
    if not rows:
        raise UsageError(f"{name} holds no data.")
    check_shape(name, rows, len(series))
    # A frame that was given no names numbers its columns.
    places = [str(place) for place in range(len(series))]
    unnamed = [str(heading).removeprefix("column_") for heading in headings] == places
    columns = [
        _column(number, "" if unnamed else _as_text(heading), cells, recording)
        for number, (heading, cells) in enumerate(zip(headings, series, strict=True), 1)
    ]
    return Table([Source(name, range(1, rows + 1), "row")], columns)


def _as_text(heading: object) -> str:
    if not isinstance(heading, tuple):
        return str(heading)
    # ArviZ repeats an index, as in ("theta[0]", 0).
    return str(heading[0]) if str(heading[0]).endswith("]") else " ".join(map(str, heading))


def _column(number: int, heading: str, cells: pl.Series, recording: Recording) -> Column:
    if cells.dtype == pl.Duration:
        recording.note(f"column {quoted(heading)} holds time spans, which are read as seconds")
        cells = pl.Series(cells.to_numpy() / np.timedelta64(1, "s"))
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        numbers = cells.cast(pl.Float64).to_numpy()
        if not (np.abs(numbers) > LARGEST).any():
            return Column(number, heading, numbers)
    plain = not cells.dtype.is_nested() and cells.dtype not in (pl.Object, pl.Binary)
    texts = cells.cast(pl.String) if plain else _series(cells.to_list())
    return replace(columns_of(texts.to_frame(), [heading])[0], number=number)


@contextlib.contextmanager
def _refusing(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except UsageError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # each library has its own kinds
        cause = str(error).partition("\n")[0]
        raise UsageError(f"{path} is not {kind}, or is damaged ({cause}).") from None
