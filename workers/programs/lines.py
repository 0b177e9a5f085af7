"""Reading the lines that a program prints (docs/simulators.md)."""

import codecs
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mrip.workers.errors import ModelError
from mrip.workers.sorter import PLAIN
from mrip.workers.yields import REGENERATE, Hold, Observation, Tray

_FORMS = "A line is a number, `name number`, a JSON object, `regenerate`, or a comment after #"


def parse(lines: Sequence[bytes], before: int) -> list[object]:
    """What a model would yield for these lines, which follow so many others."""
    try:
        values = np.fromiter(map(float, lines), float, len(lines))
        if np.isfinite(values).all():
            return [values]
    except ValueError:
        pass
    items: list[object] = []
    tray = Tray()
    for number, line in enumerate(lines, before + 1):
        text = line.removeprefix(codecs.BOM_UTF8).decode(errors="replace").strip()
        if text.lower() == "regenerate":
            items += [tray.take(), REGENERATE] if tray.outputs else [REGENERATE]
        elif text and not text.startswith("#"):
            try:
                for name, record in _records(text):
                    tray.add(name, record)
            except (ValueError, OverflowError, RecursionError):
                shown = text if len(text) <= 200 else f"{text[:200]}..."
                raise ModelError(
                    f"line {number:,} of the program's output cannot be read: {shown!r}. {_FORMS}. "
                    "Numbers must be finite, and `duration` and `state` go with `value` alone. "
                    "Print anything else to standard error."
                ) from None
    return [*items, tray.take()] if tray.outputs or not items else items


def _records(text: str) -> Iterator[tuple[str, object]]:
    if text.startswith("{"):
        yield from _from_json(json.loads(text), PLAIN)
        return
    *names, value = text.partition(" #")[0].split()
    # Two numbers are a time and a value, or two outputs, and it would be a guess which.
    if len(names) > 1 or (names and names[0].lstrip("+-.")[:1].isdigit()):
        raise ValueError
    yield names[0].rstrip(":=") if names else PLAIN, _finite(float(value))


def _from_json(fields: dict[str, Any], name: str) -> Iterator[tuple[str, object]]:
    name, duration = fields.pop("name", name), fields.pop("duration", None)
    state = _hashable(fields.pop("state", None))
    # Beside other names, `duration` could as well be an output of its own.
    qualified = duration is not None or state is not None
    if not fields or not isinstance(name, str) or (qualified and fields.keys() != {PLAIN}):
        raise ValueError
    for key, value in fields.items():
        output = name if key == PLAIN else key
        if isinstance(value, dict):
            yield from _from_json(value, output)
        elif duration is not None:
            yield output, Hold(_finite(value), _finite(duration), state)
        else:
            yield output, _finite(value) if state is None else Observation(_finite(value), state)


def _finite(value: object) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError
    return float(value)


def _hashable(state: Any) -> Any:
    if isinstance(state, dict):
        return tuple((key, _hashable(state[key])) for key in sorted(state))
    return tuple(map(_hashable, state)) if isinstance(state, list) else state
