"""The scenarios of a comparison, each as a model with its own parameters."""

import dataclasses
import itertools
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from mrip.orchestrator.comparison import label
from mrip.orchestrator.options.comparing import MOST_SCENARIOS, TOO_MANY, CompareOptions
from mrip.workers.errors import UsageError
from mrip.workers.models import parameters
from mrip.workers.models.model import Function, Model
from mrip.workers.models.programs.program import Program

Scenarios: TypeAlias = list[tuple[Mapping[str, object], Model]]
"""For each scenario, the parameters that are varied and its model."""

# A comma inside brackets or quotes is part of its value.
_PIECES = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)


class _Text(str):
    """A value as it was typed, which has yet to be read."""


def of_function(function: Function, options: CompareOptions) -> Scenarios:
    scenarios: Scenarios = []
    known, takes_any = parameters.accepted(function.loaded)
    for row in _rows(options, known, takes_any=takes_any):
        both = row.keys() & function.params.keys()
        if both:
            raise UsageError(f"{min(both)} is both set and varied. Leave out one of the two.")
        params = _read(function.loaded, row)
        every = {**function.params, **params}
        parameters.check(function.loaded, every)
        scenarios.append((params, dataclasses.replace(function, params=every)))
    return _checked(scenarios, options)


def of_program(program: Program, options: CompareOptions) -> Scenarios:
    placeholders = re.findall(r"\{([\w.-]+)\}", " ".join(program.words))
    rows = _rows(options, list(dict.fromkeys(placeholders)), takes_any=False)
    scenarios: Scenarios = []
    for name in rows[0]:
        if name in ("seed", "replication"):
            raise UsageError(f"mrip gives each replication its {{{name}}}, so it cannot be varied.")
        if not any(f"{{{name}}}" in word for word in program.words):
            raise UsageError(
                f"{name} is varied, but the program's arguments have no {{{name}}} to take it."
            )
    for row in rows:
        texts = {name: str(value) for name, value in row.items()}
        scenarios.append((_read(lambda: None, row), Program(program.words, texts)))
    return _checked(scenarios, options)


def as_typed(options: CompareOptions, model: Model) -> CompareOptions | None:
    """The options as a command line would give them, or None if some value has no plain text."""
    if not isinstance(options.vary, Mapping):
        return options if isinstance(options.scenarios, str) else None
    function = model.loaded if isinstance(model, Function) else lambda: None
    texts = {}
    for name, given in options.vary.items():
        texts[name] = given
        if not isinstance(given, str):
            texts[name] = text = ",".join(
                value if isinstance(value, str) else repr(value) for value in given
            )
            try:
                reread = [_read(function, {name: value})[name] for value in _values(name, text)]
            except UsageError:
                return None
            if repr(reread) != repr(list(given)):
                return None
    return dataclasses.replace(options, vary=texts)


def _rows(
    options: CompareOptions, known: Collection[str], *, takes_any: bool
) -> list[Mapping[str, object]]:
    if isinstance(options.scenarios, str | Path):
        # The reader needs Polars, which is slow to import.
        from mrip.orchestrator.readers.scenarios import read_scenarios

        table = read_scenarios(Path(options.scenarios), known, takes_any=takes_any)
        return [{name: _Text(text) for name, text in row.items()} for row in table]
    if options.scenarios:
        rows = list(options.scenarios)
        if not rows[0] or any(row.keys() != rows[0].keys() for row in rows):
            raise UsageError("every scenario must give the same parameters, and at least one.")
        return rows
    if not isinstance(options.vary, Mapping) or not options.vary:
        raise UsageError("say what to compare, as in --vary nurses=3,4 or --scenarios FILE.")
    lists = [
        _values(name, value) if isinstance(value, str) else list(value)
        for name, value in options.vary.items()
    ]
    count = math.prod(map(len, lists))
    if count > MOST_SCENARIOS:
        raise UsageError(f"--vary gives {count:,} combinations, {TOO_MANY}. Try a coarser grid.")
    return [dict(zip(options.vary, values, strict=True)) for values in itertools.product(*lists)]


def _values(name: str, text: str) -> list[_Text]:
    """The values in a list such as `fifo,triage`, `2..10,20` or `(1,2),(2,1)`."""
    items = [""]
    depth = 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    values: list[str] = []
    for item in map(str.strip, items):
        if not item:
            raise UsageError(f"--vary {name}={text} has an empty value.")
        ends = re.fullmatch(r"([-+]?[\d.]*?\d)\s*\.\.+\s*([-+]?\d[\d.]*|)", item)
        option = f"--vary {name}={item}"
        values += _range(option, ends[1], ends[2], taken=len(values)) if ends else [item]
    return list(map(_Text, values))


def _range(option: str, first: str, last: str, *, taken: int) -> list[str]:
    """The whole numbers from `first` to `last`, in an `option` with `taken` values before them."""
    if not all(end.lstrip("+-").isdecimal() for end in (first, last)):
        raise UsageError(
            f"{option}: a range is of whole numbers, as in 2..10. List other values, as in "
            "0.5,0.6,0.7."
        )
    count = int(last) - int(first) + 1
    if count < 1:
        raise UsageError(f"{option} is empty. Write {last}..{first}.")
    if taken + count > MOST_SCENARIOS:
        raise UsageError(f"{option} gives {TOO_MANY}. Try a coarser grid.")
    return [str(number) for number in range(int(first), int(last) + 1)]


def _read(function: Callable[..., Any], row: Mapping[str, object]) -> dict[str, object]:
    texts = {name: str(value) for name, value in row.items() if isinstance(value, _Text)}
    return {**row, **parameters.read(function, texts, "the varied parameter")}


def _checked(scenarios: Scenarios, options: CompareOptions) -> Scenarios:
    name = options.minimize or options.maximize
    for params, _ in scenarios if name in scenarios[0][0] else ():
        value = params[str(name)]
        if not isinstance(value, numbers.Real) or math.isnan(value):
            raise UsageError(
                f"only a number can be optimised, and a scenario has {label({str(name): value})}."
            )
    return scenarios
