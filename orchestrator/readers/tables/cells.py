"""Cells of text as numbers and columns, however people write them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mrip.algorithms.arrays import Floats
from mrip.workers.runtime.buffer import LARGEST

from .table import Column

SPAN = r"(?:\d+ days?,? )?\d+:\d\d:\d\d(?:\.\d+)?"
"""A span of time, as Python, pandas and spreadsheets print one. 1:30 may be in hours or minutes."""
_TRUTHS = {"true": "1", "false": "0"}


def as_numbers(cells: pl.Series, mark: str = ".") -> Floats:
    """Each cell's value under a decimal mark; NaN if it has none that can be analysed."""
    plain = cells.cast(pl.Float64, strict=False) if mark == "." else cells.clear(len(cells))
    numbers = plain.cast(pl.Float64).to_numpy(writable=True)
    odd = cells.is_not_null() & plain.is_null()
    if odd.any():
        numbers[odd.to_numpy()] = _tidied(cells.filter(odd), mark).to_numpy()
    if len(numbers) and not (numbers.min() >= -LARGEST and numbers.max() <= LARGEST):
        numbers[np.abs(numbers) > LARGEST] = np.nan
    return numbers


def columns_of(frame: pl.DataFrame, names: Sequence[str], mark: str = ".") -> list[Column]:
    """The frame's columns. All are converted in one call, since there may be very many."""
    given = frame.get_columns()
    rows = frame.height
    filled = [cells for cells in given if cells.null_count() < rows]
    converted = iter(as_numbers(pl.concat(filled), mark).reshape(-1, rows) if filled else ())
    columns = []
    for number, (name, cells) in enumerate(zip(names, given, strict=True), 1):
        numbers = next(converted) if cells.null_count() < rows else np.broadcast_to(np.nan, rows)
        columns.append(Column(number, name, numbers, _words(cells, numbers)))
    return columns


def _words(cells: pl.Series, numbers: Floats) -> pl.Series | None:
    """The text of the cells that hold no number, without spaces and quotation marks around it."""
    blank = np.isnan(numbers)
    if blank.sum() == cells.null_count():
        return None
    texts = cells.filter(blank).cast(pl.String).str.normalize("NFC")
    texts = texts.str.replace_all(r"\s+", " ").str.strip_chars(' "').replace("", None)
    return texts.clear(len(cells)).scatter(np.flatnonzero(blank), texts)


def _tidied(cells: pl.Series, mark: str) -> pl.Series:
    other = "," if mark == "." else "."
    group = f"[{other}'\u2019 ]"
    text = pl.first().str.normalize("NFKC").str.strip_chars(' \t"').str.to_lowercase()
    text = text.str.replace_all("\u2212", "-").str.replace(r"(\d)d([-+]?\d)", "${1}e${2}")
    grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?$")
    text = pl.when(grouped).then(text.str.replace_all(group, "")).otherwise(text)
    text = text.str.replace(other, "?", literal=True).str.replace(mark, ".", literal=True)
    return cells.to_frame().select(text.replace(_TRUTHS).cast(pl.Float64, strict=False)).to_series()
