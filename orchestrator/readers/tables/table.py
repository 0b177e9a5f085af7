"""A table of named columns, which remembers its text and its places for the sake of messages."""

import contextlib
import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.limits import check_shape
from mrip.orchestrator.readers.recording import Label, label_of, listed, quoted
from mrip.workers.errors import UsageError
from mrip.workers.runtime.buffer import LARGEST

Mask = NDArray[np.bool_]
_MISSING = r"(?i)^([-+]?nan|n/?a|#n/a|<na>|nat|null|none|missing|[-.?])$"


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Its place, counted from 1."""
    heading: str
    numbers: Floats
    """NaN where a cell holds no number."""
    words: pl.Series | None = None
    """The text of those cells, and null in the others, unless they are all empty."""

    @cached_property
    def name(self) -> str:
        """The one spelling by which it is matched and reported."""
        return _plain(self.heading)

    @property
    def title(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"

    @property
    def argument(self) -> str:
        """How to name it in an option."""
        return quoted(self.name) if self.name else str(self.number)

    @cached_property
    def blank(self) -> Mask:
        """Which cells hold no number."""
        return np.isnan(self.numbers)

    @cached_property
    def worded(self) -> Mask:
        """Which cells hold text, other than a mark for a missing value."""
        if self.words is None:
            return np.zeros(len(self.numbers), bool)
        return (~self.words.str.contains(_MISSING)).fill_null(False).to_numpy()

    @property
    def filled(self) -> Mask:
        """Which cells hold anything at all."""
        return (
            ~self.blank if self.words is None else ~self.blank | self.words.is_not_null().to_numpy()
        )

    @property
    def is_whole(self) -> bool:
        numbers = self.numbers[~self.blank]
        return bool(len(numbers) and (numbers == np.rint(numbers)).all())

    @property
    def texts(self) -> pl.Series:
        """Its `words`, even if all are null."""
        return (
            pl.Series(dtype=pl.String).clear(len(self.numbers))
            if self.words is None
            else self.words
        )

    @cached_property
    def keys(self) -> Floats:
        """A number for each cell, which sorts as they do and is equal where they are."""
        if self.words is None or not self.worded.any():
            return (
                np.where(self.blank, -2 * LARGEST, self.numbers)
                if self.blank.any()
                else self.numbers
            )
        texts = self.words.fill_null(pl.Series(self.numbers).cast(pl.String))
        # The padding sorts run2 before run10.
        return texts.str.pad_start(24).rank("dense").cast(pl.Float64).to_numpy()

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        """Whether its name matches, without the marks in `.chain`, `[run number]` or `sim_time`."""
        name = re.sub(r"^\[(.*)\]$", r"\1", self.name)
        return pattern.fullmatch(re.sub(r"[_.\- ]+", " ", name).strip()) is not None

    def matches(self, pattern: str) -> Mask:
        """Which cells hold text with this pattern in it."""
        if self.words is None:
            return np.zeros(len(self.numbers), bool)
        return self.words.str.contains(pattern).fill_null(False).to_numpy()

    def filter(self, kept: Mask) -> "Column":
        words = None if self.words is None else self.words.filter(kept)
        has_words = words is not None and words.count() > 0
        return replace(self, numbers=self.numbers[kept], words=words if has_words else None)

    def text(self, row: int) -> str:
        if not self.blank[row]:
            return f"{self.numbers[row]:.15g}"
        return "" if self.words is None else self.words[int(row)] or ""

    def label(self, row: int) -> Label:
        return label_of(self.text(row))


class Source(NamedTuple):
    """Where some rows came from, such as a file or a data frame."""

    name: str
    lines: Sequence[int] | NDArray[np.intp]
    """The number of each row's line."""
    unit: str = "line"

    def where(self, row: int) -> str:
        return f"{self.name}, {self.unit} {self.lines[row]}"


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of one source, or of several one after another."""

    sources: Sequence[Source]
    columns: Sequence[Column]

    @cached_property
    def starts(self) -> list[int]:
        """The first row of each source, and the number of rows."""
        return [0, *accumulate(len(source.lines) for source in self.sources)]

    @property
    def rows(self) -> int:
        return self.starts[-1]

    @property
    def name(self) -> str:
        first, *others = self.sources
        return f"{first.name} and {len(others):,} more" if others else first.name

    @cached_property
    def named(self) -> bool:
        return any(column.heading for column in self.columns)

    def source_of(self, row: int) -> int:
        return bisect_right(self.starts, row) - 1

    def where(self, row: int) -> str:
        place = self.source_of(row)
        return self.sources[place].where(row - self.starts[place])

    def files(self) -> Column:
        """A column that names the source of each row."""
        places = np.repeat(np.arange(len(self.sources)), np.diff(self.starts))
        names = pl.Series([source.name for source in self.sources]).gather(places)
        return Column(0, "file", np.full(self.rows, np.nan), names)

    def find(self, wanted: str) -> Column:
        """The column with this name, or else this number."""
        matches = [column for column in self.columns if column.heading == wanted]
        matches = matches or [column for column in self.columns if column.name == _plain(wanted)]
        if len(matches) > 1:
            raise UsageError(f"{self.name} has several columns named {quoted(wanted)}.")
        matches = matches or [column for column in self.columns if str(column.number) == wanted]
        if matches:
            return matches[0]
        names = listed(column.name for column in self.columns)
        raise UsageError(
            f"{self.name} has no column {quoted(wanted)}. "
            f"{f'Its columns: {names}' if self.named else 'It has no header'}. "
            f"A column can also be given by its number, from 1 to {len(self.columns)}."
        )

    def fault(self, row: int, column: Column) -> str:
        """What is wrong with a cell that holds no number."""
        text = column.text(row)
        cause = f"{quoted(text)} is not a number" if text else "the cell is empty"
        if re.fullmatch(r"\d+:\d\d", text):
            cause = f"{quoted(text)} may be in hours or in minutes, unlike 0:01:30"
        with contextlib.suppress(ValueError):
            if abs(float(text)) > LARGEST:
                cause = (
                    f"{quoted(text)} is {'infinite' if math.isinf(float(text)) else 'too large'}"
                )
        return f"{self.where(row)}, {column.title}: {cause}"

    def refuse_rows(self, faulty: Mask, why: str) -> None:
        """Raise an error about the first of these rows, if there is one."""
        if faulty.any():
            raise UsageError(f"{self.where(int(faulty.argmax()))}: {why}.")

    def refuse_cells(self, column: Column, faulty: Mask, remedy: str = "") -> None:
        """Raise an error about the first of these cells, if there is one."""
        if faulty.any():
            raise UsageError(f"{self.fault(int(faulty.argmax()), column)}. {remedy}".rstrip())


def stacked(tables: Sequence[Table]) -> Table:
    """The tables as one. Columns are matched by name, and are empty where a table lacks them."""
    if len(tables) == 1:
        return tables[0]
    parts: dict[tuple[str, int], dict[int, Column]] = {}
    for place, table in enumerate(tables):
        seen = Counter[str]()
        for column in table.columns:
            seen[column.name] += 1
            parts.setdefault((column.name, seen[column.name]), {})[place] = column
    whole = Table([source for table in tables for source in table.sources], [])
    check_shape(whole.name, whole.rows, len(parts))
    columns = []
    for number, present in enumerate(parts.values(), 1):
        pieces = [
            present.get(place) or Column(0, "", np.full(table.rows, np.nan))
            for place, table in enumerate(tables)
        ]
        has_words = any(piece.words is not None for piece in pieces)
        words = pl.concat([piece.texts for piece in pieces]) if has_words else None
        numbers = np.concatenate([piece.numbers for piece in pieces])
        columns.append(Column(number, next(iter(present.values())).heading, numbers, words))
    return Table(whole.sources, columns)


def _plain(name: str) -> str:
    return " ".join(name.lower().split())
