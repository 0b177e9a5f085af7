"""Telling from the top of a text file what separates its cells, and where its table begins."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mrip.workers.errors import UsageError

from .limits import MOST_COLUMNS, check_shape
from .recording import Recording, quoted
from .text import Line, lines_of

# So many lines show a file's dialect, or so many characters if its lines are very long.
TOP_LINES = 200
TOP_CHARACTERS = 2**20
# A spreadsheet's error values begin as comments do, and must not be skipped with them.
COMMENT = r'[ \t]*"?#(?!N/A|N/?V|DIV/0|NUM!|REF!|NAME\?|VALUE!|NULL!|#+\s*[,;\t])'
# A comment, or the rule or fence of a table in Markdown.
NO_ROW = re.compile(rf"{COMMENT}|\s*```|[-=+|: ]*[-=]{{3}}[-=+|: ]*$")
_NUMBER = re.compile(
    r"[-+\u2212\uff0d]?(\d{1,3}([,.'\u2019\s]\d{3})+|\d+|(?=[.,]\d))([.,\uff0e]\d*)?([ed][-+]?\d+)?"
    r"|true|false",
    re.IGNORECASE,
)
SPAN = r"(?:\d+ days?,? )?\d+:\d\d:\d\d(?:\.\d+)?"
"""A span of time, as Python, pandas and spreadsheets print one. 1:30 may be in hours or minutes."""
_SPAN = re.compile(SPAN)
_LIST_OF_COLUMNS = re.compile(r"\W*(fields|columns)\b[:=\s]*(.*)", re.IGNORECASE)
_FAILED_NUMBER = re.compile(r"[-+]?(nan|inf(inity)?|n/?a|null|none|#.+|\.?\d[\d.,e+-]*)", re.I)
_HAS_NUMBER = re.compile(r"(^|[\s,;|])[-+\u2212]?[.,]?\d")
_MEASURE = (
    r"([kMGmcnpfuµμ]?(m|g|s|A|K|mol|Hz|N|Pa|J|Wh?|V|[lL]|B|bps|bit|bar|eV|cal)|[hdtÅ$€£%#1]|°[CF]?"
    r"|(?i:(sec|second|min|minute|hr|hour|day|week|year|unit|item|count|person|euro)s?|usd|eur))"
    r"(\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"[-–]?|\[.*\]|\(.*\)|{_MEASURE}([ /*·]{_MEASURE})*")
# The delimiter of a file with one column, whose name may hold spaces and commas.
SINGLE = "\x1f"
# A cell in quotation marks may go on to the next line.
_OPEN_CELL = re.compile(r'^(?!#)(?:[^"]|"[^"]*")*?(?:^|[,;\t])"[^"]*$')
LONGEST_CELL = 2000
_QUOTED = re.compile(r'"[^"]*"')
_ONE_CELL = re.compile(f"{_QUOTED.pattern}|{SPAN}")
_ONE_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_SPACED_NUMBERS = re.compile(rf"{_ONE_NUMBER.pattern}(\s+{_ONE_NUMBER.pattern})+")


class Dialect(NamedTuple):
    delimiter: str | None
    """None stands for any run of spaces."""
    names: list[str] | None
    width: int
    start: int
    """The line on which the data begin."""
    labelled: bool = False
    """Whether the rows begin with text, so that one may begin with a label such as #12."""


def sniff(file: str, data: bytes, decimal: str | None, recording: Recording) -> Dialect:
    top = top_lines(data)
    lines = [line for line in top if not NO_ROW.match(line.text)]
    if not lines:
        raise UsageError(f"{file} holds no data.")
    delimiter = _delimiter(file, lines, decimal)
    parsed = [(line, cells_of(file, line, delimiter)) for line in lines]
    lines = [line for line, row in parsed if row]
    rows = [row for _, row in parsed if row]
    first = _first_data(file, rows)
    width = _usual_width(rows[first:])

    names = None
    above = first
    if _is_numbering(rows[first], rows[first + 1 :]):
        names = rows[first]
        first = first + 1
        recording.note(f"line {lines[above].number} numbers the columns, so it is the header")
    elif first > 1 and len(rows[first - 2]) == width and _are_units(rows[first - 1]):
        names = rows[first - 2]
        above = first - 2
        recording.omit(f"line {lines[first - 1].number} gives the units, and is left out")
    elif first and len(rows[first - 1]) == width - 1 and _counts([r[0] for r in rows[first:]]):
        names = ["", *rows[first - 1]]  # R does not name its row names
        above = first - 1
    elif first and (len(rows[first - 1]) > 1 or len(rows[first]) == 1):
        names = rows[first - 1]
        above = first - 1
    else:
        comments = [line for line in top if line.number < lines[first].number]
        names = _commented_names(file, comments, delimiter, width)
    if above:
        recording.note(f"skipped {above} line(s) above the table, from {quoted(lines[0].text)}")
    if names and delimiter is None and len(names) > width:
        names = _spaced_names(file, lines[above], width)
    labelled = bool(names and delimiter and rows[first][0]) and not is_number(rows[first][0])
    start = lines[first - 1].number + 1 if labelled and first else lines[first].number
    return Dialect(delimiter, names, len(names) if names else width, start, labelled)


def _commented_names(
    file: str, above: Sequence[Line], delimiter: str | None, width: int
) -> list[str] | None:
    """The names in a comment that says it lists the columns, or else in the one next to them."""
    lists = []
    for line in above:
        if re.match(COMMENT, line.text) and (match := _LIST_OF_COLUMNS.match(line.text)):
            lists.append(Line(line.number, match[2]))
    if above and width > 1 and re.match(COMMENT, above[-1].text):
        lists.append(Line(above[-1].number, above[-1].text.strip().lstrip("#")))
    for line in lists:
        for separator in (",", delimiter) if delimiter is None else (delimiter, ","):
            names = cells_of(file, line, separator)
            if len(names) == width and not all(map(is_number, names)):
                return names
    return None


