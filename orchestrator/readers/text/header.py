"""Telling from the top of a text file where its table begins, and what its columns are named."""

import re
import statistics
from collections.abc import Sequence

from mrip.orchestrator.readers.recording import Recording, quoted
from mrip.orchestrator.readers.tables.cells import SPAN
from mrip.workers.errors import UsageError

from .dialect import Dialect, delimiter_of
from .lines import COMMENT, NO_ROW, Line, cells_of, is_number, top_lines

_LIST_OF_COLUMNS = re.compile(r"\W*(fields|columns)\b[:=\s]*(.*)", re.IGNORECASE)
_FAILED_NUMBER = re.compile(r"[-+]?(nan|inf(inity)?|n/?a|null|none|#.+|\.?\d[\d.,e+-]*)", re.I)
_MEASURE = (
    r"([kMGmcnpfuµμ]?(m|g|s|A|K|mol|Hz|N|Pa|J|Wh?|V|[lL]|B|bps|bit|bar|eV|cal)|[hdtÅ$€£%#1]|°[CF]?"
    r"|(?i:(sec|second|min|minute|hr|hour|day|week|year|unit|item|count|person|euro)s?|usd|eur))"
    r"(\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"[-–]?|\[.*\]|\(.*\)|{_MEASURE}([ /*·]{_MEASURE})*")


def sniff(file: str, data: bytes, decimal: str | None, recording: Recording) -> Dialect:
    top = top_lines(data)
    lines = [line for line in top if not NO_ROW.match(line.text)]
    if not lines:
        raise UsageError(f"{file} holds no data.")
    delimiter = delimiter_of(file, lines, decimal)
    cells = {line: cells_of(file, line, delimiter) for line in lines}
    lines = [line for line in lines if cells[line]]
    rows = [cells[line] for line in lines]
    first = _first_data(file, rows)
    # A remark below rows of numbers may have more cells than they do.
    width = max(len(row) for row in rows[first:] if is_number(row[0]) >= is_number(rows[first][0]))

    above = first - 1
    if rows[first + 1 :] and _is_numbering(rows[first], rows[first + 1 :]):
        above = first
        first += 1
        names: list[str] | None = rows[above]
        recording.note(f"line {lines[above].number} numbers the columns, so it is the header")
    elif first > 1 and len(rows[first - 2]) == width and _are_units(rows[first - 1]):
        above = first - 2
        names = rows[above]
        recording.omit(f"line {lines[first - 1].number} gives the units, and is left out")
    elif first and len(rows[above]) == width - 1 and _counts([row[0] for row in rows[first:]]):
        names = ["", *rows[above]]  # R does not name its row names
    elif first and (len(rows[above]) > 1 or len(rows[first]) == 1):
        names = rows[above]
    else:
        above = first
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
    listings = (
        (line, _LIST_OF_COLUMNS.match(line.text)) for line in above if re.match(COMMENT, line.text)
    )
    lists = [Line(line.number, match[2]) for line, match in listings if match]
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


def _are_units(row: Sequence[str]) -> bool:
    known = [bool(_UNIT.fullmatch(cell)) for cell in row]
    return all(known) or 2 * sum(known) > len(row) > 2


def _first_data(file: str, rows: Sequence[Sequence[str]]) -> int:
    """The first row with numbers where most have them, or a spoilt row just above it."""
    places = [_places_of_values(row) for row in rows]
    if not any(places):
        raise UsageError(f"{file}: no numbers were found in it, or none near its top.")
    usual = statistics.mode(filter(None, reversed(places)))
    data = [row for row, numbered in enumerate(places) if numbered >= usual]
    first = data[0]
    width = len(rows[data[-1]])
    # Settings above a table may look like a row or two of it, but a new header follows them.
    for header in (row - 1 for row in data[1:4] if len(data) > 4):
        named = not places[header] and len(rows[header]) == width > 1
        if (
            named
            and rows[header] not in rows[:header]
            and not _is_spoilt(rows[header], rows[first])
        ):
            first = header + 1
    while first and _is_spoilt(rows[first - 1], rows[first]):
        first -= 1
    while first > 1 and 0 not in usual and _lacks(rows[first - 1], usual):
        first -= 1
    # In a single column, text with a decimal in it is a bad cell if a name stands above it.
    if first > 1 and len(rows[first]) == 1 and re.search(r"\d[.,]\d", rows[first - 1][0]):
        first -= 1
    return first


def _places_of_values(row: Sequence[str]) -> frozenset[int]:
    cells = enumerate(row[:64])
    return frozenset(place for place, cell in cells if is_number(cell) or re.fullmatch(SPAN, cell))


def _lacks(row: Sequence[str], places: frozenset[int]) -> bool:
    """Whether a row has only missing values where the others have their numbers."""
    return all(
        _FAILED_NUMBER.fullmatch(cell) for place, cell in enumerate(row) if cell and place in places
    )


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
    if is_number(row[0]):
        # In a long table 1,2,3 can be data, and then the rows below are whole numbers too.
        whole = all(cell.isdigit() for other in below for cell in other[:2])
        return _counts(row) and (len(row) > 4 or (len(row) > 2 and not whole))
    return is_number(below[0][0]) and (_counts(row[1:]) or list(row) == ["", "0"])


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells count up by one, from 0 or from 1."""
    counting = [str(number) for number in range(len(cells) + 1)]
    return len(cells) > 1 and list(cells) in (counting[:-1], counting[1:])
