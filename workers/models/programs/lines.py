"""Reading the lines that a program prints (docs/simulators.md)."""

import codecs
import json
import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mrip.workers.errors import ModelError
from mrip.workers.models.yields import (
    MOST_OUTPUTS,
    PLAIN,
    REGENERATE,
    Hold,
    Observation,
    RecordBuffer,
)

from .advice import advice
from .numerals import number

_ASSIGNMENT = re.compile(r"([^\s=]+?)\s*[=:]\s*(\S+)")
# A name has a letter, and does not begin as a number or as one of R's indices does.
_NAME = re.compile(r"(?![+\-.]*\d|\[[\d,]+\]|(?:NA|NaN|nan)$).*[^\W\d_].*")


class Unreadable(ModelError):
    """A line that is none of the known forms. `index` is its place among those given."""

    def __init__(self, text: str, index: int, before: int, remedy: str) -> None:
        shown = text if len(text) <= 200 else f"{text[:200]}..."
        where = f"line {before + index + 1:,} of the program's output"
        super().__init__(f"{where} cannot be read: {shown!r}. {remedy}")
        self.index = index


def parse(lines: Sequence[bytes], before: int) -> list[object]:
    """What a model would yield for these lines, which follow so many others."""
    try:
        values = np.fromiter(map(float, lines), float, len(lines))
        if np.isfinite(values).all():
            return [values]
    except ValueError:
        pass
    if not before:
        _refuse_lettered_header(lines)
    items: list[object] = []
    buffer = RecordBuffer()
    for index, line in enumerate(lines):
        printed = _decoded(line)
        try:
            text = _from_r(printed) if printed.startswith("[1] ") else printed
            if text.lower() == "regenerate":
                items += [buffer.take(), REGENERATE] if buffer.outputs else [REGENERATE]
            elif text.startswith("{"):
                for name, record in _from_json(json.loads(text), PLAIN):
                    buffer.add(name, record)
            elif text and not text.startswith("#"):
                buffer.add(*_observation(text))
        except (ValueError, OverflowError, RecursionError):
            raise Unreadable(printed, index, before, advice(printed)) from None
    return [*items, buffer.take()] if buffer.outputs or not items else items


def _decoded(line: bytes) -> str:
    return line.removeprefix(codecs.BOM_UTF8).decode(errors="replace").strip()


def _refuse_lettered_header(lines: Sequence[bytes]) -> None:
    """T and F are Fortran's truth values, but above numbers they head a column."""
    texts = list(map(_decoded, lines))
    if any(text[-1:].isdigit() and number(text) is not None for text in texts):
        for index, text in enumerate(texts):
            if text in ("T", "F"):
                remedy = "If it is a header, begin it with #. If it is true or false, print 1 or 0."
                raise Unreadable(text, index, 0, remedy)


def _from_r(text: str) -> str:
    """What R's `print` was given, without the index and the quotes that it adds."""
    text = text.removeprefix("[1]").lstrip()
    return str(json.loads(text)).strip() if text.startswith('"') else text


def _observation(text: str) -> tuple[str, float]:
    text = text.partition(" #")[0].rstrip()
    *names, word = text.split()
    if len(names) <= 1 and (value := number(word)) is not None:
        return _name(names[0]) if names else PLAIN, _finite(value)
    match = _ASSIGNMENT.fullmatch(text)
    if not match:
        raise ValueError
    # Octave calls a value `ans` when it has no name.
    return PLAIN if match[1] == "ans" else _name(match[1]), _finite(number(match[2]))


@lru_cache(maxsize=MOST_OUTPUTS)
def _name(word: str) -> str:
    # Two numbers are a time and a value, or two outputs, and it would be a guess which.
    if not (_NAME.fullmatch(word) and word.isprintable()):
        raise ValueError
    return word.rstrip(":=")


def _from_json(fields: dict[str, Any], name: str) -> Iterator[tuple[str, object]]:
    name = fields.pop("name", name)
    duration = fields.pop("duration", None)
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
