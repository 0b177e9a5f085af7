"""The dialect of a text file, and telling from its top lines what separates its cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mrip.orchestrator.readers.recording import quoted
from mrip.orchestrator.readers.tables.cells import SPAN
from mrip.workers.errors import UsageError

from .lines import Line

# The delimiter of a file with one column, whose name may hold spaces and commas.
SINGLE = "\x1f"
_HAS_NUMBER = re.compile(r"(^|[\s,;|])[-+\u2212]?[.,]?\d")
_QUOTED = re.compile(r'"[^"]*"')
_ONE_CELL = re.compile(f"{_QUOTED.pattern}|{SPAN}")
_ONE_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_SPACED_NUMBERS = re.compile(rf"{_ONE_NUMBER.pattern}(\s+{_ONE_NUMBER.pattern})+")


class MarkError(UsageError):
    """A number whose comma or point can be read in two ways."""

    def __init__(self, doubt: str, remedy: str = "") -> None:
        super().__init__(f"{doubt} {remedy}".rstrip())
        self.doubt = doubt


class Dialect(NamedTuple):
    delimiter: str | None
    """None stands for any run of spaces."""
    names: list[str] | None
    width: int
    start: int
    """The line on which the data begin."""
    labelled: bool = False
    """Whether the rows begin with text, so that one may begin with a label such as #12."""


def delimiter_of(file: str, lines: Sequence[Line], decimal: str | None) -> str | None:
    declared = re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0].text)
    if declared:
        return declared[1]
    bare = [Line(line.number, _ONE_CELL.sub("0", line.text).strip()) for line in lines]
    data = [line for line in bare if _HAS_NUMBER.search(line.text)] or bare
    # Titles are at the top, and rows that have run short are at the bottom.
    texts = [line.text for line in data]
    enough = min(len(texts) / 2, 20)
    common = [mark for mark in ";|\t," if sum(mark in text for text in texts) >= enough]
    if not common:
        return None if sum(" " in text for text in texts) >= enough else SINGLE
    # A cell of text may hold one of the others, but the header then does not.
    for header in [line.text for line in bare if line.number < data[0].number][-1:]:
        common.sort(key=lambda mark: header.count(mark) != texts[0].count(mark))
    if common[0] != ",":
        return common[0]
    numeric = [line for line in lines if re.fullmatch(r"[-+\d.,eE\s]*\d\s*", line.text)]
    if numeric and all(_SPACED_NUMBERS.fullmatch(line.text.strip()) for line in numeric):
        return None
    if not numeric or not all(_ONE_NUMBER.fullmatch(line.text.strip()) for line in numeric):
        return ","
    return _comma_or_mark(file, lines, numeric, decimal)


def _comma_or_mark(
    file: str, lines: Sequence[Line], numeric: Sequence[Line], decimal: str | None
) -> str:
    """The delimiter of lines such as 1,5, which are one number or two."""
    if decimal:
        return SINGLE if decimal == "comma" else ","
    header = [line.text for line in lines if line.number < numeric[0].number][-1:]
    if header:
        return "," if "," in _QUOTED.sub("", header[0]) else SINGLE
    if any(re.search(r",0\d", line.text) for line in numeric):
        return SINGLE
    line = next((line for line in numeric if "," in line.text), numeric[0])
    raise MarkError(
        f"{file}, line {line.number}: {quoted(line.text)} may be one number or two.",
        "Give --decimal comma for one, or --decimal point for two.",
    )
