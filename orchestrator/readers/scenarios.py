"""A table of scenarios: a row for each, and a named column for each parameter.

Its text, sheets and cells are read as those of any table are. Its header is found by the
parameters' names, since the rows below may hold no numbers.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from mrip.orchestrator.comparison import NAME
from mrip.orchestrator.options.comparing import MOST_SCENARIOS, TOO_MANY
from mrip.workers.errors import UsageError
from mrip.workers.models.loading import suggest

from .recording import Recording, listed, quoted
from .tables.cells import as_numbers
from .tables.frames import WORKBOOKS, read_sheets, sheet_text
from .text.decoding import read_text
from .text.delimited import split
from .text.dialect import SINGLE, Dialect
from .text.lines import NO_ROW, cells_of, is_number, top_lines

_NEEDS = "needs a line of the parameters' names, and one for each scenario."
_REMARKS = re.compile(r"(.*_)?(note|remark|comment|description|explanation|reason)s?|why")
_TOTAL = re.compile(r"(grand_)?totals?:?|sum:?")
_PHRASE = re.compile(r"[^\W\d]+ [^\W\d]+ [^\W\d]+")
_WITH_COMMA = re.compile(r"[-+]?[\d.\s]+,[\d.,]+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(['\u2019\s]\d{3})+(\.\d+)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+")
# An empty row, a comment, or the rule or fence of a table in Markdown.
_NO_SCENARIO = re.compile(r"|#|```|[-=+: ]*[-=]{3}[-=+: ]*")
# As a spreadsheet writes them.
_TRUTHS = {"TRUE": "True", "FALSE": "False"}


def read_scenarios(
    path: Path, parameters: Collection[str] = (), *, takes_any: bool = True
) -> list[dict[str, str]]:
    """Each scenario's parameters, as the text that `--set` would take, and any `name` of its own.

    An empty cell has no key. The model has these `parameters`, and if it `takes_any` then others.
    """
    file = str(path)
    try:
        data = _text(path, parameters)
    except OSError as error:
        raise UsageError(f"cannot read the scenarios in {path}: {error.strerror}.") from None
    dialect = _dialect(file, data, parameters)
    rows = _rows(file, data, dialect)
    headings = dialect.names or []
    places = _places(file, headings, list(rows.values()), parameters, takes_any=takes_any)
    _check_rows(file, rows, dialect, places)
    names = [""] * len(rows)
    if NAME in places and NAME not in parameters:
        place = places.pop(NAME)
        names = [cells[place] for cells in rows.values()]
    if _TOTAL.fullmatch(_key(names[-1])):
        raise UsageError(
            f"{file}, line {max(rows)}: {quoted(names[-1])} looks like a row of totals. Remove it, "
            "or if it is a scenario, give it another name."
        )
    columns = [
        [_with_plain_digits(cells[place]) for cells in rows.values()] for place in places.values()
    ]
    mark = _decimal_mark(columns, dialect.delimiter)
    if mark == "," and dialect.delimiter != ";":
        _refuse_points(file, list(rows), columns)
    columns = [_plainly(column, mark) for column in columns]
    return [
        {key: cell for key, cell in zip([NAME, *places], row, strict=True) if cell}
        for row in zip(names, *columns, strict=True)
    ]


def _check_rows(
    file: str, rows: Mapping[int, Sequence[str]], dialect: Dialect, places: Mapping[str, int]
) -> None:
    """Refuse a row whose values may have slipped into other columns."""
    unnamed = [place for place, heading in enumerate([*(dialect.names or []), ""]) if not heading]
    for line, cells in rows.items():
        # pandas and R save the rows' numbers in a first column that has no name.
        if any(cells[place] for place in unnamed if place):
            raise UsageError(
                f"{file}, line {line}: it has a value beyond those of {listed(places)}, in a "
                "column that has no name. A value that holds a comma needs quotes."
            )
        only_a_name = places.get(NAME) == 0 and not any(cells[1:])
        complete = all(cells[place] for place in places.values())
        if dialect.delimiter is None and not (complete or only_a_name):
            raise UsageError(
                f"{file}, line {line}: a value is missing, and spaces do not show which. To leave "
                "a cell empty, separate the columns with commas."
            )


def _text(path: Path, parameters: Collection[str]) -> bytes:
    if path.suffix.lower() not in WORKBOOKS:
        return read_text(path) + b"\n"
    sheets = {
        name: sheet_text(sheet.select(pl.all().replace({"true": "True", "false": "False"})))
        for name, sheet in read_sheets(path).items()
    }
    headed = [
        name
        for name, data in sheets.items()
        if any(_names_any(header, parameters) for header in _possible_headers(str(path), data))
    ]
    names = headed or list(sheets)
    if len(names) > 1:
        raise UsageError(
            f"{path}: the scenarios may be on any of the sheets {listed(names)}. Save the one "
            "that has them in a file of its own."
        )
    return sheets[names[0]]


def _dialect(file: str, data: bytes, parameters: Collection[str]) -> Dialect:
    """The header is the first line to name a parameter; or else of several words; or the first."""
    headers = _possible_headers(file, data)
    naming = (header for header in headers if _names_any(header, parameters))
    worded = (header for header in headers if _are_words(header.names or []))
    header = next(chain(naming, worded, headers), None)
    if header is None:
        raise UsageError(f"{file} {_NEEDS}")
    return header


def _possible_headers(file: str, data: bytes) -> list[Dialect]:
    """Each of the top lines, cut in each way that it can be."""
    lines = [line for line in top_lines(data) if not NO_ROW.match(line.text)]
    spaced = bool(lines) and not re.search(r"[;|\t]|\D,|,\D", lines[-1].text)
    headers = []
    for line in lines:
        delimiters: list[str | None] = [mark for mark in ";|\t," if mark in line.text]
        if not delimiters:
            delimiters.append(SINGLE)
            if (
                spaced
                and len(cells_of(file, line, None)) == len(cells_of(file, lines[-1], None)) > 1
            ):
                delimiters.append(None)
        for delimiter in delimiters:
            names = cells_of(file, line, delimiter)
            # The rows count as labelled, since a value may begin with #, as a colour does.
            headers.append(Dialect(delimiter, names, len(names), line.number + 1, labelled=True))
    return [header for header in headers if header.names]


def _names_any(header: Dialect, parameters: Collection[str]) -> bool:
    return not set(map(_key, parameters)).isdisjoint(map(_key, header.names or []))


def _are_words(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(cell[0].isalpha() for cell in cells if cell)


def _rows(file: str, data: bytes, dialect: Dialect) -> dict[int, list[str]]:
    """The cells of each line that is a scenario, by its number."""
    frame, lines = split(file, data, dialect, Recording(), plain=False)
    frame = frame.select(pl.all().str.strip_chars().fill_null(""))
    rows = {}
    for line, cells in zip(lines, frame.iter_rows(), strict=True):
        if _NO_SCENARIO.fullmatch("".join(cells)):
            continue
        rows[int(line)] = list(cells)
        if len(rows) > MOST_SCENARIOS:
            raise UsageError(f"{file} has {TOO_MANY}. Try a coarser grid first.")
        if list(cells[:-1]) == dialect.names:
            raise UsageError(f"{file}, line {line}: the header comes again. Remove that line.")
    if not rows:
        raise UsageError(f"{file} {_NEEDS}")
    return rows


def _places(
    file: str,
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    parameters: Collection[str],
    *,
    takes_any: bool,
) -> dict[str, int]:
    """The column of each parameter. Another is left out only if it cannot be meant for one."""
    spellings = {NAME: NAME} | {_key(name): name for name in parameters}
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        if not heading:
            continue
        name = heading if heading in parameters else spellings.get(_key(heading))
        cells = [row[place] for row in rows]
        if name is None and takes_any and (all(cells) or not _REMARKS.fullmatch(_key(heading))):
            name = heading
        if name in places:
            raise UsageError(f"{file}: two columns are named {quoted(heading)}. Remove one.")
        if name:
            places[name] = place
        elif not _are_remarks(heading, cells, parameters):
            raise UsageError(
                f"{file}: the model has no parameter {quoted(heading)}."
                f"{suggest(_key(heading), parameters)} Its parameters: "
                f"{', '.join(parameters) or 'none'}. If the column holds remarks, name it 'notes'. "
                f"If it names the scenarios, name it {NAME!r}."
            )
    if all(name == NAME and name not in parameters for name in places):
        raise UsageError(f"{file}: no column is named after a parameter of the model.")
    return places


def _are_remarks(heading: str, cells: Sequence[str], parameters: Collection[str]) -> bool:
    """Whether a column is named as remarks are, or holds phrases under no parameter's name."""
    if _REMARKS.fullmatch(_key(heading)):
        return True
    if suggest(_key(heading), parameters) or any(map(is_number, cells)):
        return False
    return not any(cells) or any(map(_PHRASE.search, cells))


