"""Building HTML. Whatever was not made here is text, and is escaped."""

import html
from collections.abc import Iterable

from mrip.orchestrator.views.words import printable


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. An attribute's name has underscores for hyphens, as in `class_`, `aria_label`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{''.join(map(_escaped, children))}</{name}>")


def table_of(headings: Iterable[str], rows: Iterable[Markup]) -> Markup:
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    return tag("table", tag("thead", head), tag("tbody", *rows))


def named_row(name: str, *cells: str) -> Markup:
    return tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))


def preformatted(text: str) -> Markup:
    return tag("pre", Markup("\n".join(map(_escaped, text.split("\n")))))


def _escaped(text: str) -> str:
    return text if isinstance(text, Markup) else html.escape(printable(text))
