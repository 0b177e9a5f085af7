"""Small plots made of text."""

from collections.abc import Sequence

BLOCKS = " ▁▂▃▄▅▆▇█"


def bars(values: Sequence[float | None], height: int) -> tuple[list[str], int]:
    """Rows of a bar plot with one column for each value, and the width of its labels."""
    known = [value for value in values if value is not None] or [0.0]
    low = min(known)
    high = max(known)
    span = (high / 2 - low / 2) or 1  # halved, since the difference of two floats may overflow
    steps = [
        0 if v is None else 1 + round((v / 2 - low / 2) / span * (8 * height - 1)) for v in values
    ]
    digits = next((d for d in range(3, 9) if _label(low, d) != _label(high, d)), 3)
    top = _label(high, digits) if high > low else ""
    labels = [top, *[""] * (height - 2), _label(low, digits)]
    margin = max(8, *map(len, labels)) + 1
    return [
        f"{label:>{margin - 1}} "
        + "".join(BLOCKS[min(max(step - 8 * (height - 1 - row), 0), 8)] for step in steps)
        for row, label in enumerate(labels)
    ], margin


def _label(value: float, digits: int) -> str:
    text = f"{value:.{digits}g}"
    return f"{value:,.0f}" if "e+" in text and abs(value) < 1e6 else text
