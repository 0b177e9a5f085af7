"""Numbers and names as people read them."""

import math
from collections.abc import Sequence

from mrip.orchestrator.result import Document

MOST_VALUES = 16
MOST_NAMED = 3


def printable(text: str, keep: str = "") -> str:
    """Text with its control characters spelled out, so that a terminal does not obey them."""
    return "".join(
        char if char.isprintable() or char in keep else ascii(char)[1:-1] for char in text
    )


def shortened(name: str, most: int, end: int = 10) -> str:
    """A printable name that is cut in the middle, since its `end` often tells it from others."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def amount(value: float) -> str:
    """A length or a count."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def rounded(value: float, digits: int) -> str:
    return amount(float(f"{value:.{digits}g}"))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_few(names: Sequence[str]) -> str:
    """The start of a list, and how many more it has."""
    more = f"; and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return "; ".join(names[:MOST_NAMED]) + more


def roughly(value: float) -> str:
    for size, suffix in ((1e9, " billion"), (1e6, " million")):
        if value >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def duration(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


def percent(fraction: float) -> str:
    return f"{fraction * 100:.10g}%"


def unit(name: str) -> str:
    return "time units" if name == "time" else name


def length(output: Document) -> str:
    """How much of each replication an output has, with its unit."""
    return f"{amount(output['length'])} {unit(output['unit'])}"


def reach(output: Document, replications: int) -> tuple[str, str] | None:
    """How far an output was checked, and in how much of it an event would very likely show."""
    checked = output.get("checked_to")
    if not checked:
        return None
    scouted = checked if checked > output["length"] else 0
    extent = f"{amount(checked)} {unit(output['unit'])}"
    # By the rule of three, an event of this rate is seen 95 times in 100.
    odds = rounded((replications * output["length"] + scouted) / 3, 2)
    if output["unit"] == "time":
        return extent, f"{odds} time units"
    if output["time"]:
        extent += f" (about time {rounded(checked * output['time'] / output['length'], 2)})"
    return extent, odds


def unseen(replications: int) -> str:
    """The rarest event that so many replications would very likely show, by the rule of three."""
    odds = rounded(max(replications // 3, 1), 2)
    return f"An event in fewer than 1 of {odds} replications could have been missed."


def warning(document: Document) -> str:
    """A warning as a sentence, after the name of its output if it has one."""
    about = "" if document["output"] is None else f"{document['output']}: "
    return printable(f"{about}{document['message']}.")


def warnings(result: Document) -> list[str]:
    """The lines that end a summary: a blank one and the warnings, if there are any."""
    lines = [f"Warning: {warning(document)}" for document in result["warnings"]]
    return ["", *lines] if lines else []


def status(name: str) -> str:
    return "Unfinished" if name == "running" else name.replace("_", " ").capitalize()


def estimand(name: str) -> str:
    for prefix, phrase in (("above", "share above"), ("upto", "share up to"), ("at", "share at")):
        if name.startswith(prefix):
            return f"{phrase} {name.removeprefix(prefix)}"
    return f"{name[1:]} quantile" if name.startswith("q") else name.replace("-of-", " of ")


def period(length: float) -> str:
    """A period that was found from data, as it would be typed."""
    return f"{float(f'{length:.3g}'):.10g}"


def distribution(estimates: Document) -> Document:
    """The estimates that are shares at one value, if there are enough to be a distribution."""
    parts = {name: estimate for name, estimate in estimates.items() if name.startswith("at")}
    return parts if len(parts) > 2 else {}


def chief(estimates: Document) -> tuple[Document, int]:
    """The estimates less the rarest values of a long distribution, and how many those are."""
    parts = distribution(estimates)
    rarer = sorted(parts, key=lambda name: -parts[name]["value"])[MOST_VALUES:]
    return {name: estimate for name, estimate in estimates.items() if name not in rarer}, len(rarer)


def figures(estimate: Document) -> tuple[str, str, str, str]:
    """The value, the two ends and the half-width, to two digits of that half-width."""
    value, low, high = estimate["value"], estimate["low"], estimate["high"]
    half = max(high - value, value - low)
    if half <= 1e-14 * abs(value):
        return f"{value:.10g}", f"{low:.10g}", f"{high:.10g}", "±0"
    places = 1 - math.floor(math.log10(half))
    digits = places + math.floor(math.log10(max(abs(low), abs(high))))
    style = f",.{max(places, 0)}f" if -7 < places < 8 else f".{min(digits, 15)}e"
    spread = f"{100 * half / abs(value):.2g}%" if half < 0.99 * abs(value) else format(half, style)
    return format(value, style), format(low, style), format(high, style), f"±{spread}"


def transient_duration(transient: Document) -> list[str]:
    """The duration of a transient, and the two ends of its interval."""
    return [amount(transient[key]) for key in ("duration", "duration_low", "duration_high")]


def span(part: Document) -> str:
    """Where a part of a profile lies in the period."""
    return f"{amount(part['start'])} to {amount(part['stop'])}"


def briefly(estimate: Document) -> str:
    """The value and the half-width."""
    value, _, _, spread = figures(estimate)
    return f"{value} {spread}"


def interval(estimate: Document, confidence: float) -> str:
    value, low, high, spread = figures(estimate)
    return f"{value}, {percent(confidence)} interval {low} to {high} ({spread})"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text, lined up."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