def _key(name: str) -> str:
    """The spelling in which `Arrival rate` is `arrival_rate`."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _with_plain_digits(cell: str) -> str:
    """A number without full-width digits or a typeset minus. Other text stays as it is."""
    if not is_number(cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-")


def _decimal_mark(columns: Sequence[Sequence[str]], delimiter: str | None) -> str:
    """A comma, if semicolons go with it or some number such as 0,5 can have no other."""
    marked = [cell for column in columns for cell in column if _WITH_COMMA.fullmatch(cell)]
    has_comma = marked and (delimiter == ";" or _numbers(marked, ".") is None)
    return "," if has_comma else "."


def _refuse_points(file: str, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
    for column in columns:
        for line, cell in zip(lines, column, strict=True):
            if _GROUPED_BY_POINTS.fullmatch(cell):
                raise UsageError(
                    f"{file}, line {line}: the point in {quoted(cell)} may mark decimals or "
                    "thousands, since other numbers have a decimal comma. Write them all with a "
                    "decimal point, and a list in brackets."
                )


def _plainly(cells: Sequence[str], mark: str) -> list[str]:
    """One column, with its numbers as Python writes them."""
    texts = [_TRUTHS.get(cell, cell) for cell in cells]
    forms = (_WITH_COMMA, _GROUPED, _GROUPED_BY_POINTS) if mark == "," else (_WITH_COMMA, _GROUPED)
    marked = [text for text in texts if any(form.fullmatch(text) for form in forms)]
    numbers = _numbers(marked, mark) or _numbers(marked, "." if mark == "," else ",") or marked
    plain = dict(zip(marked, numbers, strict=True))
    return [plain.get(text, text) for text in texts]


def _numbers(cells: Sequence[str], mark: str) -> list[str] | None:
    """The cells as plain numbers, if all are numbers under this decimal mark."""
    values = as_numbers(pl.Series(cells, dtype=pl.String), mark)
    if np.isnan(values).any():
        return None
    return [repr(value).removesuffix(".0") for value in values.tolist()]
