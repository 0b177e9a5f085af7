"""The lines at the top of a text file, and the cells in them."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from mrip.orchestrator.readers.limits import MOST_COLUMNS, check_shape
from mrip.workers.errors import UsageError

# So many lines show a file's dialect, or so many characters if its lines are very long.
TOP_LINES = 200
TOP_CHARACTERS = 2**20
# A spreadsheet's error values begin as comments do, and must not be skipped with them.
COMMENT = r'[ \t]*"?#(?!N/A|N/?V|DIV/0|[A-Z]+[!?]|#+\s*[,;\t])'
# A comment, or the rule or fence of a table in Markdown.
NO_ROW = re.compile(rf"{COMMENT}|\s*```|[-=+|: ]*[-=]{{3}}[-=+|: ]*$")
_NUMBER = re.compile(
    r"[-+\u2212\uff0d]?(\d{1,3}([,.'\u2019\s]\d{3})+|\d+|(?=[.,]\d))([.,\uff0e]\d*)?([ed][-+]?\d+)?"
    r"|true|false",
    re.IGNORECASE,
)
# A cell in quotation marks may go on to the next line.
_OPEN_CELL = re.compile(r'^(?!#)(?:[^"]|"[^"]*")*?(?:^|[,;\t])"[^"]*$')
LONGEST_CELL = 2000


class Line(NamedTuple):
    number: int
    text: str


def lines_of(data: bytes) -> Iterator[Line]:
    for number, line in enumerate(io.BytesIO(data), 1):
        yield Line(number, line.decode().removesuffix("\n"))


def top_lines(data: bytes) -> list[Line]:
    """The first lines that are not empty. Comments do not count toward the limits."""
    top: list[Line] = []
    size = 0
    rows = 0
    for line in (line for line in lines_of(data) if line.text.strip()):
        if top and len(top[-1].text) < LONGEST_CELL and _OPEN_CELL.search(top[-1].text):
            top[-1] = Line(top[-1].number, f"{top[-1].text} {line.text}")
            continue
        top.append(line)
        if not NO_ROW.match(line.text):
            size += len(line.text)
            rows += 1
        if rows == TOP_LINES or (size > TOP_CHARACTERS and rows > 3):
            break
    return top


def cells_of(file: str, line: Line, delimiter: str | None) -> list[str]:
    """The cells of one of the top lines, without the blank ones at its end."""
    text = line.text if delimiter else " ".join(line.text.split(None, MOST_COLUMNS + 1))
    check_shape(f"{file}, line {line.number},", 1, text.count(delimiter or " "))
    try:
        [cells] = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    except csv.Error as error:
        raise UsageError(f"{file}, line {line.number}: {error}.") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None
