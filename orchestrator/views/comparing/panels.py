"""Columns of text, set in as many tables as it takes to keep within a terminal's width."""

from collections.abc import Sequence

from mrip.orchestrator.views import words

WIDTH = 80

Columns = Sequence[Sequence[str]]


def panels(stub: Columns, groups: Sequence[Columns]) -> list[str]:
    """Tables that each begin with the stub and follow a blank line. No group is split."""
    tables = [list(stub)]
    for group in groups:
        if len(tables[-1]) > len(stub) and width([*tables[-1], *group]) > WIDTH:
            tables.append(list(stub))
        tables[-1] += group
    return [line for table in tables for line in ("", *_lines(table))]


def width(columns: Columns) -> int:
    return max(map(len, _lines(columns)), default=0)


def _lines(columns: Columns) -> list[str]:
    return words.columns(list(zip(*columns, strict=True)))
