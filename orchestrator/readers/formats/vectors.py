"""OMNeT++'s .vec files: lines that declare runs and vectors, among lines of numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mrip.algorithms.arrays import Floats
from mrip.orchestrator.readers.recording import Recording, quoted
from mrip.orchestrator.readers.tables.table import Source
from mrip.orchestrator.readers.text.delimited import split, without_last_line
from mrip.orchestrator.readers.text.dialect import Dialect
from mrip.workers.errors import UsageError

from .omnet import Run, Vector, vector_name

_DECLARATION = re.compile(rb"\n[ \t]*([^\d\s].*)")
_WORD = re.compile(r'"((?:[^"\\]|\\.)*+)"|(\S+)')
_SETTINGS = ("attr", "itervar", "param", "config")
# A last line that has no end is judged by those of its vector within so many bytes of it.
_TAIL = 2**16


class _Records(NamedTuple):
    """The lines of numbers."""

    lines: NDArray[np.intp]
    counts: NDArray[np.intp]
    """How many numbers each has."""
    numbers: Floats
    """A row for each column of the file. The first holds the ids of the vectors."""


@dataclass
class _Section:
    """The lines of one run."""

    run: Run
    start: int
    stop: float = np.inf
    declared: dict[float, tuple[Vector, str]] = field(default_factory=dict)
    """Each vector and the letters of its columns, by its id."""


def read_vec(file: str, data: bytes, recording: Recording) -> list[Run]:
    """The runs that a file holds."""
    if _is_half_written(data):
        data = without_last_line(file, data, recording)
    records = _records(file, data, recording)
    sections = list(_sections(file, b"\n" + data))
    for section in sections:
        _fill(file, section, records)
    return [section.run for section in sections]


def _is_half_written(data: bytes) -> bool:
    """Whether the last record has no end, and stops sooner than those of its vector do."""
    *earlier, last = [line.split() for line in data[-_TAIL:].split(b"\n")]
    if not last or not last[0].isdigit():
        return False
    if len(last) < 3 or not last[-1][-1:].isalnum():
        return True
    sizes = [_size(cells) for cells in earlier if cells[:1] == last[:1]]
    return not sizes or _size(last) < min(sizes)


def _size(cells: Sequence[bytes]) -> tuple[int, int]:
    """The number of a record's cells, and the length of its value."""
    return len(cells), len(cells[-1].lstrip(b"-"))


def _records(file: str, data: bytes, recording: Recording) -> _Records:
    bare = _DECLARATION.sub(b"\n", b"\n" + data)[1:]
    frame, _ = split(file, bare + b"\n", Dialect(None, None, 4, 1), recording, plain=True)
    numbered = frame.with_row_index("line", 1).filter(frame["0"].is_not_null())
    lines = numbered["line"].to_numpy().astype(np.intp)
    cells = numbered.drop("line")
    numbers = cells.cast(pl.Float64, strict=False)
    counts = _filled(cells)
    wrong = counts != _filled(numbers)
    if wrong.any():
        raise UsageError(f"{file}, line {lines[wrong.argmax()]}: it is not three or four numbers.")
    return _Records(lines, counts, numbers.to_numpy().T)


def _filled(frame: pl.DataFrame) -> NDArray[np.intp]:
    """How many cells of each row hold something."""
    return frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()


def _fill(file: str, section: _Section, records: _Records) -> None:
    """Give each vector of a run its records."""
    ids = records.numbers[0]
    in_run = np.arange(*records.lines.searchsorted([section.start, section.stop]))
    if not len(in_run):
        return
    by_id = in_run[np.argsort(ids[in_run], kind="stable")]
    for rows in np.split(by_id, np.flatnonzero(np.diff(ids[by_id])) + 1):
        source = Source(file, records.lines[rows])
        number = ids[rows[0]]
        if number not in section.declared:
            raise UsageError(f"{source.where(0)}: vector {number:g} has not been declared.")
        vector, columns = section.declared[number]
        width = 1 + len(columns)
        wrong = records.counts[rows] != width
        if wrong.any():
            raise UsageError(f"{source.where(int(wrong.argmax()))}: it must have {width} numbers.")
        vector.source = source
        vector.times = records.numbers[1 + columns.index("T"), rows]
        vector.values = records.numbers[1 + columns.index("V"), rows]


def _sections(file: str, data: bytes) -> Iterator[_Section]:
    section = _Section(Run(file, file), start=0)
    vector = None
    for line, text in _declarations(data):
        where = f"{file}, line {line}"
        kind, *words = (inside or bare for inside, bare in _WORD.findall(text))
        if kind == "run" and (section.declared or section.run.attributes):
            section.stop = line
            yield section
            section = _Section(Run(file, f"{file}, run {' '.join(words)}"), start=line)
            vector = None
        elif kind == "vector":
            vector = _declare(section, words, where)
        elif kind == "attr" and vector and words:
            vector.attributes[words[0]] = " ".join(words[1:])
        elif kind in _SETTINGS and words:
            section.run.take(kind, words[0], " ".join(words[1:]))
        elif kind not in ("run", "version", "file") and not kind.startswith("#"):
            raise UsageError(f"{where}: {quoted(text)} is no line of an OMNeT++ vector file.")
    yield section


def _declarations(data: bytes) -> Iterator[tuple[int, str]]:
    """The number and the text of each line that is no record."""
    line = 0
    place = 0
    for match in _DECLARATION.finditer(data):
        line += data.count(b"\n", place, match.end())
        place = match.end()
        yield line, match[1].decode()


def _declare(section: _Section, words: Sequence[str], where: str) -> Vector:
    # Old files give a 1 in place of the columns.
    columns = words[3] if len(words) > 3 and words[3] != "1" else "TV"
    if len(words) < 3 or not words[0].isdecimal() or sorted(columns) not in ([*"TV"], [*"ETV"]):
        raise UsageError(f"{where}: a vector needs an id, a module, a name, and TV or ETV.")
    number = float(words[0])
    if number in section.declared:
        raise UsageError(f"{where}: vector {words[0]} is declared a second time.")
    name = vector_name(words[1], words[2])
    if name in section.run.vectors:  # a module that was deleted and made again
        name = f"{name}#{words[0]}"
    vector = Vector()
    section.run.vectors[name] = vector
    section.declared[number] = (vector, columns)
    return vector