def _spaced_names(file: str, header: Line, width: int) -> list[str]:
    names = re.split(r"\s{2,}", header.text.strip())
    if len(names) != width:
        raise UsageError(
            f"{file}, line {header.number}: the header has more words than the {width:,} cells of "
            "a row. Put quotation marks around each name that has a space in it."
        )
    return names


def top_lines(data: bytes) -> list[Line]:
    """The first lines that are not empty. Comments do not count toward the limits."""
    top: list[Line] = []
    size = rows = 0
    for line in (line for line in lines_of(data) if line.text.strip()):
        if top and len(top[-1].text) < LONGEST_CELL and _OPEN_CELL.search(top[-1].text):
            top[-1] = Line(top[-1].number, f"{top[-1].text} {line.text}")
            continue
        top.append(line)
        if not NO_ROW.match(line.text):
            size = size + len(line.text)
            rows = rows + 1
        if rows == TOP_LINES or (size > TOP_CHARACTERS and rows > 3):
            break
    return top


def cells_of(file: str, line: Line, delimiter: str | None) -> list[str]:
    """Those of one of the top lines, without the blank ones at its end."""
    text = line.text if delimiter else " ".join(line.text.split(None, MOST_COLUMNS + 1))
    if text.count(delimiter or " ") > MOST_COLUMNS:
        check_shape(f"{file}, line {line.number},", 1, MOST_COLUMNS + 1)
    try:
        [cells] = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    except csv.Error as error:
        raise UsageError(f"{file}, line {line.number}: {error}.") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _is_value(cell: str) -> bool:
    return is_number(cell) or _SPAN.fullmatch(cell) is not None


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """That of the widest row, but for remarks."""
    return max(len(row) for row in rows if is_number(row[0]) >= is_number(rows[0][0]))


def _are_units(row: Sequence[str]) -> bool:
    known = [bool(_UNIT.fullmatch(cell)) for cell in row]
    return all(known) or 2 * sum(known) > len(row) > 2


def _delimiter(file: str, lines: Sequence[Line], decimal: str | None) -> str | None:
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0].text):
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
    """Lines such as 1,5 are one number or two."""
    header = [line.text for line in lines if line.number < numeric[0].number][-1:]
    if decimal:
        return SINGLE if decimal == "comma" else ","
    if header:
        return "," if "," in _QUOTED.sub("", header[0]) else SINGLE
    if any(re.search(r",0\d", line.text) for line in numeric):
        return SINGLE
    line = next((line for line in numeric if "," in line.text), numeric[0])
    raise UsageError(
        f"{file}, line {line.number}: {quoted(line.text)} may be one number or two. "
        "Give --decimal comma for one, or --decimal point for two."
    )


def _first_data(file: str, rows: Sequence[Sequence[str]]) -> int:
    """The first row with numbers where most have them, or a spoilt row just above it."""
    places = [frozenset(i for i, cell in enumerate(row[:64]) if _is_value(cell)) for row in rows]
    usual = Counter(filter(None, reversed(places))).most_common(1)
    if not usual:
        raise UsageError(f"{file}: no numbers were found in it, or none near its top.")
    data = [i for i, numbered in enumerate(places) if numbered >= usual[0][0]]
    first = data[0]
    width = len(rows[data[-1]])
    # Settings above a table may look like a row or two of it, but a new header follows them.
    for header in (i - 1 for i in data[1:4] if len(data) > 4):
        named = not places[header] and len(rows[header]) == width > 1
        if (
            named
            and rows[header] not in rows[:header]
            and not _is_spoilt(rows[header], rows[first])
        ):
            first = header + 1
    while first and _is_spoilt(rows[first - 1], rows[first]):
        first -= 1
    while first > 1 and 0 not in usual[0][0] and _lacks(rows[first - 1], usual[0][0]):
        first -= 1
    # In a single column, text with a decimal in it is a bad cell if a name stands above it.
    if first > 1 and len(rows[first]) == 1 and re.search(r"\d[.,]\d", rows[first - 1][0]):
        first -= 1
    return first


def _lacks(row: Sequence[str], places: frozenset[int]) -> bool:
    """Whether a row has only missing values where the others have their numbers."""
    return all(not c or _FAILED_NUMBER.fullmatch(c) for i, c in enumerate(row) if i in places)


def _is_spoilt(row: Sequence[str], below: Sequence[str]) -> bool:
    labelled = not (is_number(row[0]) or _FAILED_NUMBER.fullmatch(row[0]))
    if len(row) < len(below) and labelled and is_number(below[0]):
        return False  # a title, or a setting such as seed,42
    failed = all(_FAILED_NUMBER.fullmatch(cell) for cell in row if cell)
    forms = (re.sub(r"\d+", "0", cell) for cell in (*row[:1], *below[:1]))
    alike = bool(row[0]) and len(set(forms)) == 1
    return failed or alike or any(map(is_number, row))


def _is_numbering(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row is a header such as 0,1,2 or time,1,2,3."""
    if not below:
        return False
    if is_number(row[0]):
        # In a long table 1,2,3 can be data, and then the rows below are whole numbers too.
        whole = all(cell.isdigit() for other in below for cell in other[:2])
        return _counts(row) and (len(row) > 4 or (len(row) > 2 and not whole))
    return is_number(below[0][0]) and (_counts(row[1:]) or list(row) == ["", "0"])


def _counts(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    return all(after == str(int(before) + 1) for before, after in pairwise(cells))
